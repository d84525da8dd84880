"""This module reads a table of stations: radii along each blade, between which the erosion is interpolated."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from adapters.site.blade_names import NamedBlades
from adapters.site.finding_words import Damage, category_of, is_spot
from adapters.site.findings import ASSUMED_CLASS_SD, WORST_GRADE, BladeFindings, Findings, Remarks, stated_sizes
from adapters.site.inspection_columns import SIZE_SPELLINGS
from adapters.site.lengths import METRES, Origin, origin_in, unit_in
from adapters.site.strict_table import SmallTable
from twin.base.errors import InputError
from twin.base.events import STATED_CLASS_SD
from twin.operations.inspection import ErodedStretch, Inspection
from twin.physics.blade import Blade
from twin.physics.delamination import SEVERITY_SIZES

MOST_SPOT_R = 0.05  # two chips that are further apart are not the ends of one
_GIVE_LENGTHS = 'For separate findings, give each one row, with a column "Length (m)".'


class Stations:
    """A `Stations` holds each row's radius and sizes. Where rows have a side or a type, it joins only erosion."""

    def __init__(self, table: SmallTable, findings: Findings) -> None:
        self._table, self._findings, self._ids = table, findings, table.text("id")
        blank = np.nan if self._findings.tells_kinds_apart else None
        if "r_over_R" in table:
            whole = 100 if table.unit("r_over_R") == "%" else 1
            self._radii = np.array(table.numbers("r_over_R", 0, whole, blank)) / whole
        elif "radius_m" in table and not np.all(np.array(radii := table.numbers("radius_m", 0, blank=blank)) <= 1):
            self._radii = np.array(radii) * METRES.get(unit_in(table.heading("radius_m")) or "m", 1.0)
        else:
            way_out = (
                'Give "Distance from root (m)" and "Length (m)", or "r_over_R", or "radius_m" from the rotor\'s centre.'
            )
            raise table.lacking("r_over_R", way_out)
        if "radius_m" in table and origin_in(table.heading("radius_m")) is Origin.TIP:
            raise table.lacking("length", f"A radius is from the rotor's centre. {_GIVE_LENGTHS}")
        has_classes = "severity" in table or "erosion_class" in table
        if not has_classes and (missing := [name for name in SIZE_SPELLINGS if name not in table]):
            raise InputError(
                f"{table.name}: lacks the column {missing[0]}. Give su_pct, sl_pct and depth_pct, or severity."
            )
        self._sizes = stated_sizes(table, np.nan if has_classes else blank)
        if findings.tells_kinds_apart:
            categories = map(category_of, table.text("severity"))
            self._severities = [np.nan if each is None else float(each) for each in categories]
        else:
            self._severities = table.numbers("severity", 0, WORST_GRADE, blank=np.nan)

    def found(self, rows: Sequence[int], blades: NamedBlades, blade: Blade, remarks: Remarks) -> BladeFindings:
        """Gives what these rows found on a rotor with this blade."""
        findings, priced, listed = self._findings, list(rows), list[int]()
        if findings.tells_kinds_apart:
            priced, listed = findings.sorted_out(rows, remarks)
            sound = [index for index in rows if findings.damage(index) is Damage.NONE and self._radii[index] >= 0]
            priced += sound  # as stations that end the damage
        stations = {index: self._station(index, blade, remarks) for index in priced}
        erosion = Inspection([], [])
        for place, name in enumerate(blades.names):
            own = sorted((index for index in priced if place in blades.of_row[index]), key=lambda i: stations[i][0])
            table = np.array([stations[index] for index in own]).reshape(-1, 4)
            stretches = self._separate(own, table, remarks) if findings.tells_kinds_apart else []
            if not stretches:
                self._check(own, table, name, remarks)
            erosion.rows.append(table[:0] if stretches else table)
            erosion.stretches.append(stretches)
        class_sd = ASSUMED_CLASS_SD if any(map(self._may_be_category, priced)) else STATED_CLASS_SD
        return BladeFindings(erosion, class_sd, [findings.other(index, blades, blade, remarks) for index in listed])

    def _may_be_category(self, index: int) -> bool:
        """Tells whether the row's class is its severity, in a table where that also grades other findings."""
        findings = self._findings
        is_graded = np.isnan(self._sizes[index]).any() and self._severities[index] > 0
        return bool(findings.has_types and is_graded and findings.stated_class(index) is None)

    def _station(self, index: int, blade: Blade, remarks: Remarks) -> list[float]:
        """Gives a row's r/R and its three sizes, which are those of its class if it lacks one."""
        table, sizes = self._table, self._sizes[index]
        whole = 1.0 if "r_over_R" in table else blade.tip_radius_m
        if np.isnan(self._radii[index]):
            raise table.error(index, "the erosion has no radius")
        if self._radii[index] > whole * (1 + 1e-12):
            raise table.error(index, f"radius_m is {self._radii[index]:g}, but must be between 0 and {whole:g}")
        if self._findings.tells_kinds_apart and self._findings.damage(index) is Damage.NONE:
            sizes = SEVERITY_SIZES[0]
        elif np.isnan(sizes).any():
            stated = self._findings.stated_class(index)
            if (erosion_class := self._severities[index] if stated is None else stated) not in range(WORST_GRADE + 1):
                raise table.error(index, f"it needs all three sizes, or a whole severity class from 0 to {WORST_GRADE}")
            sizes = SEVERITY_SIZES[int(erosion_class)]
        if self._may_be_category(index):
            assumed = f'"{table.heading("severity")}" was assumed to be the Task 46 class, give or take one'
            remarks.append((index, f"{assumed}. A contractor's category is not an erosion class."))
        return [min(self._radii[index] / whole, 1.0), *sizes]

    def _separate(self, own: list[int], stations: np.ndarray, remarks: Remarks) -> list[ErodedStretch]:
        """Gives a blade's rows as separate findings, if they are the two ends of each.

        That shows in their ids, or in pairs of like rows that are further apart than both are long.
        """
        if len(own) < 4 or len(own) % 2:
            return []
        inner, outer, ids = stations[::2], stations[1::2], [self._ids[index] for index in own]
        lengths_r, gaps_r = outer[:, 0] - inner[:, 0], inner[1:, 0] - outer[:-1, 0]
        have_own_ids = ids[::2] == ids[1::2] and 2 * len(set(ids)) == len(ids)
        if not (have_own_ids or ((inner == outer)[:, 1:].all() and (gaps_r > lengths_r[1:] + lengths_r[:-1]).any())):
            return []
        remarks += [(index, "each two rows were taken as the ends of a separate finding.") for index in own]
        return [ErodedStretch(a[0], b[0], tuple(np.maximum(a, b)[1:])) for a, b in zip(inner, outer, strict=True)]

    def _check(self, own: list[int], stations: np.ndarray, name: str, remarks: Remarks) -> None:
        """Refuses a blade's rows that cannot be interpolated, or that are clearly separate findings."""
        table, findings = self._table, self._findings
        if not stations[:, 1:].any() and findings.tells_kinds_apart:
            return
        for (inner, outer), gap_r in zip(pairwise(own), np.diff(stations[:, 0]), strict=True):
            if gap_r == 0:
                raise table.error(outer, f"blade {name} already has this radius in row {table.row(inner)}")
            are_spots = is_spot(findings.kind(inner)) and is_spot(findings.kind(outer)) and gap_r > MOST_SPOT_R
            if are_spots or self._ids[inner] != self._ids[outer]:
                problem = f"it and row {table.row(inner)} are separate findings, and have no lengths"
                raise table.error(outer, f"{problem}. {_GIVE_LENGTHS}")
        if len(own) == 1 and stations[:, 1:].any():
            raise table.error(own[0], f"it is blade {name}'s only row, so the damage has no length. Add where it ends")
        if findings.tells_kinds_apart:
            remarks += [
                (index, f"a blade's erosion was taken to run from row to row. {_GIVE_LENGTHS}") for index in own
            ]
