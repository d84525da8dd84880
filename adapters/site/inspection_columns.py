"""This module finds the columns of an inspection table, by their headings and, where those mislead, by their cells."""

import re
from collections.abc import Callable
from pathlib import Path

from adapters.scada import ReadOptions
from adapters.site.finding_words import ROOT, TIP, Damage, category_of, damage_of, is_blank, is_leading_edge, plain
from adapters.site.lengths import is_amount, unit_named
from adapters.site.strict_table import TURBINE, SmallTable, matcher
from adapters.tables import Table

SIZE_SPELLINGS: dict[str, tuple[str, ...]] = {"su_pct": ("su",), "sl_pct": ("sl",), "depth_pct": ("depth", "d_pct")}
DISTANCES = ("start", "from_root", "from_tip", "radius_m", "r_over_R", "distance")  # a row's first filled one counts
SIDES, KINDS = ("side", "second side"), ("type", "subtype", "layer")
_spelled = matcher(
    SIZE_SPELLINGS
    | {
        "turbine": TURBINE,
        "blade": (
            *(f"blade {word}" for word in ("no", "nr", "number", "id", "name", "position")),
            "blatt",
            "pale",
            "pala",
        ),
        "r_over_R": ("r/R",),
        "radius_m": ("radius", "r", "r_m"),
        "severity": ("class", "category", "severity class"),
        "date": ("time", "inspection date", "timestamp"),
    }
)
_FINDING = (
    r"(?:damage|defect|finding|anomaly|issue|fault|observation|schadens?|befund|mangel|defaut|dommage|dano|defecto"
    r"|skades?)"
)
_ITS = rf"(?:(?:{_FINDING}|erosion) ?)?"
_OF = rf"(?: (?:of|de|du|del|des|der|af))?(?: {_FINDING}s?)?"
_NUMBERED = r"(?:(?:n|no|nr|numero|id) (?:de |d )?)?"
_NAME = r"(?: ?(?:id|no|nr|num|number|nummer|name|label|tag|ref|code|letter|position|pos|colou?r|designation))*"
_SERIAL = rf" ?(?:serial|serien|s n|sn){_NAME}"
_TURBINE = r"(?:(?:wind ?)?turbine|wtg|wea|wec|wka|\w*anlagen?|eolienne|aerogenerador|aero|turbina|(?:vind)?mølle)"
_BLADE = r"(?:(?:rotor ?)?(?:blade|blatt)|pale|pala|vinge|flugel)"
_DISTANCE = (
    r"(?:abstand|\b(?:dist\w*|entfernung|afstand|pos|position|posicion|placering|location|radius|radial|span|z)\b)"
)
_FROM = rf"(?:{_DISTANCE}|\b(?:from|ab|fra|desde|depuis)\b)"
_ALONG = r"(?:(?:r|z|radius|span|distance|position) )?"
_LENGTH = r"(?:length|len|lange|laenge|longueur|longitud|largo|længde|laengde)"
_SIDE = r"(?:side|seite|cote|lado|cara|face|edge|surface|kante)"
# A heading is the column of the first pattern that it matches, and of two for a column the earlier pattern's is taken.
_HEADINGS = (
    ("erosion_class", r"(?:le |leading edge )?erosions? ?[ck]lasse?(?: .*)?|[ck]lass?e (?:d|de) erosion"),
    ("date", r"(?:(?:inspect\w+|insp|survey|flight|visit|capture) )?(?:date|day)(?: (?:time|utc|dd|mm|yy+))*"),
    ("date", r"(?:date|fecha|datum|dato) (?:\w+ )*(?:inspe\w+|survey\w*|visit\w*|flight)|fecha"),
    ("date", r"(?:inspect|survey|captur)ed(?: on| at)?|(?:inspektions|pruf|befund)? ?(?:datum|dato)"),
    ("date", r"(?:report|start) date"),
    ("", r".*(?:chord|width|breite|largeur|ancho|bredde|area|height|photo|image|camera|drone|gps|repair|cost).*"),
    ("", r".*\b(?:next|due|time|date)\b.*|(?:rotor|hub|tip) (?:radius|diameter)"),
    ("", r".*\b(?:file|rotor|sample|pixel|drop)s? (?:size|length)\b.*"),
    ("", rf"(?:total )?{_BLADE} ?(?:{_LENGTH}|size)|{_LENGTH} (?:of |de |de la )?{_BLADE}"),
    ("site", r"(?:site|(?:wind ?)?(?:farm|park)|project|plant|parc|parque)(?: name)?"),
    ("turbine", rf"{_NUMBERED}(?:{_TURBINE}|asset|tower|pad){_NAME}"),
    ("turbine", _TURBINE + _SERIAL),
    ("blade", rf"{_NUMBERED}{_BLADE}{_NAME}(?: a b c)?"),
    ("blade", _BLADE + _SERIAL),
    ("id", rf"{_FINDING} ?(?:id|no|nr|number|ref)"),
    ("origin", r"measured from|distance (?:from|reference)|reference point"),
    ("start", rf".*\b(?:starts?|begin|beginn|anfang|debut|inicio)\b.*|{_ALONG}(?:from|von|de|desde|fra)"),
    ("end", rf".*\b(?:ends?|ende|stop|fin|slut)\b.*|{_ALONG}(?:to|bis|a|hasta|til)"),
    ("length", rf"{_ITS}(?:(?:eroded|affected|span ?wise|radial|total|approx|estimated) )*{_LENGTH}{_OF}|l"),
    ("length", rf"(?:{_FINDING}|erosion|eroded|affected) span"),
    ("from_root", rf"(?=.*(?:{ROOT})).*{_FROM}.*"),
    ("from_tip", rf"(?=.*(?:{TIP})).*{_FROM}.*"),
    (
        "length",
        rf"{_ITS}(?:span ?wise |radial )?(?:extent|size|dimensions?|ausdehnung|grosse|taille|tamano)(?: l x w)?",
    ),
    ("length", rf".*\b(?:{_LENGTH}|extent|size)\b.*"),
    ("status", rf"{_ITS}status"),
    ("side", rf"(?:(?:{_BLADE}|{_FINDING}) ?)?{_SIDE}(?: (?:of|de|de la) {_BLADE})?(?: (?:le|te|ps|ss))*"),
    ("distance", rf".*(?:{_DISTANCE}|spanwise).*"),
    ("subtype", rf"{_ITS}(?:sub ?(?:type|category|tipo)|sous type|unter(?:typ|art|kategorie)|undertype){_OF}"),
    ("type", rf"{_FINDING} ?(?:type|typ|art|kind|name|bild)|(?:type|kind|nature|art|tipo)(?: \w+)? {_FINDING}s?"),
    ("type", rf"{_FINDING}s?|type|typ|art|tipo|kind|nature"),
    ("layer", r"(?:(?:affected|exposed|deepest) )?(?:material|layer|schicht|couche|capa)(?: \w+ed)?"),
    ("layer", r"(?:erosion|damage) (?:depth|stage)"),
    ("severity", rf"{_ITS}(?:severity|sev|criticality|schwere(?:grad)?|alvorlighed\w*)(?: \w+)?"),
    ("severity", rf"(?:gravite|severite|criticite|severidad|gravedad){_OF}"),
    ("severity", rf"{_ITS}(?:[ck]at|category|kategorie?|categorie|categoria|[ck]lass?e?){_OF}"),
    ("severity", rf"{_ITS}(?:classification|grade|level|rating){_OF}"),
    ("subtype", rf"{_ITS}(?:description|details?|beschreibung|descripcion|beskrivelse){_OF}"),
)
_TURBINE_CELL = re.compile(rf"(?i)(?:{_TURBINE}|wt|t)[\W_]*[a-z]?\d{{1,3}}")
_BLADE_CELL = re.compile(rf"(?i){_BLADE}[\W_]*[abc123]")
_OTHER_DATE = re.compile(r"next|due|repair|commission|install|manufact|deadline|close|warrant")
_LATER = 100  # added to a pattern's rank, so that an exact spelling goes first


def open_inspection(source: Path | Table, options: ReadOptions) -> SmallTable:
    """Opens an inspection table, with its columns found."""
    table = SmallTable(source, _column_of, [], options)
    _settle_measures(table)
    _settle_words(table)
    return table


def _settle_measures(table: SmallTable) -> None:
    """Corrects the columns of units, distances and lengths by their cells."""
    if "unit" in table and not _most(table, "unit", unit_named):
        _take_instead(table, "unit", "turbine")
    if "su_pct" not in table and "sl_pct" not in table and (lists_findings(table) or "type" in table):
        table.leave_out("depth_pct")  # a contractor's depth, which is in no chord's terms
    for column in ("start", "end", "distance"):
        others = table.spare_headed(_column_of, column)  # such as "Distance" beside a "Location" that holds sides
        while column in table and not _holds_distances(table, column):
            table.leave_out(column)
            table.take_spare(column, others[:1])
            others = others[1:]
    is_span = "distance" in table and re.fullmatch(r"span(?: \w{1,2})?", plain(table.heading("distance")))
    if is_span and any(column in table for column in DISTANCES[:-1]):  # beside a distance, that is a length
        _take_instead(table, "distance", "length")
    if all(map(is_blank, table.text("length"))):
        table.leave_out("length")


def _holds_distances(table: SmallTable, column: str) -> bool:
    cells = table.text(column)
    return any(map(is_amount, cells)) or (column == "end" and any(re.fullmatch(TIP, plain(cell)) for cell in cells))


def _settle_words(table: SmallTable) -> None:
    """Corrects the columns of sides, types and categories by their cells."""
    if not any(is_leading_edge(cell) is not None for cell in table.text("side")) and not lists_findings(table):
        table.leave_out("side")
    if (
        "type" in table
        and plain(table.heading("type")) in ("type", "typ")
        and not any(map(_is_kind, table.text("type")))
    ):
        table.leave_out("type")  # the turbine's, or the inspection's
    if _most(table, "severity", lambda cell: category_of(cell) is None and _is_kind(cell)):
        if "type" in table and "subtype" not in table:
            table.rename("type", "subtype")
        _take_instead(table, "severity", "type")
        table.take_spare("severity", table.spare_headed(_column_of, "severity")[:1])
    if lists_findings(table) or "type" in table or "side" in table:
        _take_by_cells(table)
    else:
        _take_signs_of_other_findings(table)
    if "severity" in table and plain(table.heading("severity")) == "class" and lists_findings(table):
        table.take_spare("severity", table.spare_headed(_column_of, "severity")[:1])  # which is surer to be a category


def lists_findings(table: SmallTable) -> bool:
    """Tells whether each row is a finding, and not a station between which the damage is interpolated."""
    has_stations = "r_over_R" in table or "radius_m" in table
    return "length" in table or "end" in table or (not has_stations and any(each in table for each in DISTANCES))


def _column_of(heading: str) -> tuple[int, str] | None:
    said = plain(heading)
    if said in ("unit", "units", "uom", "einheit"):
        return 0, "unit"
    if re.search(r"(?i)(?:task|\bt)[\W_]*46", heading) or "iea" in said.split():
        return (0 if re.search("[ck]lass", said) else 1), "erosion_class"
    if not {"start", "end"} & set(said.split()) and (spelled := _spelled(heading)):
        return spelled
    said = " ".join(word for word in said.split() if not unit_named(word))
    if len(said) > 60:
        return None
    found = ((rank, column) for rank, (column, pattern) in enumerate(_HEADINGS) if re.fullmatch(pattern, said))
    rank, column = next(found, (0, ""))
    return (_LATER + rank, column) if column else None


def _take_instead(table: SmallTable, column: str, meant: str) -> None:
    if meant in table:
        table.leave_out(column)
    else:
        table.rename(column, meant)


def _is_kind(cell: str) -> bool:
    return damage_of(cell) is not Damage.UNKNOWN


def _is_side(cell: str) -> bool:
    return len(cell.split()) <= 5 and is_leading_edge(cell) is not None and not _is_kind(cell)


def _most(table: SmallTable, column: str, fits: Callable[[str], object]) -> bool:
    return _most_of(table.text(column), fits)


def _most_of(cells: list[str], fits: Callable[[str], object]) -> bool:
    filled = [cell for cell in cells if not is_blank(cell)]
    return 2 * sum(bool(fits(cell)) for cell in filled) > len(filled)


def _take_signs_of_other_findings(table: SmallTable) -> None:
    """Takes a column of a table of stations that gives each row's type or side, if some are not of erosion."""
    table.leave_out("subtype")
    for number, cells in table.spare_cells().items():
        if len(cells) < len(table):
            continue
        if "side" not in table and all(map(_is_side, cells)) and not all(map(is_leading_edge, cells)):
            table.take_spare("side", [number])
        elif "type" not in table and all(map(_is_kind, cells)) and Damage.OTHER in map(damage_of, cells):
            table.take_spare("type", [number])


def _take_by_cells(table: SmallTable) -> None:
    """Takes columns of unknown headings that hold turbines, blades, sides, types or the date."""

    def is_damage(cell: str) -> bool:
        return damage_of(cell) not in (Damage.UNKNOWN, Damage.NONE) and "repair" not in cell.casefold()

    # A table's only date is the visit's, unless its heading names another.
    if "date" not in table and len(dated := table.spare_times()) == 1:
        table.take_spare("date", [n for n in dated if not _OTHER_DATE.search(plain(table.spare_heading(n)))])
    names = ("turbine", _TURBINE_CELL.fullmatch), ("blade", _BLADE_CELL.fullmatch)
    for column, fits in (*names, ("side", _is_side), ("second side", _is_side), ("type", is_damage)):
        if column not in table and not (column == "type" and "subtype" in table):
            table.take_spare(column, [n for n, cells in table.spare_cells().items() if _most_of(cells, fits)][:1])
