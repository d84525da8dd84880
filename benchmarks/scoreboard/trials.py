"""The scoreboard's trials. Each runs an estimator on one kind of case, and gives its figures by name.

Nobody knows the real blades' true state. So an untouched farm counts false alarms, and the effect of an added change
is the difference from the untouched farm. Losses are in percent of Cp.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from adapters.blades import load_preset
from benchmarks.scoreboard.records import (
    LA_HAUTE_BORNE,
    PENMANSHIEL,
    SDWPF,
    START_DAYS,
    WITH_ERA5,
    Ramp,
    real_farm,
    repaired_farm,
    simulated_farm,
    turbines,
)
from replay.simulator.simulation import Simulation

MOST_TURBINES = 14  # of a farm, that get a change in turn
MONTH_DAYS, YEAR_DAYS = 30, 365


def half_width(intervals):
    return (intervals[..., 2] - intervals[..., 1]) / 2


@cache
def tracks(estimator, farm, alone=False, **options):
    """Gives the track of each turbine of a real farm."""
    records = real_farm(farm, **options)
    if alone:
        return {name: estimator({name: record}, [name])[name] for name, record in records.items()}
    return estimator(records, list(records))


def untouched(estimator, farm, start_days=(0,), alone=False):
    farms = [tracks(estimator, farm, alone, **({"start_day": day} if day else {})) for day in start_days]
    found = [track for each in farms for track in each.values()]
    figures = {
        "runs": len(found),
        "blade alerts": sum(bool(track.alert_days()) for track in found),
        "anemometer alerts": sum(bool(track.alert_days("anemometer_shift")) for track in found),
        "suspect days, %": 100 * np.concatenate([track.is_suspect for track in found]).mean(),
        "RMS": np.sqrt(np.mean([track.loss_pct[-1, 0] ** 2 for track in found])),
        "±": np.median([half_width(track.loss_pct[-1]) for track in found]),
    }
    if alone:
        return figures
    widths = [half_width(track.vs_farm_pct[-1]) for track in farms[0].values()]
    figures |= {"± against the farm": np.nanmedian(widths), "at most": np.nanmax(widths)}
    move = largest_monthly_move(farms[0].values())
    return figures | ({} if move is None else {"shared loss's largest move in a month": move})


def largest_monthly_move(found):
    """Gives that of the turbines' median shared loss after the first year, or None for a shorter record."""
    days = np.arange(min(track.first_day for track in found) + YEAR_DAYS, max(track.days[-1] for track in found) + 1)
    if len(days) <= MONTH_DAYS:
        return None
    shared = np.median([np.interp(days, track.days, track.shared_pct) for track in found], axis=0)
    return float(np.ptp(np.lib.stride_tricks.sliding_window_view(shared, MONTH_DAYS + 1), axis=1).max())


class Effect(NamedTuple):
    """What a change did to the turbine that got it."""

    moved: float
    moved_vs_farm: float
    is_covered: bool  # the interval, moved by the untouched estimate, holds the added loss
    alert_delay: int | None  # in days from the start of the loss
    shift_delay: int | None  # likewise, of the anemometer's alert
    neighbours: int  # the turbines that have it as a reference when the untouched record ends
    accused: int  # those of them with a new blade alert


def effect(estimator, farm, name, alone=False, without=None, on_all=False, with_neighbours=True, **changes):
    before = tracks(estimator, farm, alone, **({"without": without} if without else {}))
    records = real_farm(farm, None if on_all else name, without=without, **changes)
    near = (
        []
        if alone or on_all or not with_neighbours
        else [other for other in before if name in before[other].summary["neighbours"]]
    )
    after = estimator({name: records[name]} if alone else records, [name, *near])
    old, new, loss, gain = before[name], after[name], changes.get("loss"), changes.get("gain")
    key = "loss_pct" if alone or on_all else "vs_farm_pct"
    _, low, high = getattr(new, key)[-1] - getattr(old, key)[-1, 0]

    def delay(kind, ramp):
        fresh = [day for day in new.alert_days(kind) if day not in old.alert_days(kind)]
        return next((day - ramp.first_day for day in fresh if day >= ramp.first_day), None)

    return Effect(
        new.loss_pct[-1, 0] - old.loss_pct[-1, 0],
        new.vs_farm_pct[-1, 0] - old.vs_farm_pct[-1, 0],
        bool(low <= 100 * (loss.share if loss else 0) <= high),
        delay("blade_degradation", loss or gain),
        delay("anemometer_shift", gain or loss),
        len(near),
        sum(len(after[other].alert_days()) > len(before[other].alert_days()) for other in near),
    )


def in_turn(estimator, farm, options):
    """Gives the figures of one change that is made to each turbine in turn."""
    names = list(turbines(farm))[:MOST_TURBINES]
    options = dict(options)
    left_out = np.roll(names, 1).tolist() if options.pop("of_three", False) else [None] * len(names)
    found = [effect(estimator, farm, name, without=out, **options) for name, out in zip(names, left_out, strict=True)]
    moved = np.array([each.moved for each in found])
    true_pct = 100 * options["loss"].share if "loss" in options else 0.0
    figures = {"runs": len(found), "moves, least": moved.min(), "most": moved.max()}
    figures["RMS error"] = np.sqrt(np.mean((moved - true_pct) ** 2))
    if not (options.get("alone") or options.get("on_all")):
        errors = np.array([each.moved_vs_farm for each in found]) - true_pct
        figures["against the farm"] = np.sqrt(np.nanmean(errors**2))
        figures["neighbours"] = sum(each.neighbours for each in found)
        figures["accused"] = sum(each.accused for each in found)
    figures["covered"] = sum(each.is_covered for each in found)
    for label, field in (("blade", "alert_delay"), ("anemometer", "shift_delay")):
        delays = [getattr(each, field) for each in found if getattr(each, field) is not None]
        figures |= {f"{label} alerts": len(delays)} | ({f"{label} delay": int(np.median(delays))} if delays else {})
    return figures


def dropped_rows(estimator, farm):
    """Gives how far the final loss of a lone turbine moves when 1 % of its rows are dropped."""
    whole, dropped = tracks(estimator, farm, True), tracks(estimator, farm, True, dropped_seed=1)
    moves = [whole[name].loss_pct[-1, 0] - dropped[name].loss_pct[-1, 0] for name in whole]
    return {"moves, most": np.abs(moves).max()}


def simulated(estimator, count, seeds, days=540):
    rows = []
    for seed in seeds:
        records = simulated_farm(count, seed, days)
        true = {name: Simulation(load_preset("nrel5mw"), each).true_cp_loss_pct(days) for name, each in records.items()}
        for name, track in estimator(records, list(records)).items():
            typical = np.median([true[other] for other in track.summary["neighbours"]] or [0])
            vs_farm = 100 * (1 - (100 - true[name]) / (100 - typical))
            (_, low, high), (_, vs_low, vs_high) = track.loss_pct[-1], track.vs_farm_pct[-1]
            covered = low <= true[name] <= high, vs_low <= vs_farm <= vs_high
            rows.append((true[name] > 0, bool(track.alert_days()), *covered, (vs_high - vs_low) / 2))
    is_worn, alerted, covered, covered_vs_farm, widths = np.array(rows, float).T
    return {
        "runs": len(rows),
        "covered, %": 100 * covered.mean(),
        "against the farm, %": 100 * covered_vs_farm.mean(),
        "± against the farm": np.nanmedian(widths),
        "false alerts": int(alerted @ (1 - is_worn)),
        "worn": int(is_worn.sum()),
        "blade alerts": int(alerted @ is_worn),
    }


def repaired(estimator, seeds):
    """Gives how the loss against the farm ends after a repair, when it is truly zero."""
    values, lows, highs = np.transpose([estimator(repaired_farm(s), ["T00"])["T00"].vs_farm_pct[-1] for s in seeds])
    return {"runs": len(seeds), "against the farm, mean": values.mean(), "covered": int(sum(lows * highs <= 0))}


def _changes(farm, cases):
    return {label: (in_turn, farm, tuple(options.items())) for label, options in cases.items()}


def _second_year(pct):
    return {"loss": Ramp(pct / 100, YEAR_DAYS)}


def _april_to_july(pct):
    return {"loss": Ramp(pct / 100, 91, 121)}


_STEP = {"gain": Ramp(0.03, 450, 0)}
# Each site's trials by label: a function, and its arguments after the estimator.
TRIALS = {
    "La Haute Borne": {
        "untouched": (untouched, LA_HAUTE_BORNE, START_DAYS),
        "untouched, alone": (untouched, LA_HAUTE_BORNE, START_DAYS, True),
        "untouched, alone, with ERA5": (untouched, WITH_ERA5, START_DAYS, True),
        "1 % of rows dropped": (dropped_rows, LA_HAUTE_BORNE),
        **_changes(
            LA_HAUTE_BORNE,
            {
                **{f"{pct} % from day 365": _second_year(pct) for pct in (2, 3, 4, 6, 8, -6)},
                "5 % from day 150": {"loss": Ramp(0.05, 150)},
                "5 % from day 500, in 90 days": {"loss": Ramp(0.05, 500, 90)},
                "6 % from day 365, in farms of three": _second_year(6) | {"of_three": True},
                "-6 % from day 365, in farms of three": _second_year(-6) | {"of_three": True},
                "10 % on all from day 365": _second_year(10) | {"on_all": True},
                "anemometer +3 % on day 450": _STEP,
                "anemometer -3 % on day 200": {"gain": Ramp(-0.03, 200, 0)},
                "anemometer +3 % over the second year": {"gain": Ramp(0.03, YEAR_DAYS, YEAR_DAYS)},
                "6 % from day 365, and anemometer +3 % on day 450": _second_year(6) | _STEP,
                **{f"10 % from day {d}, alone": {"loss": Ramp(0.1, d), "alone": True} for d in (60, 240, 365, 540)},
            },
        ),
    },
    "Penmanshiel": {
        "untouched": (untouched, PENMANSHIEL),
        "untouched, alone": (untouched, PENMANSHIEL, (0,), True),
        "1 % of rows dropped": (dropped_rows, PENMANSHIEL),
        **_changes(
            PENMANSHIEL,
            {
                **{f"{pct} % from day 91": _april_to_july(pct) for pct in (4, 8)},
                "anemometer +3 % on day 200": {"gain": Ramp(0.03, 200, 0)},
                **{f"10 % from day {d}, alone": {"loss": Ramp(0.1, d), "alone": True} for d in (60, 120, 182)},
            },
        ),
    },
    "SDWPF": {
        "untouched": (untouched, SDWPF),
        "untouched, alone": (untouched, SDWPF, (0,), True),
        "1 % of rows dropped": (dropped_rows, SDWPF),
        **_changes(SDWPF, {"8 % from day 91": _april_to_july(8)}),
    },
    "Simulated": {
        "farms of 4, after a repair": (repaired, range(20)),
        "farms of 2": (simulated, 2, range(100, 108)),
        "farms of 6": (simulated, 6, range(100, 105)),
        "a farm of 30": (simulated, 30, [100]),
    },
}
