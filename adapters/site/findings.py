"""This module reads the rows of a contractor's table: what each finding is, where it lies, and how bad it is."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from adapters.site.blade_names import NamedBlades
from adapters.site.finding_words import (
    Damage,
    category_of,
    class_shown,
    damage_of,
    grade_of,
    is_blank,
    is_leading_edge,
    is_repaired,
    names_coating,
    plain,
)
from adapters.site.inspection_columns import DISTANCES, KINDS, SIDES, SIZE_SPELLINGS
from adapters.site.lengths import Amount, Origin, is_middle, origin_in, read_amounts
from adapters.site.strict_table import SmallTable
from twin.base.errors import InputError
from twin.base.events import STATED_CLASS_SD, OtherFinding
from twin.operations.inspection import ErodedStretch, Inspection
from twin.physics.blade import Blade
from twin.physics.delamination import sizes_of

WORST_GRADE = 5  # of both a Task 46 class and a contractor's category
MOST_SIZES_PCT = {"su_pct": 50, "sl_pct": 50, "depth_pct": 10}
# A layer's name fits two neighbouring classes. A category says how urgent a finding is, and only hints at its depth.
WORDED_CLASS_SD, ASSUMED_CLASS_SD = 0.75, 1.0
CLASS_OF_CATEGORY = (0, 1, 1, 2, 3, 4)  # as 1 and 2 are cosmetic, 3 asks for a repair, and 4 and 5 are structural
UNSTATED_LENGTH_M = 1.0  # about what one close photograph shows of an edge
RANGING_ERROR = 0.02  # of the rotor's radius, by which a drone or a rope may misplace a finding
Remarks = list[tuple[int, str]]  # what was assumed, by the row's index


class BladeFindings(NamedTuple):
    """This is what one visit found on one rotor."""

    erosion: Inspection
    class_sd: float
    others: list[OtherFinding]


class Extent(NamedTuple):
    """An extent is where a finding lies, in metres from the rotor's centre."""

    inner_m: float | None
    length_m: float | None


def stated_sizes(table: SmallTable, blank: float | None) -> np.ndarray:
    """Gives each row's three sizes of damage. `blank` allows empty cells, and fills them."""
    for name in SIZE_SPELLINGS:
        if name in table and table.unit(name) not in ("", "%", "pct", "percent"):
            raise InputError(f"{table.name}: {name} is in {table.unit(name)}, but must be in % of the chord")
    return np.array([table.numbers(name, 0, most, blank) for name, most in MOST_SIZES_PCT.items()]).T


class Findings:
    """A `Findings` holds a table's cells, and tells what each row says."""

    def __init__(self, table: SmallTable) -> None:
        self._table = table
        self._cells = {column: table.text(column) for column in (*KINDS, *SIDES, *DISTANCES, "end", "length")}
        self._cells |= {column: table.text(column) for column in ("severity", "erosion_class", "origin")}
        self._amounts = read_amounts(table, [each for each in (*DISTANCES, "end", "length") if each in table])
        self._sizes, self._statuses = stated_sizes(table, math.nan), table.text("status")
        self.has_types = "type" in table or "subtype" in table
        self.tells_kinds_apart = self.has_types or "side" in table

    def kind(self, index: int) -> str:
        """Gives a row's type with its subtype, as they were written."""
        return ": ".join(self._filled(index, KINDS[:2]))

    def is_empty(self, index: int) -> bool:
        """Tells whether the row says nothing of any finding."""
        return not self._filled(index, self._cells) and plain(self._cells["type"][index]) != "none"

    def damage(self, index: int) -> Damage:
        """Tells what the row's type comes to, wherever on the blade it is."""
        damage = damage_of(*(self._cells[column][index] for column in KINDS[:2]))
        if damage is not Damage.UNKNOWN:
            return damage
        grades = [grade_of(cell) for cell in self._filled(index, ("severity", "erosion_class"))]
        is_nowhere = not self._filled(index, (*DISTANCES, "end", "length"))
        if not self.kind(index) and all(grade == 0 for grade in grades) and (is_nowhere or (grades and self.has_types)):
            return Damage.NONE
        has_class = bool(self._filled(index, ["erosion_class"])) and not self.kind(index)
        return Damage.EROSION if has_class or not self.has_types else Damage.UNKNOWN

    def sorted_out(self, rows: Iterable[int], remarks: Remarks) -> tuple[list[int], list[int]]:
        """Gives the rows of leading-edge erosion, and those to be listed apart. A row may be both, or neither."""
        priced, listed = [], []
        for index in rows:
            if (damage := self.damage(index)) is Damage.NONE:
                continue
            if is_repaired(status := self._statuses[index]):
                remarks.append((index, f'its status is "{status}", but it counts as it was found. Record the repair.'))
            is_erosion = damage in (Damage.EROSION, Damage.SURFACE, Damage.EROSION_AND_OTHER)
            if is_priced := is_erosion and self._is_on_leading_edge(index, damage, remarks):
                priced.append(index)
            if not is_priced or damage is Damage.EROSION_AND_OTHER:
                listed.append(index)
            if damage is Damage.UNKNOWN:
                problem = f'the type "{self.kind(index)}" is not known' if self.kind(index) else "no type is given"
                remarks.append(
                    (index, f'{problem}, so it is listed and not priced. If it is erosion, call it "Erosion".')
                )
            elif is_priced and not self.has_types and not self._filled(index, ["erosion_class"]):
                remarks.append((index, "no column gives the type, so it was taken for leading-edge erosion."))
        return priced, listed

    def found(self, rows: Sequence[int], blades: NamedBlades, blade: Blade, remarks: Remarks) -> BladeFindings:
        """Gives what these rows found on a rotor with this blade."""
        priced, listed = self.sorted_out(rows, remarks)
        stretches: list[list[ErodedStretch]] = [[] for _ in blades.names]
        weights, class_sds = [], []
        for index in priced:
            sizes, class_sd = self._severity(index, remarks)
            if not any(sizes) and not self._filled(index, (*DISTANCES, "end")):
                continue
            inner_m, length_m = self._eroded_extent(index, blade, remarks)
            if not any(sizes):
                continue
            if len(blades.of_row[index]) == len(blades.names) > 1:
                remarks.append((index, "no single blade is named, so the erosion was taken to be on all."))
            for place in blades.of_row[index]:
                ends_r = inner_m / blade.tip_radius_m, (inner_m + length_m) / blade.tip_radius_m
                stretches[place].append(ErodedStretch(*ends_r, sizes))
                weights.append(length_m * sum(sizes))
                class_sds.append(class_sd)
        class_sd = round(float(np.average(class_sds, weights=weights)), 2) if sum(weights) else STATED_CLASS_SD
        others = [self.other(index, blades, blade, remarks) for index in listed]
        return BladeFindings(Inspection([np.empty((0, 4)) for _ in stretches], stretches), class_sd, others)

    def other(self, index: int, blades: NamedBlades, blade: Blade, remarks: Remarks) -> OtherFinding:
        """Gives a row as a finding that is listed apart. What cannot be read of it is left empty, with a remark."""
        inner_m, length_m = self._extent(index, blade, remarks, is_priced=False)
        category = self._category(index, remarks)
        if category is None and (cell := "".join(self._filled(index, ["severity"]))):
            remarks.append((index, f'"{cell}" is not a category from 1 to {WORST_GRADE}, and was left out.'))
        places = blades.of_row[index]
        return OtherFinding(
            "" if len(places) == len(blades.names) else ", ".join(blades.names[place] for place in places),
            self.kind(index) or "Not stated",
            ", ".join(self._filled(index, SIDES)),
            None if inner_m is None else round(max(inner_m - float(blade.edges_m[0]), 0.0), 3),
            None if length_m is None else round(length_m, 3),
            category,
        )

    def stated_class(self, index: int) -> float | None:
        """Gives the row's Task 46 class, if it states one."""
        for cell in self._filled(index, ["erosion_class"]):
            if (grade := grade_of(cell)) is None or grade > WORST_GRADE:
                raise self._table.error(index, f'the erosion class is "{cell}", but must be from 0 to {WORST_GRADE}')
            return grade
        return None

    def _filled(self, index: int, columns: Iterable[str]) -> list[str]:
        return [cell for column in columns if not is_blank(cell := self._cells[column][index])]

    def _is_on_leading_edge(self, index: int, damage: Damage, remarks: Remarks) -> bool:
        side = ", ".join(self._filled(index, SIDES))
        verdicts = [is_leading_edge(text) for text in (side, *self._filled(index, KINDS))]
        if any(verdicts) or False in verdicts:
            return any(verdicts)
        if not side and (damage is not Damage.SURFACE or self._filled(index, ["erosion_class"])):
            remarks += [
                (index, "no side is given, so the erosion was taken to be on the leading edge.")
            ] * self.has_types
            return True
        problem = f'the side "{side}" is not known' if side else "no side is given"
        remarks.append((index, f'{problem}, so it is listed and not priced. For the leading edge, write "LE".'))
        return False

    def _category(self, index: int, remarks: Remarks) -> int | None:
        cell = self._cells["severity"][index]
        if (category := category_of(cell)) is None:
            return None
        if category > WORST_GRADE:
            raise self._table.error(index, f'the category is "{cell}", but must be from 1 to {WORST_GRADE}')
        if grade_of(cell) is None:
            remarks.append((index, f'"{cell}" was taken as category {category:g} of {WORST_GRADE}.'))
        return math.ceil(category)

    def _severity(self, index: int, remarks: Remarks) -> tuple[tuple[float, ...], float]:
        """Gives the sizes of a row's erosion, and how far off its class may be."""
        if not np.isnan(self._sizes[index]).any():
            return tuple(self._sizes[index].tolist()), STATED_CLASS_SD
        described = self._filled(index, KINDS)
        if (erosion_class := self.stated_class(index)) is not None:
            class_sd = STATED_CLASS_SD
        elif (erosion_class := class_shown(*described)) is not None:
            class_sd = WORDED_CLASS_SD
            remarks.append((index, f'"{": ".join(described)}" was taken as Task 46 class {erosion_class}.'))
        elif (category := self._category(index, remarks)) is not None:
            erosion_class, class_sd = CLASS_OF_CATEGORY[category], ASSUMED_CLASS_SD
            assumed = f"Task 46 class {erosion_class} was assumed for category {category}, give or take one"
            remarks.append(
                (index, f'{assumed}. A category is not an erosion class: a column "Task 46 class" settles it.')
            )
        elif names_coating(self.kind(index)):
            erosion_class, class_sd = 1, ASSUMED_CLASS_SD
            remarks.append((index, f'Task 46 class 1 was assumed for "{self.kind(index)}", give or take one.'))
        else:
            way_out = f'Give a "Task 46 class", the layer that shows, or a category from 1 to {WORST_GRADE}'
            raise self._table.error(index, f"nothing says how deep the erosion is. {way_out}")
        return tuple(sizes_of(np.array([erosion_class]))[0].tolist()), class_sd

    def _eroded_extent(self, index: int, blade: Blade, remarks: Remarks) -> tuple[float, float]:
        inner_m, length_m = self._extent(index, blade, remarks, is_priced=True)
        if inner_m is None:
            raise self._table.error(index, "the erosion has no distance from the root or the tip, so it has no price")
        if length_m is None:
            if "length" not in self._table and "end" not in self._table:
                why = f"The erosion in row {self._table.row(index)} needs one, as findings are never joined."
                raise self._table.lacking("length", f'{why} Head it "Length (m)", or give "Start (m)" and "End (m)".')
            length_m = UNSTATED_LENGTH_M
            remarks.append((index, f"the erosion has no length, so {length_m:g} m was assumed. It may cost far more."))
        return min(inner_m, blade.tip_radius_m - length_m), length_m  # the hub's radius may be less than we take it for

    def _read(self, column: str, index: int, remarks: Remarks, is_priced: bool) -> list[Amount]:
        amounts = self._amounts[column][index] if column in self._amounts else []
        if not all(math.isfinite(each.value) for each in amounts) or (column == "length" and len(amounts) > 1):
            problem = f'"{self._table.heading(column)}" is "{self._cells[column][index]}", which is not a length'
            if is_priced:
                raise self._table.error(index, problem)
            remarks.append((index, f"{problem}, and was left out."))
            return []
        if any(each.unit is None and each.value for each in amounts):
            remarks.append((index, f'"{self._table.heading(column)}" has no unit, and was taken to be in metres.'))
        return amounts

    def _extent(self, index: int, blade: Blade, remarks: Remarks, is_priced: bool) -> Extent:
        """Gives where a row's finding lies, and refuses one that is clearly off the blade."""
        table, hub_m, tip_m = self._table, float(blade.edges_m[0]), blade.tip_radius_m
        first = next((column for column in DISTANCES if self._filled(index, [column])), None)
        ends = [
            (column, each)
            for column in (first, "end")
            if column
            for each in self._read(column, index, remarks, is_priced)
        ]
        length_m = (
            next((each.metres(tip_m - hub_m) for each in self._read("length", index, remarks, is_priced)), 0) or None
        )
        if length_m and length_m > tip_m:
            raise table.error(index, f"it is {length_m:g} m long, on a blade of {tip_m - hub_m:.1f} m. Check its unit")
        if not ends:
            return Extent(None, length_m)
        headings = [table.heading(column) for column, _ in ends]
        stated = next(filter(None, map(origin_in, [self._cells["origin"][index], *headings])), None)
        if stated is None and not ends[0][1].origin:
            remarks.append((index, f'"{headings[0]}" was taken to be measured from {Origin.ROOT}.'))
        origins = [each.origin or origin_in(table.heading(column)) or stated or Origin.ROOT for column, each in ends]
        radii_m = [self._radius_m(index, each, origin, blade) for (_, each), origin in zip(ends, origins, strict=True)]
        if (span_m := max(radii_m) - min(radii_m)) > 0:
            if length_m and abs(span_m - length_m) > max(0.1 * span_m, RANGING_ERROR * tip_m):
                remarks.append((index, "its length is not the distance between its ends, which were taken."))
            return Extent(min(radii_m), span_m)
        if length_m is None:
            return Extent(radii_m[0], None)
        # The share of the length that lies before the stated point, as seen from the origin.
        before = 1.0 if ends[0][0] == "end" else 0.5 if is_middle(headings[0]) else 0.0
        inner_m = radii_m[0] - length_m * (1 - before if origins[0] is Origin.TIP else before)
        # The hub's radius is only a guess, and a distance may be that of the middle without saying so.
        error_m, beyond_m = RANGING_ERROR * tip_m, inner_m + length_m - tip_m
        if inner_m < -error_m or beyond_m > error_m + hub_m + (0 if before else length_m / 2):
            problem = f"{length_m:g} m from there runs off the blade, which is {tip_m - hub_m:.1f} m long"
            raise table.error(index, f'{problem}. Check the units. If the distance is where it ends, head it "End"')
        if beyond_m > error_m:
            remarks.append((index, "from that distance on it would pass the tip, so it was taken to end there."))
            inner_m -= beyond_m
        return Extent(inner_m, length_m)

    def _radius_m(self, index: int, amount: Amount, origin: Origin, blade: Blade) -> float:
        hub_m, tip_m = float(blade.edges_m[0]), blade.tip_radius_m
        metres = amount.metres(tip_m if origin is Origin.CENTRE else tip_m - hub_m)
        if metres > (1 + RANGING_ERROR) * tip_m:
            problem = f"{metres:g} m from {origin} is off the blade, as the rotor's radius is {tip_m:g} m"
            raise self._table.error(index, f"{problem}. Check the unit, and the turbine's type")
        return {Origin.ROOT: hub_m + metres, Origin.TIP: tip_m - metres, Origin.CENTRE: metres}[origin]
