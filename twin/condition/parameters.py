"""This module has the condition model's parameters. A point is about 1 % of Cp, and a third of a percent of wind."""

from typing import NamedTuple


class ChangePrior(NamedTuple):
    """A change prior says how often one kind of change comes, how large it is, and over how many weeks it grows."""

    per_year: float
    mean_points: float
    sd_points: float
    weeks: tuple[int, ...] = (1,)


class Parameters(NamedTuple):
    """These are all that the model assumes before it has data. The noise is not here, as each site's is measured.

    A walk is the standard deviation that it reaches in a year.
    """

    # Sound blades of one farm come to differ by about half a point in a year, with the dirt that they gather.
    own_walk_points_per_year: float = 0.6
    # The dirt that a whole farm gathers comes and goes with the rain, and is somewhat more.
    shared_walk_points_per_year: float = 0.7
    # Erosion costs 2 to 5 % over a few years. Most of that is shared, as a farm has one coating and one rain.
    own_rate_sd_points_per_year: float = 0.7
    shared_rate_sd_points_per_year: float = 1.8
    rate_weeks: float = 52.0  # for which a rate lasts: erosion goes in stages, and one year's rain is not the next's
    lift_share: float = 0.25  # of slow wear, as at the end of Heine's path
    # Dirt makes the blades on the baseline's last day unlike their own mean in it.
    baseline_sd_points: float = 1.25
    # A residual's level lies this near to its median in the baseline, which allows for the season and for a step.
    level_sd_points: float = 12.0
    # The rotor's table is never quite this rotor, so a loss shows by this share more or less than it has it.
    signature_sd: float = 0.1

    # Bearings wear and cups get dirty. Both sizes are what La Haute Borne's anemometers show against each other.
    gain_walk_points_per_year: float = 0.4
    offset_walk_points_per_year: float = 0.3
    # Anemometers of one make and age also drift together, by some 0.4 % a year, which no neighbour shows.
    common_gain_walk_points_per_year: float = 1.2

    # A site with noisy weeks has noisy months. So the slow weather's variance is at least a share of the weekly one:
    # in all bins together, in each bin, and against the references, where most of the weather cancels.
    common_weather_share: float = 0.5
    local_weather_share: float = 0.35
    least_farm_weather_share: float = 0.15
    # Spells of shear and stability last about a month, and those of one wind direction somewhat less.
    weather_weeks: float = 4.0
    farm_weather_weeks: float = 3.0
    # The yearly wave's variance, as a share of the slow weather's. The measured temperature takes most of the level's,
    # but none of the tilt's: summer's stable nights move light winds one way, and strong winds the other.
    season_share: float = 0.25
    tilt_season_share: float = 2.0
    # What the ratio's answer to the air, as measured within weeks, may lack from season to season.
    warmth_sd_points_per_10_k: float = 2.0
    pressure_sd_points_per_pct: float = 1.0
    # Where no temperature is logged, the air is some 8 K, or 3 % in density, off its mean in summer and in winter.
    thin_air_sd_points: float = 2.5
    unlogged_air_sd_points: float = 5.0  # between the weeks with a logged temperature or pressure, and those without
    frost_sd_points: float = 4.0  # light ice, which hides from the icing detector
    # Real weeks have heavy tails, so one that is further off pulls no harder. Huber's value loses 5 % on normal noise.
    outlier_sds: float = 1.345

    # Erosion that matters roughens an edge within a season to a year. Its rate is far above how often a coating fails:
    # a loss then needs less evidence to be followed, and the alert rules hold false alerts down.
    erosion: ChangePrior = ChangePrior(0.8, 5.0, 4.0, (13, 26, 52))
    # A whole farm's blades do not fail within one season. Its weather does change so fast.
    shared_erosion: ChangePrior = ChangePrior(0.7, 7.0, 5.0, (26, 52))
    # Insects and dust come within weeks, and can cost far more.
    dirt: ChangePrior = ChangePrior(0.12, 10.0, 10.0, (4,))
    # A tape comes off, the yaw goes astray, or the blades are washed without a record.
    blade_step: ChangePrior = ChangePrior(0.04, 0.0, 5.0)
    # How often such a change comes to the whole farm at once, over how often it comes to one turbine.
    shared_changes: float = 0.4
    # An anemometer is knocked or replaced about once in five years, which moves it by some 3 %.
    gain_step: ChangePrior = ChangePrior(0.2, 0.0, 10.0)
    offset_step: ChangePrior = ChangePrior(0.02, 0.0, 10.0)
    # One that fails, or gets a new transfer function, moves far more.
    anemometer_fault: ChangePrior = ChangePrior(0.03, 0.0, 35.0)
    # Failing bearings make it creep, in its gain or its offset.
    anemometer_drift: ChangePrior = ChangePrior(0.04, 0.0, 12.0, (26, 52))
    # Its faults come in clusters, as at SDWPF: for so many weeks after one, the next is so many times as likely.
    unsteady_weeks: int = 13
    unsteady_factor: float = 10.0
    # A neighbour's stop, a felled wood or a new turbine moves the power against the references, and nothing else.
    wake_change: ChangePrior = ChangePrior(0.03, 0.0, 5.0)
    # Rain washes dirt off again, and a sensor comes right. The size is a share of what had changed.
    step_back: ChangePrior = ChangePrior(0.3, 1.0, 0.15)
    sure_factor: float = 30.0  # a Bayes factor that Jeffreys calls very strong
    # A change is confirmed some weeks after its end, as more data can still date it and tell its causes apart. These
    # are for a sure step of clear cause, for any other step or a sure ramp, and for a ramp that is in doubt.
    confirming_weeks: tuple[int, int, int] = (3, 6, 26)

    # The regressions and the noise are fitted afresh when the history has grown by this factor, which bounds the work.
    fit_growth: float = 1.4

    repaired_sd_points: float = 1.5  # filler and tape make a repaired blade a little unlike its baseline
    # It can be far from that, as the baseline's blades may have been worn already. This comes once in three repairs.
    repair_step_odds: float = 0.5
    repair_step_sd_points: float = 8.0
    # A repair's gain is measured as if nothing were known of it. Few blades have lost more than twice this.
    measured_repair_sd_points: float = 10.0
    # A wash or a correction undoes this share of the loss, give or take as much: it may have been the cause, or not.
    undone_share: float = 0.5
    # One wash in four finds dirt that the loss does not show, as the baseline had it too.
    wash_step_odds: float = 0.33
    wash_step_points: float = 4.0  # give or take half, so that it is a gain
    # Upgrades and corrections are sold at 1 to 5 % of the power in partial load, and some do harm.
    tuning_sd_points: float = 4.0
    # They change the flow behind the rotor, and so what the nacelle's anemometer reads, by 1 to 2 %.
    tuned_anemometer_sd_points: float = 4.5
    # A pair's level after its reference's work errs by so many of the slow weather's standard deviations. It rests on
    # four means, of two pairs before and after, and real pairs wander twice as far in a year as their weather does.
    restart_sds: float = 4.0
    campaign_weeks: int = 26  # work on a farm's turbines within one working season is one campaign
    new_anemometer_sd_points: float = 15.0  # a new one may have another transfer function, 5 % away
    # What a change of control does beyond what the rotor's table foresees. A noise mode can cost a tenth of the power.
    control_sd_points: float = 10.0
    inspection_sd_points: float = 1.0  # beyond what its erosion is unsure by, as it does not measure the dirt
    # The rain's expected wear is told every four weeks, with the same error each time. So a year of it counts as once.
    expected_rate_factor: float = 13**0.5
    # Blades of which nothing else is known, for an active learner's result, which counts from a clean rotor.
    unseen_wear_sd_points: float = 8.0


PARAMETERS = Parameters()
