"""This module scores columns by their values, given the power and the wind that have been found so far."""

import math
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from adapters.scada import look_alikes, physics
from adapters.scada.columns import ESSENTIAL, Column
from adapters.scada.keys import Order
from adapters.scada.look_alikes import LookAlikes, are_of_a_family
from adapters.scada.names import SPEEDS, is_code, meant, suggested
from adapters.scada.sample import TableSample
from twin.base.arrays import Floats

MOST_CANDIDATES, MOST_PAIRS, PAIR_ROWS = 40, 600, 3000
BEHAVIOURS = {
    "power": "it rises with the cube of the wind, from about zero",
    "wind_speed": "the power rises with its cube",
    "rotor_speed": "it rises with the power, and then holds",
    "generator_speed": "it rises with the power, and then holds",
    "pitch": "it rests in partial load, and climbs above rated or when parked",
    "air_temperature": "it moves slowly in the range of the weather, whatever the load",
    "air_pressure": "it moves slowly in the range of the weather",
    "wind_direction": "it goes slowly round the compass",
}
WEATHER_H = 24.0  # in less, the air hardly changes, and anything smooth would pass for it
_SIZES = {"pitch": (-20, 120), "air_temperature": (-60, 330), "wind_direction": (-720, 720)}


class ColumnScores:
    """A `ColumnScores` tells which of a table's columns behave as a signal, from a sample of its rows.

    Without an `order` it has no values, and so speaks neither for nor against any column.
    """

    def __init__(
        self, names: list[str], sample: TableSample, order: Callable[[], Order] | None, taken: dict[str, Column]
    ) -> None:
        """Keeps `taken` itself, not a copy, so that it sees each column that the caller takes."""
        self._names, self._sample, self._find_order, self._taken = names, sample, order, taken
        self._scatters: dict[tuple[int, int], float] = {}  # of a power's curve against a wind
        self._loads: dict[Column, Floats | None] = {}

    @cached_property
    def _order(self) -> Order:
        assert self._find_order is not None
        return self._find_order()

    @cached_property
    def _values(self) -> dict[int, Floats]:
        return {n: each[self._order.rows] for n, each in self._sample.values.items()} if self._find_order else {}

    @property
    def _load(self) -> Floats | None:
        """The power as a share of its own top, once a power has been taken."""
        if (column := self._taken.get("power")) is None or (power := self._values.get(column.number)) is None:
            return None
        if column not in self._loads:
            steps = np.append(np.nan, np.where(self._order.follows, np.diff(power), np.nan))
            self._loads[column] = physics.load_of(steps if column.is_total else power)
        return self._loads[column]

    def free(self, meaning: str | None) -> list[int]:
        """Gives the columns not yet taken whose names have that meaning. None asks for names that say nothing."""
        taken = {column.number for column in self._taken.values()}
        return [n for n in self._sample.numbers if n not in taken and meant(self._names[n]) == meaning]

    def quantile(self, number: int, share: float, least: int = 1) -> float:
        return physics.quantile(self._values.get(number, np.zeros(0)), share, least)

    def is_total(self, number: int, is_energy: bool) -> bool:
        """Tells whether the column is a meter's running total. A test run's ramp is not: it rises with the wind."""
        values = self._values.get(number)
        if values is None or not physics.Motion.of(values, self._order.follows).is_running_total:
            return False
        winds = [self._values[each] for each in self.free("wind_speed") if each in self._values]
        return not physics.correlation(values, winds[0]) > 0.9 if winds else is_energy

    def may_be(self, signal: str, number: int) -> bool:
        """Tells whether the values allow a column whose name hints at the signal.

        The test is lenient, because a short or calm record shows no behaviour, nor does a dead sensor.
        """
        if self._find_order is None or signal in ("power", "wind_speed"):
            return True
        low, high = (self.quantile(number, share) for share in (0.1, 0.9))
        if math.isnan(low):
            return signal in ESSENTIAL
        least, most = _SIZES.get(signal, (-5, 2e5))
        if signal == "wind_direction" and low < 0 < high < 45:  # a vane on the nacelle
            return False
        if signal in (*SPEEDS, "pitch") and (load := self._load) is not None and physics.is_varied(load):
            return physics.might_be(signal, load, self._values[number])
        return least <= low and high <= most and (high > low or signal in ESSENTIAL)

    def worth_asking(self, signal: str) -> list[int]:
        """Gives the columns whose names say nothing, but which are enough like the signal to ask the user."""
        if not (numbers := [number for number in self.free(None) if number in self._values]):
            return []
        if (load := self._load) is None:
            return [] if signal == "wind_direction" else numbers
        return [number for number in numbers if physics.might_be(signal, load, self._values[number])]

    def fitting(self, signal: str, numbers: list[int]) -> list[int]:
        """Gives those of the columns that behave as the signal."""
        if not (numbers := [number for number in numbers if number in self._values]):
            return []
        if signal == "power":
            return sorted({power for power, _ in self._curves(numbers)})
        if (load := self._load) is None:
            return []
        if signal in ("air_temperature", "air_pressure") and self._order.span_h < WEATHER_H:
            return []
        follows = self._order.follows
        wind = self._values.get(self._taken["wind_speed"].number) if "wind_speed" in self._taken else None

        def is_speed(values: Floats) -> bool:
            low, high = physics.ROTOR_RPM if signal == "rotor_speed" else physics.GENERATOR_RPM
            return low < physics.top_speed(load, values) < high

        tests: dict[str, Callable[[Floats], bool]] = {
            "wind_speed": lambda values: physics.wind_scatter(load, values) < math.inf,
            "pitch": partial(physics.is_pitch, load, wind),
            "air_temperature": lambda values: physics.is_air_temperature(load, values, follows),
            "air_pressure": lambda values: physics.is_air_pressure(values, follows),
            "wind_direction": lambda values: physics.is_direction(load, values, follows),
        }
        return [number for number in numbers if tests.get(signal, is_speed)(self._values[number])]

    def _curves(self, powers: list[int]) -> list[tuple[int, int]]:
        """Gives the pairs of a power and a wind that make a power curve. Only the best correlated are tried."""
        winds = [self._taken["wind_speed"].number] if "wind_speed" in self._taken else self.free("wind_speed")
        if "wind_speed" not in self._taken and all(is_code(self._names[number]) for number in winds):
            winds += self.free(None)
        stride = len(self._order.rows) // PAIR_ROWS + 1
        sampled = {number: self._values[number][::stride] for number in {*powers, *winds} if number in self._values}
        winds = [n for n in winds if n in sampled and 1.5 < physics.median(sampled[n]) < 60]
        winds = [n for n in winds if physics.scatter(sampled[n]) > 0]
        loads = {number: load for number in powers if (load := physics.load_of(sampled[number])) is not None}
        if not winds or not loads:
            return []
        powers = list(loads)
        alike = np.array([_standard(loads[n]) for n in powers]) @ np.array([_standard(sampled[n]) for n in winds]).T
        alike *= np.array(powers)[:, None] != winds  # correlations, of which a column's own is left out
        rows, columns = np.unravel_index(np.argsort(-alike, axis=None)[:MOST_PAIRS], alike.shape)
        pairs = [(powers[i], winds[j]) for i, j in zip(rows, columns, strict=True) if alike[i, j] > 0.35]
        for power, wind in set(pairs) - self._scatters.keys():
            self._scatters[power, wind] = physics.wind_scatter(loads[power], sampled[wind])
        return [pair for pair in pairs if self._scatters[pair] < math.inf]

    def with_family(self, signal: str, fitting: list[int]) -> list[int]:
        """Adds the means and extremes of the fitting columns.

        In a calm week a maximum may show the behaviour that its mean does not.
        """
        if signal not in (*SPEEDS, "pitch") or (load := self._load) is None:
            return fitting
        values, candidates = self._values, self.worth_asking("pitch" if signal == "pitch" else "rotor_speed")
        family = [n for n in candidates if any(are_of_a_family(signal, values[n], values[m], load) for m in fitting)]
        return sorted({*fitting, *family})

    def without_floors(self, pitches: list[int]) -> LookAlikes:
        """Eliminates the pitches that are cut off at a floor which another pitch goes below."""
        group = LookAlikes(self._values, [number for number in pitches if number in self._values])
        if self._load is not None:
            look_alikes.eliminate_floored(group, self._load)
        return group

    def _is_pitch_of(self, power: int, number: int) -> bool:
        """Tells whether a column is the pitch that goes with a power. In a windy month it too rises with the wind."""
        _, wind = min((fit, pair[1]) for pair, fit in self._scatters.items() if pair[0] == power)
        load = physics.load_of(self._values[power])
        return load is not None and physics.is_pitch(load, self._values[wind], self._values[number])

    def narrow_down(self, signal: str, fitting: list[int]) -> LookAlikes:
        """Eliminates look-alikes from the fitting columns, by the signal's own rules."""
        group = LookAlikes(self._values, fitting[:MOST_CANDIDATES])
        if len(fitting) == 1:
            return group
        related = [number for number in self._values if suggested(self._names[number]) in (signal, None)]
        if signal == "power":
            group.eliminate_if(self._is_pitch_of, "it rests while another column rises with the wind, as a pitch does")
            _, power, wind = min((fit, *pair) for pair, fit in self._scatters.items() if pair[0] in group.left)
            if (load := physics.load_of(self._values[power])) is not None:
                look_alikes.choose_power(group, related, load, self._values[wind], self._order.interval_h)
        elif signal == "wind_direction":
            look_alikes.choose_direction(group, self._order.follows)
        elif self._load is not None and signal in (*SPEEDS, "wind_speed", "pitch"):
            if signal != "wind_speed":
                related = [n for n in related if n in fitting or suggested(self._names[n]) == signal]
            rules = {"wind_speed": look_alikes.choose_wind, "pitch": look_alikes.choose_pitch}
            rules.get(signal, look_alikes.choose_speed)(group, related, self._load)
        return group


def _standard(values: Floats) -> Floats:
    """Gives the values with outliers clipped, at mean zero and length one, so that a dot product is a correlation."""
    low, high = physics.quantile(values, 0.02), physics.quantile(values, 0.98)
    values = np.clip(values, low, high) if high > low else np.zeros(len(values))
    values = np.nan_to_num(values - np.nanmean(values))
    return np.asarray(values / (np.linalg.norm(values) + 1e-12))
