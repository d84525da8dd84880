"""This module decides which column of one turbine's table holds which signal. Names propose, and values decide.

1. A column that the settings name is taken as it is. So is one that was taken from a stored turbine's earlier export
   with the same header, since a calm month could make another look better.
2. Names propose (names.py). A known name, such as "ActivePower", stands unless the values show another column to be
   better. A name that only hints at a signal stands unless the values speak against it.
3. Values decide. The column scores (column_scores.py) put the tests of physics.py to a sample of the rows: the power
   rises with the cube of the wind, the speed rises and then holds, and so on. The power and the wind are found first,
   because the other tests need the load. A column whose name says nothing is taken only if it alone passes.
4. Look-alike columns, such as a mean and its maximum, or a measured and a possible power, pass the same tests. The
   rules of look_alikes.py eliminate them one by one, and the reasons are kept for the user.
5. Two columns that still fit equally as the power or the wind are refused, with the setting that chooses one. So are
   two rotor speeds with like names, and a unit that is not known. For any other signal, the first of like names is
   taken, and of columns whose names say nothing none is taken and the user is asked.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from hashlib import blake2b

from adapters.scada import physics
from adapters.scada.column_scores import BEHAVIOURS, ColumnScores
from adapters.scada.columns import (
    AMONG_LOOK_ALIKES,
    AS_BEFORE,
    BY_NAME,
    BY_SETTING,
    BY_VALUES,
    BY_WORD,
    ESSENTIAL,
    Choice,
    Column,
    absent,
    best_known,
    column_of,
    foreign_unit,
    known,
    label,
    means_first,
    named,
    question,
    spoken,
)
from adapters.scada.keys import Order
from adapters.scada.names import (
    KEYS,
    SIGNALS,
    SPEEDS,
    is_code,
    is_energy_name,
    is_other_quantity,
    is_shaft_power,
    recognise,
    suggested,
)
from adapters.scada.sample import TableSample
from adapters.signals import find_unit
from adapters.tables import Table


@dataclass
class Recognition:
    """A `Recognition` holds the column that was taken for each signal, and what the user should know of the rest."""

    columns: dict[str, Column]
    left_out: dict[str, str] = field(default_factory=dict)  # look-alikes by name, with the reason
    questions: dict[str, list[str]] = field(default_factory=dict)  # the columns that fit a signal equally
    unmet: dict[str, str] = field(default_factory=dict)  # refusals, unless another file has the signal
    unsure: dict[str, list[str]] = field(default_factory=dict)  # columns that might be a signal that was not found
    ignored: list[str] = field(default_factory=list)  # the signals that the settings ignore
    notes: list[str] = field(default_factory=list)
    header: str = ""  # a hash of the table's column names
    numbers: dict[str, int] = field(default_factory=dict)  # of the signals' columns under that header


class Recogniser:
    """A `Recogniser` chooses the columns of one turbine's signals.

    Without an `order`, names alone decide, because a stream's batches must all be read alike.
    """

    def __init__(
        self,
        table: Table,
        choices: Mapping[str, Choice],
        keys: dict[str, Column],
        sample: TableSample,
        order: Callable[[], Order] | None,
    ) -> None:
        self._table, self._choices, self._numbers = table, choices, sample.numbers
        self._found = Recognition(dict(keys), ignored=[signal for signal, choice in choices.items() if choice.ignore])
        self._scores = ColumnScores(table.columns, sample, order, self._found.columns)

    def recognised(self, earlier: Mapping[str, Mapping[str, int]]) -> Recognition:
        """Gives the choice. `earlier` has the `numbers` of earlier exports by their `header`."""
        found = self._found
        found.header = blake2b(ascii(list(self._table.columns)).encode(), digest_size=8).hexdigest()
        wanted = [signal for signal in SIGNALS if signal not in KEYS and not self._choice(signal).ignore]
        for signal in wanted:
            if (name := self._choice(signal).name) and (number := named(self._table, name)) is not None:
                self._take(signal, number, BY_SETTING)
            elif name:
                self._found.unmet[signal] = str(absent(self._table, signal, name))
        unnamed = [signal for signal in wanted if not self._choice(signal).name]
        for signal, number in earlier.get(found.header, {}).items():
            if signal in unnamed and all(column.number != number for column in found.columns.values()):
                self._take(signal, number, AS_BEFORE)
        for signal in sorted(unnamed, key=lambda signal: signal not in ("power", "wind_speed")):
            if signal not in found.columns:
                self._find(signal)
        self._settle_speeds()
        self._explain()
        if found.header in earlier:  # that was asked then, and a short export would offer any column
            found.unsure = {}
        found.numbers = {signal: column.number for signal, column in found.columns.items() if signal in unnamed}
        return found

    def _choice(self, signal: str) -> Choice:
        return self._choices.get(signal, Choice())

    def _take(self, signal: str, number: int, why: str) -> None:
        column = column_of(self._table, signal, number, self._choice(signal), why)
        is_energy = column.unit.per_interval if column.unit else is_energy_name(column.name)
        if signal == "power" and (is_energy or column.unit is None) and self._scores.is_total(number, is_energy):
            unit = column.unit or find_unit("power", "kWh")
            column = column._replace(unit=unit, is_total=True, why=f"{why}; it only rises, so its steps were taken")
        self._found.columns[signal] = column

    def _find(self, signal: str) -> None:
        """Finds the signal by a known name, or else by a hint in a name, or else by the values alone."""
        taken = {column.number for column in self._found.columns.values()}
        certain = [number for number in known(self._table, signal) if number not in taken]
        best = [number for number in best_known(self._table, signal) if number not in taken]
        hinted = [number for number in self._scores.free(signal) if not recognise(self._table.columns[number])[0]]
        if (in_its_units := self._in_units_of(signal, hinted)) or signal not in ESSENTIAL or certain:
            hinted = in_its_units
        if signal == "power":
            hinted = [number for number in hinted if not is_shaft_power(self._table.columns[number])] or hinted
        rivals = sorted({*certain, *hinted})
        if not best or (len(best) > 1 and signal in ESSENTIAL):
            if signal in BEHAVIOURS and not self._by_hints(signal, rivals, best or hinted) and self._is_open(signal):
                self._by_values(signal)
        elif self._is_chance(signal, best[0]):
            self._by_values(signal)
        elif len(rivals) == 1 or not self._overruled(signal, best[0], rivals):
            self._take(signal, best[0], BY_NAME)

    def _is_open(self, signal: str) -> bool:
        """Tells whether the signal is still to be sought. One speed is enough, and a setting on either covers both."""
        return signal not in SPEEDS or not any(
            each in self._found.columns or each in self._choices or known(self._table, each) for each in SPEEDS
        )

    def _in_units_of(self, signal: str, numbers: list[int]) -> list[int]:
        return [n for n in numbers if self._choice(signal).unit or not foreign_unit(self._table, signal, n)]

    def _is_chance(self, signal: str, number: int) -> bool:
        """Tells whether a name such as P or WS is no more than a column's letter, since another column fits."""
        if not is_code(self._table.columns[number]) or signal not in BEHAVIOURS:
            return False
        others = self._scores.fitting(signal, self._scores.free(None))
        return bool(others) and not self._scores.fitting(signal, [number])

    def _overruled(self, signal: str, number: int, rivals: list[int]) -> bool:
        """Takes a rival in place of a known name if the values demand it, and tells whether it did.

        An anemometer is never overruled: one month's swap would pass for a change of the blades.
        """
        better, reason = [], ""
        if signal == "pitch" and number in (group := self._scores.without_floors(rivals)).eliminated:
            better, reason = group.left, group.eliminated[number]
        elif signal == "power" and not math.isnan(self._scores.quantile(number, 0.5, physics.LEAST_ROWS)):
            better, reason = self._scores.fitting(signal, rivals), "it does not follow the wind as a power does"
        if not better or number in better or not self._by_hints(signal, better, better, overrules=True):
            return False
        name = label(self._table, number)
        self._found.left_out[name] = reason
        self._found.notes.append(
            f'{self._table.name}: "{self._found.columns[signal].name}" was taken as the {signal}, and not "{name}": '
            f"{reason}. [columns.{signal}] overrules that."
        )
        return True

    def _by_hints(self, signal: str, rivals: list[int], likeliest: list[int], overrules: bool = False) -> bool:
        """Takes the best of the columns whose names suggest the signal, and tells whether there was one."""
        likeliest = means_first(self._table, likeliest)
        if fitting := self._scores.fitting(signal, rivals):
            preferred = [number for number in likeliest if number in fitting] or means_first(self._table, fitting)
            left = self._narrowed(signal, preferred)
            why = AMONG_LOOK_ALIKES if overrules or len(preferred) > 1 else "its name, which its values bear out"
        else:
            left, why = [number for number in likeliest if self._scores.may_be(signal, number)], BY_WORD
        if len(left) > 1 and signal in ESSENTIAL:
            raise question(self._table, signal, left)
        if left:
            self._take(signal, left[0], why)
        return bool(left)

    def _by_values(self, signal: str) -> None:
        if not (fitting := self._scores.fitting(signal, self._in_units_of(signal, self._scores.free(None)))):
            return
        if len(left := self._narrowed(signal, self._scores.with_family(signal, fitting))) == 1:
            self._take(signal, left[0], BY_VALUES + BEHAVIOURS[signal])
        elif signal in ("power", "wind_speed"):
            raise question(self._table, signal, left)
        else:
            self._found.questions[signal] = [label(self._table, number) for number in left]

    def _narrowed(self, signal: str, fitting: list[int]) -> list[int]:
        group = self._scores.narrow_down(signal, fitting)
        for number, reason in group.eliminated.items():
            self._found.left_out[label(self._table, number)] = f"as the {spoken(signal)}, {reason}"
        return group.left

    def _settle_speeds(self) -> None:
        """Keeps only one speed, and takes a hinted rotor speed as the generator's if it is that large."""
        columns, (rotor, generator) = self._found.columns, SPEEDS
        is_hinted = rotor in columns and columns[rotor].why == BY_WORD
        if rotor in columns and generator in columns:
            is_weaker = is_hinted and columns[generator].why != BY_WORD
            dropped = columns.pop(rotor if self._choice(generator).name or is_weaker else generator)
            self._found.left_out[dropped.name] = "one speed is enough"
        elif is_hinted and self._scores.quantile(columns[rotor].number, 0.9) > physics.GENERATOR_RPM[0]:
            column = columns.pop(rotor)._replace(why=f"{BY_WORD}, and its size")
            if not self._choice(generator).ignore:
                columns[generator] = column
        if not columns.keys().isdisjoint(SPEEDS):
            self._found.questions = {s: each for s, each in self._found.questions.items() if s not in SPEEDS}

    def _explain(self) -> None:
        """Records why columns with likely names were left out, and which might be a signal that was not found."""
        found, taken = self._found, {column.number for column in self._found.columns.values()}
        for number in self._numbers:
            if number in taken or (signal := suggested(self._table.columns[number])) not in BEHAVIOURS:
                continue
            reason = "another column fits better" if signal in found.columns else "its values do not fit"
            reason = f"as the {spoken(signal)}, {reason}"
            if self._choice(signal).ignore:
                reason = "the settings ignore it"
            elif is_other_quantity(self._table.columns[number]):
                reason = f"by its name, it is not the measured mean {spoken(signal)}"
            found.left_out.setdefault(label(self._table, number), reason)
        for column in found.columns.values():
            found.left_out.pop(column.name, None)
        closed = {*found.columns, *found.questions, *found.ignored}
        for signal in ("wind_speed", "rotor_speed", "pitch", "wind_direction"):
            is_open = closed.isdisjoint(SPEEDS if signal in SPEEDS else [signal])
            if is_open and (numbers := self._scores.worth_asking(signal)):
                found.unsure[signal] = [label(self._table, number) for number in numbers]
