"""This module tells what an inspector's words mean: a finding's type, its side, its depth and its category.

It knows English, and the common words of German, French, Spanish and Danish.
"""

import re
import unicodedata
from enum import Enum, auto
from functools import lru_cache


class Damage(Enum):
    """A `Damage` is what a finding's type comes to."""

    NONE = auto()
    NOT_INSPECTED = auto()
    EROSION = auto()
    SURFACE = auto()  # such as a chip, which is erosion only if it is on the leading edge
    EROSION_AND_OTHER = auto()
    OTHER = auto()
    UNKNOWN = auto()


MOST_CHARACTERS = 400  # of a cell that are read
ROOT = r"root|wurzel|flansch|\b(?:hub|flange|nabe|pied|racine|emplanture|moyeu|raiz|buje|rod|roden)\b"
TIP = r"spitze|\b(?:tip|tippen|bout|pointe|extremite|punta|spids|spidsen)\b"
_PROTECTION = r"\blep\b|protec|schutz|beskyt|\btapes?\b|folie|\bfoil|\bfilm|\bcinta|soft ?shell"
_LEADING = (
    r"\b(?:le|l e|lee|lep|ler|vk|ba)\b|leading|\bnose|vorderkante|\bnase|anstromkante|eintrittskante|attaque|ataque"
    r"|forkant"
)
_ELSEWHERE = (
    r"\b(?:te|t e|ps|ss|p s|s s|hk|ds|bf|bs|ww|lw|hp|lp)\b|trailing|pressure|suction|windward|leeward|upwind|downwind"
    r"|hinterkante|endkante|druckseite|saugseite|fuite|intrados|extrados|salida|presion|succion|bagkant|tryk|suge"
    r"|\b(?:inside|internal|interior|innen|web|spar)\b"
)
_EROSION = r"erosi|erod|\b(?:lee|ler)\b|pitting|pitted|\bpits?\b|pin ?hole|lochfrass|nadelstich|piqure|picadura"
_SURFACE = (
    rf"{_PROTECTION}|coat|paint|chip|\bwear|\bworn|abrasi|peel|flak|gouge|filler|primer|putty|\bpore"
    r"|(?:laminate|fib(?:re|er)s?|glass) (?:is |are )?(?:exposed|visible|exposure)|(?:exposed"
    r"|bare) (?:laminate|fib|glass)"
    r"|beschicht|\black(?!\b of)|abplatz|abrieb|verschleiss|spachtel|peinture|revetement|usure|eclat|ecaill"
    r"|pintura|recubrim|desgaste|desconch|maling|\bslid\b|afskal"
)
_LOOSE = r"delamin|de ?bond|disbond|ablos|decoll|despeg"  # of a coating or a tape, that is wear; else it is structural
_OTHER = (
    r"crack|split|fractur|ruptur|riss(?:e|bildung)?\b|fissur|grieta|fisura|revne|lightning|strike|scorch|burn|\blps\b"
    r"|re[cz]ept|blitz|foudre|\brayo|\blyn|contamin|\bdirt|\boil|grease|soil|insect|\bbugs?\b|stain"
    r"|discolo|mould|\bmold"
    r"|algae|schmutz|\bol\b|\bfett|salissure|encrass|huile|suciedad|aceite|snavs|\bolie|vortex|\bvgs?\b|serrat|gurney"
    r"|spoiler|drain|\bice\b|icing|bond ?line|wrinkle|buckl|corro[sd]|\brust|\bbolt|collar|\brepair|repar"
)
_UNCLEAR_CAUSE = rf"{_LOOSE}|scratch|kratzer|rayure|\bholes?\b|\bvoids?\b|\bdents?\b|impact|structur"
_NEGATED = (
    r"\b(?:no|not|without|kein\w*|ohne|sans|aucune?|pas d[e]?|sin|ningun\w*|ingen|uden) "
    r"(?:(?:visible|exposed|signs? of|sichtbar\w*|significant|relevant|leading edge|le|glass) )*\w+"
    r"(?: (?:or|nor) \w+)?(?: (?:found|observed|detected|seen|noted|visible|exposed|showing|festgestellt|constate\w*))?"
    r"|\b(?:\w+ )?\w+ (?:is |still )?(?:not (?:yet )?(?:exposed|visible|reached|found|seen|observed|damaged)"
    r"|intact|intakt|undamaged)"
    r"|\b(?:lep|coating|laminate|blade|tape) (?:is )?(?:ok|good|installed)\b"
    r"|\brepair (?:is )?(?:advised|recommended|needed|required)|\b(?:needs?|requires?|recommend) repair"
)
_NOT_INSPECTED = (
    r"\b(?:not|no|un|nicht|non|sin|ikke) ?(?:inspe[ckz]|inspi|acces|gepruft|data\b|images?\b|photos?\b|flown|surveyed)"
)
_CLEAN = (
    r"none|nil|nad|nothing(?: found| to report)?|ok(?:ay)?|all ok|clean|sound|good(?: condition)?|undamaged|intact"
    r"|(?:damage|defect) free|i o|o b|in ordnung|mangelfrei|schadensfrei|keine?|ras|r a s|neant|aucun|ninguno|ingen"
)
_FAULT = (  # whose absence is good news, unlike that of a part
    r"damage|defect|finding|issue|anomal|fault|observ|remark|erosi|crack|wear|intact|intakt|\bok\b|good|schad|mangel"
    r"|befund|auffall|defaut|dommage|degat|dano|hallazgo|skade|fejl"
)
_LAMINATE = r"lamina|fib(?:re|er|ra)|glass|\b(?:gfk|grp|gfrp|ply|plies)\b|faser|gelege|stratifie"
_THROUGH = r"\b(?:through|penetrat\w*|into|durch|travers\w*|traves|gennem)"
# The deepest first. The classes are those of IEA Wind Task 46.
_DEPTHS = (
    (
        5,
        (
            r"structural lamina|open (?:leading edge|le\b)|\b(?:leading edge|le) open|core (?:exposed"
            r"|visible)|through hole"
        ),
    ),
    (4, rf"{_THROUGH} (?:(?:the|first|outer|st|das|le|du|del) )*(?:{_LAMINATE})|\blaminate? ?(?:damage|eroded|schad)"),
    (3, rf"\b(?:{_LAMINATE})|faser"),
    (
        2,
        (
            rf"filler|putty|primer|spachtel|grundier|mastic|enduit|masilla|spartel|{_THROUGH} (?:the )?(?:top"
            r"|gel|coat|paint)"
        ),
    ),
    (2, r"pitting|pitted|\bpits?\b|gouge|lochfrass|picadura"),
    (1, r"pin ?hole|\bpore|nadelstich|piqure|(?:top|gel) ?coat|decklack|deckschicht|superfici"),
)
_CATEGORIES = (
    (1, r"cosmetic|very low|negligible|kosmetis\w+|cosmeti\w+"),
    (2, r"low|minor|light|slight|gering|leicht|niedrig|faible|mineure?|leve|baj[ao]|lav"),
    (3, r"medium|moderate|mittel|moyen(?:ne)?|moderee?|medi[ao]|moderad[ao]|middel"),
    (4, r"high|major|serious|severe|hoch|schwer|elevee?|majeure?|alt[ao]|grave|høj|alvorlig"),
    (5, r"critical|very high|kritis\w+|critique|critic[ao]"),
)
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4, "v": 5}
_GRADE = re.compile(
    r"(?:(?:[ck]at|sev|cl|kl|lev|lvl|niv|gra|stu|iea|task ?46|[cksl](?![^\W\d]))[^\W\d]*[\s.:#-]*)*?"
    r"(\d{1,3}(?:[.,]\d+)?|(?:iv|v|i{1,3})\b)(?:\s*(?:-|–|to|or)\s*(\d)|\s*/\s*5)?(?:[\s:(–-]+[^\W\d]\D*|[+-])?"
)
_BLANK = re.compile(r"(?i)[-–—?./]*|#?n[./]? ?[ad]\.?|k\.? ?a\.?|nan|null|none|unknown|tb[cd]|not applicable")


@lru_cache(maxsize=4096)
def plain(text: str) -> str:
    """Gives the words of a heading or a cell, in lower case and without accents."""
    bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text[:MOST_CHARACTERS]))
    return " ".join(re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bare).casefold()))


def is_blank(cell: str) -> bool:
    """Tells whether the cell is empty, or says that it has no value."""
    return bool(_BLANK.fullmatch(cell))


def is_leading_edge(text: str) -> bool | None:
    """Tells whether the text names the leading edge, alone or as in "PS/LE". Gives None if it names no side."""
    if re.search(_LEADING, plain(re.sub(r"\b(?:le|Le)(?= [a-zé]{4})", "", text))):  # not French's article
        return True
    return False if re.search(_ELSEWHERE, plain(text)) else None


@lru_cache(maxsize=4096)
def damage_of(kind: str, *details: str) -> Damage:
    """Tells what a finding is, from its type and whatever says more of it."""
    filled = [text for text in (kind, *details) if not is_blank(text)]
    said = " ; ".join(filter(None, map(_affirmed, filled)))
    first = plain(filled[0] if filled and plain(kind) != "none" else kind)
    if re.search(_NOT_INSPECTED, first):
        return Damage.NOT_INSPECTED
    is_clean = re.fullmatch(_CLEAN, first) or (re.search(_FAULT, first) and not _affirmed(first))
    erosion, surface, other = (re.search(pattern, said) for pattern in (_EROSION, _SURFACE, _OTHER))
    if is_clean and not (erosion or other):
        return Damage.NONE
    if other:
        return Damage.EROSION_AND_OTHER if erosion and erosion.start() < other.start() else Damage.OTHER
    if erosion:
        return Damage.EROSION
    loose = re.search(_LOOSE, said)
    if surface and (not loose or surface.start() < loose.start() or re.search(_PROTECTION, said)):
        return Damage.SURFACE
    return Damage.OTHER if re.search(_UNCLEAR_CAUSE, said) else Damage.UNKNOWN


def names_coating(text: str) -> bool:
    """Tells whether the text names the coating, which as a type says little of how deep the damage is."""
    return bool(re.search(r"coat|paint|\black|beschicht|peinture|revetement|pintura|recubrim|maling", plain(text)))


def is_repaired(status: str) -> bool:
    return bool(re.fullmatch(r"repaired|closed|fixed|resolved|repariert|behoben|reparee?|reparad[ao]", plain(status)))


def is_spot(text: str) -> bool:
    """Tells whether the text names damage of one spot, such as a chip."""
    return bool(re.search(r"chip|gouge|abplatz|eclat|desconch", plain(text)))


def class_shown(*texts: str) -> int | None:
    """Gives the erosion class that these texts name, or that the deepest layer in them shows."""
    if numbered := re.search(r"(?i)(?:erosion|task ?46|iea)\W*class\W*([0-5])\b", " ".join(texts)):
        return int(numbered[1])
    said = " ; ".join(map(_affirmed, texts))
    return next((erosion_class for erosion_class, pattern in _DEPTHS if re.search(pattern, said)), None)


def grade_of(cell: str) -> float | None:
    """Gives the number in such cells as "3", "Cat 3", "III" and "3 - Medium", and the higher one of "2-3"."""
    if not (found := _GRADE.fullmatch(cell[:100].casefold())):
        return None
    return max(float(_ROMAN.get(each) or each.replace(",", ".")) for each in found.groups() if each)


def category_of(cell: str) -> float | None:
    """Gives a category from its number, or from a word such as "minor" on the usual scale of 1 to 5."""
    named = (category for category, pattern in _CATEGORIES if re.fullmatch(pattern, plain(cell)))
    return next(named, None) if (grade := grade_of(cell)) is None else grade


def _affirmed(text: str) -> str:
    """Gives the plain words without what they deny, such as "no laminate exposed"."""
    clauses = (re.sub(_NEGATED, "", plain(clause)).strip() for clause in re.split(r"[,;.]\s", text[:MOST_CHARACTERS]))
    return " ; ".join(filter(None, clauses))
