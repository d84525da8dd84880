"""How well the coating's rate and life are learned, and what plans and hourly rain come to on De Kooy's record."""

import json
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from adapters.blades import load_preset
from tests.support.knmi import de_kooy, samples_in
from twin.base.events import Change, InspectionResult
from twin.base.units import DAY_US
from twin.control.options import Options
from twin.erosion.element_losses import eroded_rotor
from twin.erosion.growth import visbech_glide_loss_pct
from twin.operations.esm_sequence import run_sequence
from twin.outputs.summary import summarise
from twin.physics.coating import Coating
from twin.physics.damage import TIP, DropEffects, damage_table
from twin.physics.steady import normal_speed_rad_s, producing
from twin.state import saving
from twin.twin import TurbineTwin

INSPECTIONS, YEAR_HOURS = 4, 365 * 24
SEEN_PCT, REPAIRED_PCT = 3, 30


class Round(NamedTuple):
    """Over the turbines, after as many yearly inspections as came before."""

    rate_covered: float
    life_covered: float
    rate_range: float  # the geometric mean of high over low
    life_range: float  # likewise, with a year added to both, as a life can be 0


def true_exposure(turbine):
    """At the tip, summed hour by hour with the rain as long and as hard as it fell. The ten years repeat."""
    weather, sheet = de_kooy(), turbine.datasheet
    wind_m_s, table = np.nan_to_num(weather.wind_m_s), damage_table(turbine, Coating(), DropEffects())
    speed = normal_speed_rad_s(sheet, turbine.table.clean.tsr_opt, wind_m_s) / sheet.rated_speed_rad_s
    rates = table.rate_per_s(wind_m_s, speed, np.nan_to_num(weather.rain_mm_h), TIP) * producing(sheet, wind_m_s)
    return np.cumsum(np.tile(rates * weather.rain_s, 20))


def visbechs(turbine, tip_loss_pct):
    """The result of an inspection that found this loss of lift over drag, spread as Visbech has it."""
    rotor = eroded_rotor(turbine)
    classes = rotor.classes_with_glide_loss(visbech_glide_loss_pct(tip_loss_pct, rotor.radius_r))
    return InspectionResult(0.0, 0.0, tip_loss_pct, tip_loss_pct, (tuple(classes.tolist()),))


def simulated_coatings(model, count, is_dated, seed):
    """Rates from 0.3 to 30. Unlike the twin's model, their erosion grows in a straight line, each coat differs by
    20 %, an inspection reads 20 % off and overlooks the first 3 points, and the gauge gives only hourly means."""
    turbine, random = load_preset(model), np.random.default_rng(seed)
    first_day, exposure = int(de_kooy().start_us[0] // DAY_US), true_exposure(turbine)
    options = Options(commissioned_day=first_day if is_dated else None)
    twin, samples, states = TurbineTwin(turbine, options), samples_in(turbine, de_kooy(), 365 * INSPECTIONS + 3), []
    for year in range(INSPECTIONS + 1):
        twin.step(samples[max(year - 1, 0) * YEAR_HOURS + 72 * bool(year) : year * YEAR_HOURS + 72])
        states.append(json.loads(json.dumps(saving.save(twin))))
    found = np.zeros((count, INSPECTIONS + 1, 4))
    for rows, rate in zip(found, np.geomspace(0.3, 30, count), strict=True):
        pace, coat, renewed, events = 15 * random.lognormal(0, 0.4), rate * random.lognormal(0, 0.2), 0.0, []
        for year, stored in enumerate(states):
            day, hour = first_day + 365 * year, year * YEAR_HOURS
            seen_pct = np.clip(pace * (coat * (exposure[hour] - renewed) - 1) * random.lognormal(0, 0.2), 0, 65)
            seen_pct = float(seen_pct * (seen_pct > SEEN_PCT))
            events += [(Change.INSPECTION, day * DAY_US, visbechs(turbine, seen_pct))] * bool(year)
            if seen_pct > REPAIRED_PCT:
                events.append((Change.REPAIR, (day + 1) * DAY_US))
                coat, renewed = rate * random.lognormal(0, 0.2), exposure[hour + 24]
            twin = TurbineTwin.restored(stored, turbine, options)
            for event in events:
                twin.record(*event)
            years = max(exposure.searchsorted(renewed + 1 / coat) - hour - 72, 0) / YEAR_HOURS
            state = twin.blade_state()
            (_, low, high), (_, least, most), years = state.rate.factor, state.life_years, min(years, state.years_left)
            rows[year] = low <= rate <= high, least <= years <= most, high / low, (most + 1) / (least + 1)
    return [
        Round(*each[:, :2].mean(axis=0), *np.exp(np.log(each[:, 2:]).mean(axis=0))) for each in found.transpose(1, 0, 2)
    ]


def spent_pct(model, wind_scale, years):
    """What the advice of a twin with the default climate and a budget of 1 % would have cost."""
    twin = TurbineTwin(load_preset(model))
    twin.step(samples_in(twin.turbine, de_kooy(wind_scale), 365 * years, interval_s=600))
    summary = summarise(twin)
    return 100 * summary["erosion"]["if_obeyed"]["energy_mwh"] / summary["energy_mwh"]


def smoothing(model, hours):
    """The damage of the rain as it fell, over that of its means."""
    turbine, weather = load_preset(model), de_kooy()
    amounts_mm = weather.rain_mm_h * weather.rain_s / 3600
    means = replace(weather, rain_mm_h=amounts_mm.reshape(-1, hours).mean(axis=1).repeat(hours), rain_s=weather.span_s)
    table = damage_table(turbine, Coating(), DropEffects())
    true, smoothed = (run_sequence(turbine, table, None, each, TIP).life_years for each in (weather, means))
    return smoothed / true


if __name__ == "__main__":
    for name in ("iea15mw", "nrel5mw"):
        print(
            f"{name}: {smoothing(name, 1):.2f} times the damage of hourly means, {smoothing(name, 3):.2f} of 3-hourly"
        )
        print(f"  1 % costs {spent_pct(name, 1.7742, 10):.2f} %, in a third less wind {spent_pct(name, 1.2, 10):.2f} %")
        for dated in (True, False):
            for number, each in enumerate(simulated_coatings(name, 200, dated, seed=18_500)):
                print(
                    f"  {'dated' if dated else 'undated'}, {number} inspections:", *(f"{value:.3g}" for value in each)
                )
