"""This module adds up a turbine's months: what it made, and what it lost to each cause.

As in IEC 61400-26, a turbine that runs normally makes all that it can. In any other row it loses the possible power
less its own. The erosion-safe mode's cost is the twin's own figure, and is taken off first. The blades' loss is a share
of what was made in normal running. So the possible energy is what was made plus these five, with nothing left over.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from twin.base.arrays import Floats, bin_sums, known_or
from twin.base.intervals import Interval
from twin.base.status import LoggedPeriod
from twin.base.units import DAY_US, HOUR_US, JOULES_PER_MWH
from twin.condition.rotor_response import RotorResponse
from twin.operations.causes import LEAST_STOP_POWER, LossCause, Screened
from twin.operations.meter_record import MeterRecord
from twin.operations.possible_power import NormalRunning, by_reference
from twin.stream.production import BINS

NOT_LOGGED = "not in the status log"


class LoggedLoss(NamedTuple):
    """This is what one cause in a status log cost in a month."""

    kind: LossCause
    category: str
    cause: str
    hours: float
    mwh: float


class Month(NamedTuple):
    """A month has one turbine's energy and hours. Those by cause are listed in the order of `LossCause`."""

    number: int  # counted from 1970
    hours: float  # within the farm's record
    no_data_hours: float
    produced_mwh: float
    lost_mwh: list[float]
    cause_hours: list[float]
    esm_mwh: float
    blades_mwh: Interval | None  # None until anything is known of the blades
    unpriced_hours: float  # with a cause, but no figure for the possible power
    by_neighbours_share: float | None  # of the priced hours
    logged: list[LoggedLoss]

    @property
    def possible_mwh(self) -> float:
        return self.produced_mwh + sum(self.lost_mwh) + self.esm_mwh + (self.blades_mwh.value if self.blades_mwh else 0)


def month_of(days: np.ndarray) -> np.ndarray:
    """Gives the UTC month of each day, both counted from 1970."""
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def months_of(days: Iterable[Mapping[str, Any]]) -> dict[int, list[Mapping[str, Any]]]:
    """Gives the entries of a daily history by their month."""
    entries, months = list(days), dict[int, list[Mapping[str, Any]]]()
    for month, entry in zip(month_of(np.array([each["day"] for each in entries])).tolist(), entries, strict=True):
        months.setdefault(month, []).append(entry)
    return months


def blade_loss_pct(days: Sequence[Mapping[str, Any]], rotor: RotorResponse, exposure_s: Floats) -> Interval | None:
    """Gives the share of a month's energy that the blades cost, as the twin estimated it on those days.

    The condition has all that was lost since the baseline, dirt too. The state has erosion against new blades, also
    that from before the baseline. Each is a part of the whole, so the larger counts. `exposure_s` is by wind bin.
    """
    losses_pct = []
    if stated := [each["wear_pct"] for each in days if each.get("wear_pct")]:
        losses_pct.append(Interval(*(np.sum(stated, axis=0) / len(days)).tolist()))
    if known := [each for each in days if each.get("cp_loss_pct") and each.get("wear")]:
        losses_pct.append(_loss_since_baseline_pct(known, rotor, exposure_s))
    return max(losses_pct, default=None)


def _loss_since_baseline_pct(known: list[Mapping[str, Any]], rotor: RotorResponse, exposure_s: Floats) -> Interval:
    """Gives the energy that these days' mean condition costs. Blades that are better than their baseline cost none."""
    loss_pct = Interval(*np.mean([each["cp_loss_pct"] for each in known], axis=0).tolist())
    lift, drag = (Interval(each, each, each) for each in np.mean([each["wear"] for each in known], axis=0).tolist())
    return Interval(*(max(each, 0.0) for each in rotor.performance(loss_pct, lift, drag, exposure_s).aep_loss_pct))


def exposures_s(own: Screened) -> Floats:
    """Gives the time of normal running over [month, wind bin]."""
    is_counted = own.is_normal & ~np.isnan(own.rows.wind_m_s)
    cell = own.month[is_counted] * BINS + np.minimum(own.rows.wind_m_s[is_counted] + 0.5, BINS - 1).astype(np.intp)
    return bin_sums(cell, own.rows.covered_s[is_counted], (own.month.max(initial=0) + 1) * BINS).reshape(-1, BINS)


def neighbours_power(
    own: Screened, references: Mapping[str, Sequence[int]], normal_running: Callable[[str], NormalRunning]
) -> Floats:
    """Gives each row's power by the references, or NaN. Each reference counts in the months that are given for it."""
    rows, is_normal = own.rows, own.is_normal
    power, (sums, precisions) = rows.power + rows.esm_power, np.zeros((2, len(rows.slot)))
    for name, months in references.items():
        if end := int(own.month.searchsorted(max(months), "right")):
            found = by_reference(normal_running(name), rows.slot[:end], own.month[:end], power[:end], is_normal[:end])
            precision = found.precision * np.isin(np.arange(own.month[-1] + 1), months)[own.month[found.rows]]
            # Ice stops a farm and its anemometers together, so one that still turns is believed.
            precision[found.is_idle & (own.own_power[found.rows] > LEAST_STOP_POWER)] = 0
            sums[found.rows] += precision * found.power
            precisions[found.rows] += precision
    return sums / np.where(precisions > 0, precisions, np.nan)


def monthly_losses(
    record: MeterRecord,
    own: Screened,
    by_neighbours: Floats,
    log: Sequence[LoggedPeriod],
    blade_losses_pct: Mapping[int, Interval | None],
    farm_span_us: tuple[int, int],
) -> list[Month]:
    """Gives the months from the turbine's first to the farm's last."""
    rows, cause, day_months = own.rows, own.causes(by_neighbours), month_of(np.arange(record.first_day, record.end_day))
    first = int(day_months[0])
    count = max(int(month_of(np.array((farm_span_us[1] - 1) // DAY_US))), int(day_months[-1])) - first + 1
    hours, mwh_per_hour = rows.covered_s.astype(float) / 3600, record.rated_power_w * 3600 / JOULES_PER_MWH
    possible = np.where(np.isnan(by_neighbours), own.own_power, by_neighbours)
    lost_mwh = known_or(possible - rows.power - rows.esm_power) * hours * mwh_per_hour * (cause != LossCause.NONE)

    def by_month(values: Floats) -> list[float]:
        return list(bin_sums(own.month, values, count).tolist())

    logged = _by_logged_cause(own, cause, hours, lost_mwh, log, count)
    starts_us = np.arange(first, first + count + 1).astype("datetime64[M]").astype("datetime64[us]").astype(np.int64)
    month_hours = (np.diff(starts_us.clip(*farm_span_us)) / HOUR_US).tolist()
    produced_mwh, covered_hours = np.bincount(day_months - first, record.produced_mwh, count).tolist(), by_month(hours)
    normal_mwh = by_month(rows.power * hours * mwh_per_hour * (cause == LossCause.NONE))
    esm_mwh, hindered = by_month(rows.esm_power * hours * mwh_per_hour), hours * (cause != LossCause.NONE)
    priced, compared = by_month(hindered * ~np.isnan(possible)), by_month(hindered * ~np.isnan(by_neighbours))
    months = []
    for at, entries in enumerate(logged):
        cause_hours = [sum(each.hours for each in entries if each.kind is kind) for kind in LossCause]
        shares = blade_losses_pct.get(first + at)
        months.append(
            Month(
                number=first + at,
                hours=month_hours[at],
                no_data_hours=round(max(month_hours[at] - covered_hours[at], 0.0), 6),
                produced_mwh=produced_mwh[at],
                lost_mwh=[float(sum(each.mwh for each in entries if each.kind is kind)) for kind in LossCause],
                cause_hours=list(map(float, cause_hours)),
                esm_mwh=esm_mwh[at],
                blades_mwh=shares and Interval(*(max(normal_mwh[at], 0) * pct / (100 - pct) for pct in shares)),
                unpriced_hours=abs(round(sum(cause_hours) - priced[at], 6)),
                by_neighbours_share=compared[at] / priced[at] if priced[at] else None,
                logged=entries if log else [],
            )
        )
    return months


def _by_logged_cause(
    own: Screened, cause: np.ndarray, hours: Floats, lost_mwh: Floats, log: Sequence[LoggedPeriod], months: int
) -> list[list[LoggedLoss]]:
    """Gives each month's losses by kind and cause, the largest first. A sum below zero is noise, and counts as 0."""
    names = [*dict.fromkeys((each.category, each.cause) for each in log), ("", NOT_LOGGED)]
    places = {name: place for place, name in enumerate(names)}
    name_of_period = np.array([*(places[each.category, each.cause] for each in log), len(names) - 1])
    kept, shape = cause != LossCause.NONE, (months, len(LossCause), len(names))
    cells, cell = np.unique(
        np.ravel_multi_index((own.month[kept], cause[kept], name_of_period[own.period[kept]]), shape),
        return_inverse=True,
    )
    sums = (np.bincount(cell, each[kept]).tolist() for each in (hours, lost_mwh))
    found: list[list[LoggedLoss]] = [[] for _ in range(months)]
    for month, kind, name, cause_hours, mwh in zip(*np.unravel_index(cells, shape), *sums, strict=True):
        category, words = names[name]
        found[month].append(LoggedLoss(LossCause(kind), category, words, round(cause_hours, 6), max(mwh, 0.0)))
    return [sorted(each, key=lambda loss: -loss.mwh) for each in found]
