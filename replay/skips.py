"""This module counts the production that a replay skipped, and names the likely cause where that is most of it."""

import numpy as np

from adapters.scada import History, differ, pooled_excerpt
from twin.base.arrays import Records
from twin.base.units import iso_time
from twin.physics.turbine import Datasheet
from twin.stream.operating import FREE_PITCH_DEG, POWER_RANGE, RATED_POWER, USED, State
from twin.stream.samples import Samples

PRODUCING = 0.03  # of rated power
LEAST_ROWS = 20


class Skips:
    """A `Skips` counts one turbine's producing samples by their state, and the repeated times whose powers conflict."""

    def __init__(self, sheet: Datasheet) -> None:
        self._sheet, self._counts = sheet, np.zeros(len(State), np.int64)
        self._at_rated = np.zeros(len(State), np.int64)  # of those
        self._flagged = self._conflicts = self._first_conflict_us = 0
        self._last_w = np.nan

    def count(self, samples: Samples, results: Records) -> None:
        rows, states = samples.rows, results["state"].copy()
        power_w = rows["power_w"].copy()
        counted = np.abs(power_w) > PRODUCING * 1e3 * self._sheet.rated_power_kw
        if len(repeats := np.flatnonzero(states == State.DUPLICATE)):
            conflicts = differ(power_w[repeats], np.where(repeats > 0, power_w[repeats - 1], self._last_w))
            if conflicts.any() and not self._conflicts:
                self._first_conflict_us = int(rows["time_us"][repeats[conflicts.argmax()]])
            self._conflicts += int(conflicts.sum())
            counted[repeats[~conflicts]] = False  # a copy loses nothing
        self._counts += np.bincount(states[counted], minlength=len(State))
        at_rated = counted & (power_w > 1e3 * RATED_POWER * self._sheet.rated_power_kw)
        self._at_rated += np.bincount(states[at_rated], minlength=len(State))
        self._flagged += int((rows["curtailed"][counted & (states == State.CURTAILED)] > 0).sum())
        self._last_w = power_w[-1] if len(power_w) else self._last_w

    def notes(self) -> list[str]:
        if not self._conflicts:
            return []
        return [
            f"{self._conflicts:,} rows repeat a time with another power, first at {iso_time(self._first_conflict_us)}, "
            "and only the first row of each time counts. The cause may be a change of the clocks, which "
            "[time] zone settles, times that have lost their seconds, or several turbines under one name."
        ]

    def warnings(self, history: History, ratio: float) -> list[str]:
        """Gives a warning if most production was skipped, or most of that below rated power, where the twin learns."""
        for counts, which in ((self._counts, ""), (self._counts - self._at_rated, " below rated power")):
            skipped = np.where(np.isin(list(State), USED), 0, counts)
            lost, total = skipped.sum() + history.malformed, counts.sum() + history.malformed
            if total < LEAST_ROWS or (2 * lost <= total and 5 * self._conflicts <= self._counts.sum()):
                continue
            state, name = State(int(skipped.argmax())), "malformed"
            cause = "Their cells do not match the header: check the delimiter and the decimal mark."
            if skipped.max() > history.malformed:
                name, cause = state.name.lower(), self._cause(state, history, ratio)
            return [f"{100 * lost / total:.0f} % of its production{which} was skipped, mostly as {name}. {cause}"]
        return []

    def _cause(self, state: State, history: History, ratio: float) -> str:
        """Says what most likely put so many samples in this state, and how to put it right."""
        sheet, excerpt = self._sheet, pooled_excerpt(history.partitions)
        names = {
            signal: f'"{column.name}"'
            for part in history.partitions
            for signal, column in part.recognition.columns.items()
        }
        speed = names.get("rotor_speed") or names.get("generator_speed", "the speed")
        load = excerpt.column("power_kw") / sheet.rated_power_kw

        def typical(signal: str) -> float:
            values = excerpt.column(signal)[(load > PRODUCING) & (load < 0.3)]
            return float(np.median(values[np.isfinite(values)])) if np.isfinite(values).any() else np.nan

        if state is State.CURTAILED and 2 * self._flagged > self._counts[state]:
            return "A status log or a curtailed column marks it so. Name normal running in [status] normal."
        if state is State.CURTAILED and (rest_deg := typical("pitch_deg")) > sheet.fine_pitch_deg + FREE_PITCH_DEG:
            return (
                f"Column {names['pitch']} rests at {rest_deg:.3g} degrees in partial load, and fine_pitch_deg is "
                f"{sheet.fine_pitch_deg:g}. Set [turbine] fine_pitch_deg = {rest_deg:.3g}, or name another column in "
                "[columns.pitch]."
            )
        if state is State.CURTAILED:
            return (
                f"By column {names.get('pitch')}, the blades are pitched below rated_power_kw, which is "
                f"{sheet.rated_power_kw:g}. Check that and fine_pitch_deg, or else the turbine was held back."
            )
        if state in (State.STARTING, State.STOPPED):
            return (
                f"At low power, column {speed} gives {typical('rotor_speed_rpm') / ratio:.3g} rpm, and "
                f"min_rotor_speed_rpm is {sheet.min_rotor_speed_rpm:g}. Check both, and the sign of the power."
            )
        if state is State.OUT_OF_RANGE and np.mean((load < POWER_RANGE[0]) | (load > POWER_RANGE[1])) > 0.1:
            return f"Column {names['power']} does not fit rated_power_kw, which is {sheet.rated_power_kw:g}."
        return {
            State.OUT_OF_RANGE: "Its speed, wind or pitch is impossible: set ignore = true for that one in [columns].",
            State.MISSING_VALUE: f"Column {speed} is mostly empty: set ignore = true for it in [columns].",
            State.DUPLICATE: "Times repeat with other values: they have lost their seconds, or it is several turbines.",
            State.LATE: "The stored twin is already past those times.",
            State.FROZEN: "Its values stand still or lie on straight lines, as when a logger fills its gaps.",
        }.get(state, "Its times cannot be read: check [columns.time].")
