"""This module finds a datasheet's figures: in the data, in the flags, or by asking."""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from adapters.scada import TYPICAL_TIP_SPEED_M_S
from bladetwin.settings.template import Figures
from replay.proposal import Proposal

TYPICAL_LEAST_SPEED = 0.55  # of rated
GIVEN, GUESS = "as given", "a GUESS: replace it with the datasheet's figure"
Ask: TypeAlias = Callable[[str, float], float | None]  # takes the question and a guess


class Given(NamedTuple):
    """A `Given` holds the figures that the flags gave."""

    rotor_diameter_m: float | None
    hub_height_m: float | None
    rated_power_kw: float | None
    rated_rotor_speed_rpm: float | None


def asked(ask: Ask, question: str, given: float | None, guess: float) -> tuple[float, str]:
    """Gives a figure with its origin: that of the flag, or else the user's answer, or else the guess."""
    answer = ask(question, guess) if given is None else given
    return (guess, GUESS) if answer is None else (answer, GIVEN)


def figures(found: Proposal, diameter: tuple[float, str], given: Given, ask: Ask) -> Figures:
    """Gives the whole datasheet, and asks for what neither the data nor the flags show."""
    hub = asked(ask, "Hub height in m", given.hub_height_m, round(0.9 * diameter[0]))
    power = found.rated_power_kw, "where the power levels off"
    if not found.reached_rated or given.rated_power_kw is not None:
        power = asked(ask, "Rated power in kW, which the data never reaches", given.rated_power_kw, power[0])
    speeds = _speeds(found, diameter[0], given.rated_rotor_speed_rpm, ask)
    pitch = {"fine_pitch_deg": (found.fine_pitch_deg, "where the pitch rests")} if found.fine_pitch_deg else {}
    return {"rotor_diameter_m": diameter, "hub_height_m": hub, "rated_power_kw": power, **speeds, **pitch}


def other_type(found: Proposal, usual: Proposal, sheet: Figures) -> Figures:
    """Gives the datasheet of a further turbine type, without asking.

    Its rotor is judged beside the usual type's, which cancels the error that their anemometers share.
    """
    ratio, diameter = found.rough_diameter_m / usual.rough_diameter_m, sheet["rotor_diameter_m"]
    diameter = diameter if abs(ratio - 1) < 0.05 else (max(round(ratio * diameter[0]), 5), GUESS)
    own = figures(found, diameter, Given(None, None, None, None), lambda question, guess: None)
    pitch = {"fine_pitch_deg": (0.0, "where the pitch rests")} if "fine_pitch_deg" in sheet else {}
    return own | {"hub_height_m": (sheet["hub_height_m"][0], GUESS)} | ({} if "fine_pitch_deg" in own else pitch)


def _speeds(found: Proposal, diameter_m: float, rated_rpm: float | None, ask: Ask) -> Figures:
    typical_rpm = round(TYPICAL_TIP_SPEED_M_S * 60 / (math.pi * diameter_m), 1)
    if found.speeds_rpm is None:
        rated = (rated_rpm, GIVEN) if rated_rpm else (typical_rpm, GUESS)
        least = round(TYPICAL_LEAST_SPEED * rated[0], 1), GUESS
        return {"min_rotor_speed_rpm": least, "rated_rotor_speed_rpm": rated}
    least_rpm, top_rpm = found.speeds_rpm
    if found.geared:
        rated = asked(ask, "Rated rotor speed in rpm, as only the generator's is logged", rated_rpm, typical_rpm)
    else:
        rated = (rated_rpm, GIVEN) if rated_rpm else (round(top_rpm, 1), "the speed near rated power")
    ratio = round(top_rpm / rated[0], 2) if found.geared else 1.0
    least = min(round(least_rpm / ratio, 1), rated[0]), "the lowest speed in production"
    if not found.has_light_wind:
        least = min(least[0], round(TYPICAL_LEAST_SPEED * rated[0], 1)), GUESS
    speeds = {"min_rotor_speed_rpm": least, "rated_rotor_speed_rpm": rated}
    return speeds | ({"gear_ratio": (ratio, "the generator's top speed over the rotor's")} if found.geared else {})


def values_of(sheet: Figures) -> dict[str, float]:
    """Gives a datasheet's figures without their origins."""
    return {key: value for key, (value, _) in sheet.items()}
