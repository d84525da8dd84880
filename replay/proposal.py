"""This module finds what a SCADA export shows of its turbines' datasheets, and where it contradicts them."""

import math
from dataclasses import dataclass

import numpy as np

from adapters.scada import LEAST_ROWS, TYPICAL_LOADING_W_M2, History, interval_s, is_geared, pooled_excerpt, spike_limit
from twin.base.arrays import Floats
from twin.base.errors import InputError
from twin.base.units import STANDARD_DENSITY_KG_M3
from twin.physics.turbine import Datasheet
from twin.stream.operating import FREE_PITCH_DEG

LEAST_WIND_M_S = 2.0  # less, in production, is a dead anemometer
PLATEAU_SHARE = 0.005  # of the producing time, at the top power, shows that it is the rated power
EDGE_ROWS, EDGE_SHARE = 30, 0.0005
SURE_ROWS = 100  # in partial load, for a diameter to be questioned
# Turbulence adds to a mean power, and a nacelle anemometer stands in slowed air. Six real farms show 0.45 to 0.67.
APPARENT_CP = 0.5
DIAMETER_RATIOS = (0.8, 1.17)  # what an anemometer that is a tenth off gives, and on the low side worn blades too
OTHER_POWER, OTHER_SPEED = 0.12, 0.08  # by which turbines of one type do not differ


@dataclass(frozen=True)
class Proposal:
    """A `Proposal` holds the datasheet figures that the data suggests, and how well it shows them."""

    interval_s: float
    rated_power_kw: float
    rough_diameter_m: float  # a nacelle anemometer can put it a tenth off
    diameter_rows: int = 0  # on which that rests
    reached_rated: bool = False
    dwells_at_rated: bool = False  # long enough to tell its type by
    geared: bool = False  # the speeds are the generator's
    speeds_rpm: tuple[float, float] | None = None  # the least and the top one, if any is logged
    fine_pitch_deg: float | None = None  # where it is too far from zero for the twin
    spikes: int = 0
    has_light_wind: bool = False  # in which the rotor is at its least speed

    def is_like(self, other: "Proposal") -> bool:
        """Tells whether two turbines could be of one type, by their rated power and top speed."""
        speeds = self.speeds_rpm and other.speeds_rpm and (self.speeds_rpm[1], other.speeds_rpm[1])
        is_faster = speeds and abs(math.log(speeds[0] / speeds[1])) > OTHER_SPEED
        return not is_faster and abs(math.log(self.rated_power_kw / other.rated_power_kw)) < OTHER_POWER


def propose(histories: list[History]) -> Proposal:
    """Gives one proposal for turbines of one type, and refuses data with hardly any production."""
    if (found := _proposal(histories)) is None:
        file = histories[0].partitions[0].file
        raise InputError(f"{file}: the turbine hardly produces in it, so it shows nothing of the datasheet")
    return found


def by_type(histories: list[History]) -> list[list[History]]:
    """Groups turbines by type, the commonest first. One that never dwells at rated power counts among the commonest."""
    types: list[tuple[Proposal, list[History]]] = []
    found = [(own, history) for history in histories if (own := _proposal([history])) and own.dwells_at_rated]
    middle_kw = np.median([own.rated_power_kw for own, _ in found] or [0])
    for own, history in sorted(found, key=lambda pair: abs(pair[0].rated_power_kw - middle_kw)):
        if alike := [members for first, members in types if first.is_like(own)]:
            alike[0].append(history)
        else:
            types.append((own, [history]))
    known = {history.turbine for _, history in found}
    unknown = [history for history in histories if history.turbine not in known]
    types.sort(key=lambda each: (-len(each[1]), -each[0].rated_power_kw))
    first, *others = [members for _, members in types] or [[]]
    return [first + unknown, *others]


def contradictions(histories: list[History], sheet: Datasheet) -> dict[str, list[str]]:
    """Gives each turbine's warnings against the datasheet that they share. One poor anemometer raises none."""
    found = {history.turbine: own for history in histories if (own := _proposal([history]))}
    warnings: dict[str, list[str]] = {history.turbine: [] for history in histories}
    for name, own in found.items():
        if own.dwells_at_rated and abs(math.log(own.rated_power_kw / sheet.rated_power_kw)) > 2 * OTHER_POWER:
            section = f"[turbines.{name}]" if len(histories) > 1 else "[turbine]"
            warnings[name].append(
                f"Its power levels off at {own.rated_power_kw:,g} kW, but rated_power_kw is {sheet.rated_power_kw:,g}. "
                f"Unless it was held back throughout, give its own datasheet in {section}."
            )
    diameters_m = [own.rough_diameter_m for own in found.values() if own.diameter_rows >= SURE_ROWS]
    ratio = np.median(diameters_m) / sheet.rotor_diameter_m if diameters_m else 1.0
    if not DIAMETER_RATIOS[0] < ratio < DIAMETER_RATIOS[1]:
        for name in found:
            warnings[name].append(
                f"The data suggests a rotor of about {np.median(diameters_m):.0f} m, but rotor_diameter_m is "
                f"{sheet.rotor_diameter_m:g}: that would take a Cp of {APPARENT_CP * ratio**2:.2f}. Check the diameter "
                "and the anemometer, since the set-point rests on them."
            )
    return warnings


def _proposal(histories: list[History]) -> Proposal | None:
    parts = [part for history in histories for part in history.partitions]
    excerpt = pooled_excerpt(parts)
    power_kw, speed_rpm = excerpt.column("power_kw"), excerpt.column("rotor_speed_rpm")
    is_spike = power_kw >= spike_limit(power_kw)
    producing = (power_kw > 0) & ~is_spike
    if logging := [history for history in histories if any(part.speed_signal for part in history.partitions)]:
        producing &= np.isfinite(speed_rpm) & (speed_rpm > 0)
    if producing.sum() < LEAST_ROWS:
        return None
    power_kw, speed_rpm = power_kw[producing], speed_rpm[producing]
    wind_m_s, pitch_deg = excerpt.column("wind_speed_m_s")[producing], excerpt.column("pitch_deg")[producing]
    top_kw = float(np.quantile(power_kw, 0.997))
    plateau = power_kw > 0.97 * top_kw
    rated_kw = float(np.median(power_kw[plateau]))
    reached_rated = bool(plateau.mean() > 0.003 + PLATEAU_SHARE) and int(plateau.sum()) >= LEAST_ROWS
    if not reached_rated and (ceiling_kw := _ceiling_kw(power_kw)):
        rated_kw, reached_rated = ceiling_kw, True
    partial = (power_kw > 0.2 * rated_kw) & (power_kw < 0.7 * rated_kw)
    partial_deg = pitch_deg[partial & np.isfinite(pitch_deg)]
    rest_deg = float(np.quantile(partial_deg, 0.3)) if len(partial_deg) else 0.0
    tracking = partial & (wind_m_s > LEAST_WIND_M_S) & (wind_m_s < 75) & ~(pitch_deg > rest_deg + FREE_PITCH_DEG)
    area_m2 = 1e3 * rated_kw / TYPICAL_LOADING_W_M2
    if tracking.sum() >= LEAST_ROWS:
        density_cp_area = float(np.median(2e3 * power_kw[tracking] / wind_m_s[tracking] ** 3))
        area_m2 = density_cp_area / (STANDARD_DENSITY_KG_M3 * APPARENT_CP)
    turning, near_rated = (speed_rpm[power_kw > share * rated_kw] for share in (0.02, 0.7))
    return Proposal(
        interval_s=interval_s(parts[0]),
        rated_power_kw=_nameplate(rated_kw),
        reached_rated=reached_rated,
        dwells_at_rated=reached_rated and _is_plateau(power_kw, wind_m_s, plateau),
        geared=bool(logging) and is_geared(logging[0]),
        speeds_rpm=(float(np.quantile(turning, 0.02)), float(np.quantile(near_rated, 0.75))) if logging else None,
        rough_diameter_m=min(max(2 * math.sqrt(area_m2 / math.pi), 5), 400),
        diameter_rows=int(tracking.sum()) if len(np.unique(wind_m_s[tracking].round(1))) > 10 else 0,
        fine_pitch_deg=round(rest_deg, 1) if FREE_PITCH_DEG - 1 < abs(rest_deg) <= 10 else None,
        spikes=int(is_spike.sum()),
        has_light_wind=bool((power_kw < 0.1 * rated_kw).sum() >= LEAST_ROWS),
    )


def _is_plateau(power_kw: Floats, wind_m_s: Floats, at_top: np.ndarray) -> bool:
    """Tells whether the wind rises on while the power does not, unlike among a short record's few highest powers."""
    winds = wind_m_s[at_top & np.isfinite(wind_m_s) & (wind_m_s > LEAST_WIND_M_S)]
    below = (power_kw > 0.9 * power_kw[at_top].min()) & ~at_top
    return bool(at_top.sum() >= max(EDGE_ROWS, below.sum() / 2) and (len(winds) == 0 or np.ptp(winds) > 2))


def _ceiling_kw(power_kw: Floats) -> float | None:
    """Gives the edge at which the powers end without thinning out, as they do over a long record at a calm site."""
    top_kw = float(np.quantile(power_kw, 0.9999))
    at_edge = power_kw > 0.99 * top_kw
    return top_kw if at_edge.sum() >= EDGE_ROWS and at_edge.mean() > EDGE_SHARE else None


def _nameplate(power_kw: float) -> float:
    """Rounds a power to a figure that a datasheet might give, such as 2,050 kW."""
    step_kw = 10.0 ** math.floor(math.log10(power_kw)) / 20
    return round(power_kw / step_kw) * step_kw
