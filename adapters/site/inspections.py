"""This module reads an inspection table, of one turbine or of a whole farm, as each turbine's visits.

Its rows are either findings as contractors deliver them (findings.py), or stations along each blade (stations.py).
"""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from adapters.scada import ReadOptions, squash
from adapters.signals import matching
from adapters.site.blade_names import name_blades
from adapters.site.finding_words import Damage, is_blank
from adapters.site.findings import Findings, Remarks, most_urgent_first
from adapters.site.inspection_columns import DISTANCES, KINDS, SIDES, SIZE_SPELLINGS, lists_findings, open_inspection
from adapters.site.lengths import Origin, is_middle, origin_in
from adapters.site.stations import Stations
from adapters.tables import Table
from twin.base.errors import InputError
from twin.base.events import OtherFinding
from twin.base.units import DAY_US, iso_date
from twin.operations.inspection import Inspection
from twin.physics.blade import Blade

ONE_VISIT_DAYS = 30
SHOWN_ROWS, SHOWN_TURBINES = 6, 12
_MEANINGS = {
    "severity": "category",
    "erosion_class": "Task 46 class",
    "from_root": "distance from the root",
    "from_tip": "distance from the tip",
    "radius_m": "radius",
    "r_over_R": "radius",
}


class Visit(NamedTuple):
    """A `Visit` is one inspection of one turbine."""

    time_us: int | None  # the start of its first day
    blade_names: list[str]
    erosion: Inspection
    class_sd: float
    others: tuple[OtherFinding, ...] | None  # the most urgent first, or None where the table is of erosion alone
    remarks: Remarks

    @property
    def date(self) -> str | None:
        return None if self.time_us is None else iso_date(self.time_us // DAY_US)


class InspectionTable:
    """An `InspectionTable` holds a file or a frame, and gives the visits of each turbine in it."""

    def __init__(self, source: Path | Table, options: ReadOptions) -> None:
        self._table = table = open_inspection(source, options)
        self.name, self.lists_findings, self._remarks = table.name, lists_findings(table), Remarks()
        if self.lists_findings:
            table.leave_out("id")
        else:
            self._keep_columns_of_stations()
        self._findings = Findings(table)
        self._reader = self._findings if self.lists_findings else Stations(table, self._findings)
        self._turbines, self._blades, self._dates = (table.text(each) for each in ("turbine", "blade", "date"))
        self._days, self.date_problem = self._read_days()
        self._rows = self._rows_of_findings() if self.lists_findings else list(range(len(table)))
        self.turbines = sorted({self._turbines[index] for index in self._rows} - {""})

    def notes(self, visits: Iterable[Visit]) -> list[str]:
        """Gives notes on how the table was read, and on what was assumed for these visits."""
        table, rows = self._table, dict[str, set[int]]()
        for index, text in [*self._remarks, *(remark for visit in visits for remark in visit.remarks)]:
            rows.setdefault(text, set()).add(table.row(index))
        remarks = [f"{self.name}, {_row_numbers(sorted(numbers))}: {text}" for text, numbers in rows.items()]
        return [*table.notes, *self._columns_taken(), *table.unused_notes(), *remarks]

    def choose(self, name: str | None) -> tuple[str | None, list[str]]:
        """Gives the table's name for the one turbine that is meant, or None if it names none, and notes."""
        own = matching(name, self.turbines) if name else None
        if own is not None or not self.turbines:
            return own, []
        only, *more = self.turbines
        if more or (name and self.lists_findings and _numbers_in(name) != _numbers_in(only)):
            way_out = f"None of them is {name}." if name else f"Choose one: --turbine {only}"
            raise InputError(f"{self.name}: has rows for {', '.join(self.turbines[:SHOWN_TURBINES])}. {way_out}")
        return only, [f"{self.name}: its rows are for {only}, and were taken for {name}."] if name else []

    def visits(self, turbine: str | None, blade: Blade) -> list[Visit]:
        """Gives the visits of one of `turbines`, or of the only one if it names none, the earliest first."""
        rows = [index for index in self._rows if self._turbines[index] in ("", turbine)]
        named = [self._blades[index] for index in rows]
        visits = []
        for day, own in self._by_visit(rows).items():
            remarks = Remarks()
            blades = name_blades(self._table, {index: self._blades[index] for index in own}, blade.count, named)
            erosion, class_sd, others = self._reader.found(own, blades, blade, remarks)
            listed = tuple(sorted(others, key=most_urgent_first)) if self._findings.tells_kinds_apart else None
            visits.append(Visit(day and day * DAY_US, blades.names, erosion, class_sd, listed, remarks))
        return visits

    def visit_at(self, turbine: str | None, blade: Blade, time_us: int | None) -> tuple[Visit, list[str]]:
        """Gives the turbine's visit of about that time, or its latest, with a note where that is a choice."""
        *earlier, latest = visits = self.visits(turbine, blade)
        whose, dates = f"{self.name}: {turbine or 'the turbine'}", ", ".join(str(each.date) for each in visits)
        if time_us is None or latest.time_us is None:
            return latest, [f"{whose} was inspected on {dates}. The latest visit was taken."] if earlier else []
        nearest = min(visits, key=lambda each: abs((each.time_us or 0) - time_us))
        if abs((nearest.time_us or 0) - time_us) <= (ONE_VISIT_DAYS + 1) * DAY_US:
            return nearest, [f"{whose} was inspected on {dates}. The visit of {nearest.date} was taken."] * bool(
                earlier
            )
        if earlier:
            raise InputError(
                f"{whose} has several inspections, on {dates}, but none near {iso_date(time_us // DAY_US)}"
            )
        return latest, [f"{whose} was inspected on {dates}, but that counts as of {iso_date(time_us // DAY_US)}."]

    def _keep_columns_of_stations(self) -> None:
        table = self._table
        unused = {*DISTANCES, "site", "origin", "unit", "layer"} - {"r_over_R" if "r_over_R" in table else "radius_m"}
        if "type" not in table and "side" not in table:
            unused |= {"status", "id", *(["erosion_class"] if "severity" in table else [])}
        table.leave_out(*unused)

    def _read_days(self) -> tuple[list[int | None], str | None]:
        """Gives each row's day. One date for the whole table need not be readable, and then the reason is given."""
        table = self._table
        try:
            times_us = table.times_us("date", required=False, as_written=True) if any(self._dates) else []
        except InputError as error:
            if len(set(zip(self._turbines, self._dates, strict=True))) > len(set(self._turbines)):
                raise
            return [None] * len(table), str(error)
        return [time_us and time_us // DAY_US for time_us in times_us] or [None] * len(table), None

    def _rows_of_findings(self) -> list[int]:
        """Gives the rows that tell of an inspection, and settles each one's turbine."""
        table, turbines, rows = self._table, self._turbines, list[int]()
        sites, site_of, is_farm = table.text("site"), dict[str, str](), any(self._turbines)
        for index in range(len(table)):
            says_nothing = self._findings.is_empty(index) and not (self._days[index] or self._blades[index])
            if says_nothing or self._findings.damage(index) is Damage.NOT_INSPECTED:
                self._remarks.append((index, "it tells of no inspection, and was left out."))
                continue
            if is_farm and is_blank(turbines[index]):  # as a spreadsheet's merged cells leave it
                if not rows or rows[-1] != index - 1:
                    raise table.error(index, "it names no turbine")
                turbines[index] = turbines[rows[-1]]
                self._blades[index] = self._blades[index] or self._blades[rows[-1]]
                self._days[index] = self._days[index] or self._days[rows[-1]]
                self._remarks.append((index, "an empty turbine, blade or date was taken from the row above."))
            turbines[index] = matching(turbines[index], site_of) or turbines[index]
            site = site_of[turbines[index]] = site_of.get(turbines[index]) or sites[index]
            if sites[index] and squash(sites[index]) != squash(site):
                raise table.error(
                    index, f"{turbines[index]} is at both {site} and {sites[index]}. Give one farm in a file"
                )
            rows.append(index)
        if not rows:
            raise InputError(f"{self.name}: tells of no inspection")
        return rows

    def _by_visit(self, rows: list[int]) -> dict[int | None, list[int]]:
        """Gives a turbine's rows by the first day of their visit."""
        first_days: list[int] = []
        for day in sorted({day for index in rows if (day := self._days[index])}):
            if not first_days or day - first_days[-1] > ONE_VISIT_DAYS:
                first_days.append(day)
        if len(first_days) <= 1:
            return {next(iter(first_days), None): rows}
        visits: dict[int | None, list[int]] = {day: [] for day in first_days}
        for index in rows:
            if (day := self._days[index]) is None:
                raise self._table.error(index, "it has no date, and the turbine has several inspections")
            visits[max(first for first in first_days if first <= day)].append(index)
        return visits

    def _columns_taken(self) -> list[str]:
        """Gives notes on what each column of a table of findings was taken for, and on how distances were read."""
        table = self._table
        if not self.lists_findings:
            return []
        columns = ("site", "turbine", "blade", "date", *DISTANCES, "end", "length", "unit", "origin", *SIDES, *KINDS)
        taken = [each for each in (*columns, "severity", "erosion_class", "status", *SIZE_SPELLINGS) if each in table]
        meanings = ", ".join(f'"{table.heading(each)}" as the {_MEANINGS.get(each, each)}' for each in taken)
        notes = [f"{self.name}: took {meanings}."]
        if self.date_problem:
            notes.append(f"The date was left out. {self.date_problem}")
        for heading in [table.heading(each) for each in DISTANCES if each in table][:1]:
            origin = origin_in(heading) or Origin.ROOT
            onward = "toward the root" if origin is Origin.TIP else "toward the tip"
            note = f'{self.name}: "{heading}" is from {origin}'
            if "end" not in table and "length" in table and not is_middle(heading):
                note += f", and was taken as where a finding starts, with its length {onward}"
            notes += [f"{note}. Findings are never joined."] * ("origin" not in table)
        return notes


def _numbers_in(name: str) -> list[str]:
    return [number.lstrip("0") for number in re.findall(r"\d+", name)]


def _row_numbers(numbers: list[int]) -> str:
    more = f" and {len(numbers) - SHOWN_ROWS} more" if len(numbers) > SHOWN_ROWS else ""
    return f"row{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:SHOWN_ROWS]))}{more}"
