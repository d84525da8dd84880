"""What a sample's values say of each column, given the power and the wind that have been found so far."""

import math
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from adapters.scada import look_alikes as twins
from adapters.scada import physics
from adapters.scada.columns import ESSENTIAL, Column
from adapters.scada.keys import Order
from adapters.scada.look_alikes import LookAlikes
from adapters.scada.names import SPEEDS, is_code, meant, suggested
from adapters.scada.sample import Sample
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
    """Without an `order` it has no values, and so speaks neither for nor against any column."""

    def __init__(
        self, names: list[str], sample: Sample, order: Callable[[], Order] | None, taken: dict[str, Column]
    ) -> None:
        """`taken` is the caller's own, and grows."""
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
        if (column := self._taken.get("power")) is None or (power := self._values.get(column.number)) is None:
            return None
        if column not in self._loads:
            steps = np.append(np.nan, np.where(self._order.follows, np.diff(power), np.nan))
            self._loads[column] = physics.load_of(steps if column.is_total else power)
        return self._loads[column]

    def free(self, meaning: str | None) -> list[int]:
        """The columns not yet taken whose names mean that, or nothing."""
        taken = {column.number for column in self._taken.values()}
        return [
            number for number in self._sample.numbers if number not in taken and meant(self._names[number]) == meaning
        ]

    def quantile(self, number: int, share: float, least: int = 1) -> float:
        return physics.quantile(self._values.get(number, np.zeros(0)), share, least)

    def is_total(self, number: int, is_energy: bool) -> bool:
        """Not a test run's ramp, which rises with the wind."""
        values = self._values.get(number)
        if values is None or not physics.Motion.of(values, self._order.follows).is_running_total:
            return False
        winds = [self._values[each] for each in self.free("wind_speed") if each in self._values]
        return not physics.correlation(values, winds[0]) > 0.9 if winds else is_energy

    def may_be(self, signal: str, number: int) -> bool:
        """For a name that hints at it. A short or calm record shows no behaviour, nor does a dead sensor."""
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
        """Of the columns whose names say nothing."""
        if not (numbers := [number for number in self.free(None) if number in self._values]):
            return []
        if (load := self._load) is None:
            return numbers * (signal != "wind_direction")
        return [number for number in numbers if physics.might_be(signal, load, self._values[number])]

    def fitting(self, signal: str, numbers: list[int]) -> list[int]:
        """Those that behave as the signal."""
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
        """The pairs of a power and a wind that make a power curve. Only those that move together most are tried."""
        winds = [self._taken["wind_speed"].number] if "wind_speed" in self._taken else self.free("wind_speed")
        if "wind_speed" not in self._taken and all(is_code(self._names[number]) for number in winds):
            winds += self.free(None)
        stride = len(self._order.rows) // PAIR_ROWS + 1
        thin = {number: self._values[number][::stride] for number in {*powers, *winds} if number in self._values}
        winds = [n for n in winds if n in thin and 1.5 < physics.median(thin[n]) < 60 and physics.scatter(thin[n]) > 0]
        loads = {number: load for number in powers if (load := physics.load_of(thin[number])) is not None}
        if not winds or not loads:
            return []
        powers = list(loads)
        alike = np.array([_standard(loads[n]) for n in powers]) @ np.array([_standard(thin[n]) for n in winds]).T
        alike *= np.array(powers)[:, None] != winds
        places = [place for place in np.argsort(-alike, axis=None)[:MOST_PAIRS].tolist() if alike.flat[place] > 0.35]
        pairs = [(powers[place // len(winds)], winds[place % len(winds)]) for place in places]
        for power, wind in set(pairs) - self._scatters.keys():
            self._scatters[power, wind] = physics.wind_scatter(loads[power], thin[wind])
        return [pair for pair in pairs if self._scatters[pair] < math.inf]

    def with_family(self, signal: str, fitting: list[int]) -> list[int]:
        """In a calm week a maximum may show the behaviour that its mean does not."""
        if signal not in (*SPEEDS, "pitch") or (load := self._load) is None:
            return fitting
        others = [
            number
            for number in self.worth_asking("pitch" if signal == "pitch" else "rotor_speed")
            if any(twins.are_of_a_family(signal, self._values[number], self._values[each], load) for each in fitting)
        ]
        return sorted({*fitting, *others})

    def without_floors(self, pitches: list[int]) -> LookAlikes:
        contest = LookAlikes(self._values, [number for number in pitches if number in self._values])
        if self._load is not None:
            twins.put_out_floored(contest, self._load)
        return contest

    def contest(self, signal: str, fitting: list[int]) -> LookAlikes:
        contest = LookAlikes(self._values, fitting[:MOST_CANDIDATES])
        if len(fitting) == 1:
            return contest
        kin = [number for number in self._values if suggested(self._names[number]) in (signal, None)]
        if signal == "power":
            _, power, wind = min((fit, *pair) for pair, fit in self._scatters.items() if pair[0] in contest.left)
            if (load := physics.load_of(self._values[power])) is not None:
                twins.choose_power(contest, kin, load, self._values[wind], self._order.interval_h)
        elif signal == "wind_direction":
            twins.choose_direction(contest, self._order.follows)
        elif self._load is not None and signal in (*SPEEDS, "wind_speed", "pitch"):
            choose = {"wind_speed": twins.choose_wind, "pitch": twins.choose_pitch}.get(signal, twins.choose_speed)
            kin = [n for n in kin if signal == "wind_speed" or n in fitting or suggested(self._names[n]) == signal]
            choose(contest, kin, self._load)
        return contest


def _standard(values: Floats) -> Floats:
    """Of mean zero and length one, without its outliers."""
    low, high = physics.quantile(values, 0.02), physics.quantile(values, 0.98)
    values = np.clip(values, low, high) if high > low else np.zeros(len(values))
    values = np.nan_to_num(values - np.nanmean(values))
    return np.asarray(values / (np.linalg.norm(values) + 1e-12))
