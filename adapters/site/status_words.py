"""This module tells from the words of a status log whether the turbine ran normally, and what hindered it."""

import re
from enum import Enum

from adapters.scada import StatusOptions
from twin.base.status import Hindrance


class Meaning(Enum):
    """A `Meaning` says what an entry of a status log shows of the turbine's running."""

    NORMAL = "normal"
    REMARK = "remark"  # changes nothing
    HELD_BACK = "held back"
    UNKNOWN = "unknown"


_REMARK = re.compile(r"info|warn|communication|hinweis|avertis|aviso")
_LIMITED = re.compile(r"curtail|derat|reduc.*power|power.*(reduc|limit)|noise|partial performance")
_ALL_CLEAR = re.compile(r"^(no|kein\w*|sans|sin) (active )?(faults?|errors?|alarms?|fehler|störung|défaut|fallos?)$")
_HELD_BACK = re.compile(
    r"abnormal|anormal|\b(not|no|non|out|nicht|kein\w*|au(ss|ß)er|hors|fuera|sin)\b|inoper|unavail|curtail|derat|"
    r"redu[cz]|limit|restrict|partial|noise|stop|fault|error|fail|alarm|trip|maint|manual|paus|idl|emergency|shut|"
    r"\bic(e|ed|ing)\b|standby|offline|disconn|störung|fehler|wartung|drossel|arr[eê]t|défaut|brid|parad|aver[ií]a|"
    r"fallo|故障|停|限|维护|异常"
)
_NORMAL = re.compile(
    r"\bok\b|normal|\brun(ning)?\b|operat|produ[ck]|generating|full performance|online|in service|grid.?connect|"
    r"betrieb|marche|marcha|en service|funcion|正常|发电|并网|運転"
)
_ICE = re.compile(
    r"\b(de|anti)?ic(e|ed|ing|y)\b|\bice(detect|throw)|\beis(?!en| ?man)|(ver|ent)eis(t|ung)|(blatt|rotor|glatt)eis\b|"
    r"givr|\bglace\b|verglas|hielo|\bhelad[ao]|escarcha|engelam|冰|氷"
)
# A broken or tested ice sensor, or the absence of ice, is no sign of ice.
_NOT_ICE = re.compile(
    r"^(?=.*(sensor|detector|capteur|détecteur|传感器))"
    r"(?=.*(fault|error|fail|defe[ck]t|test|comm|fehler|störung|défaut|fallo|aver[ií]a|故障))|"
    r"\b(no|kein\w*|sans|pas de|sin) (ic|eis|vereis|givr|glace|hielo)|\bice free|eisfrei"
)
# The grid's order or a permit's terms are curtailment even where the turbine stands still for them.
_ORDERED = re.compile(
    r"curtail|redispatch|\bbats?\b|shadow|flicker|sector manag|negative price|^noise$|"
    r"noise (red|mode|restr|limit|stop|manag|optim)|einspeiseman|\beis ?man\b|\beinsman\b|abregel|fledermaus|schatten|"
    r"schall(red|opt)|\bbrid(age|ée?)\b|[ée]cr[eê]tement|chiropt|chauves? souris|murciélago|限电|弃风|出力(抑制|制御)"
)
_STANDSTILL = re.compile(
    r"stop|shut|standstill|standby|paus|\bidl|\btrip|outage|offline|disconn|inoper|unavail|"
    r"\b(not|non) (run|operat|produc|generat|avail)|out of (service|order|operation)|stillstand|abschalt|"
    r"au(ss|ß)er betrieb|nicht in betrieb|arr[eê]t|hors service|parad[ao]|fuera de servicio|停"
)
# "Limit" alone is as often a switch, or a threshold that was passed.
_REDUCED = re.compile(
    r"\bde ?rat(e|ing)|(power|output|load|production).*(reduc|restrict|limit(?! (switch|exceed)))|"
    r"(reduc|limit|restrict)\w* (\w+ )?(power|output|load|production|operation|mode)|"
    r"\b(limited|limitation|reduced|restricted)\b|partial performance|drossel|leistungs?(red|begrenz|beschränk)|"
    r"reduziert|\blimitée?\b|réduit|réduction|limitad[ao]|limitaci[oó]n|reducid[ao]|reducci[oó]n|限功率|限负荷|降容"
)
_CAUSE_OF_STOP = re.compile(
    r"fault|error|fail|maint|manual|emergency|repair|\bservice\b|(un|re)(wind|twist)|low wind|high wind|storm|"
    r"grid loss|out of \w+ spec|störung|fehler|wartung|défaut|panne|aver[ií]a|fallo|mantenim|故障|维护"
)
_BEGINS = {"on", "active", "raised", "start", "begin", "set", "kommt", "+"}
_ENDS = {"off", "inactive", "cleared", "end", "reset", "geht", "-"}


def meaning(status: str, message: str, options: StatusOptions) -> Meaning:
    """Gives the meaning of an entry. The settings' lists go before the known words."""
    status, message = status.casefold().removesuffix(".0"), message.casefold()
    for listed, found in ((options.held_back, Meaning.HELD_BACK), (options.normal, Meaning.NORMAL)):
        if not {str(each).casefold() for each in listed}.isdisjoint(filter(None, (status, message))):
            return found
    if _LIMITED.search(message):
        return Meaning.HELD_BACK
    if _REMARK.search(status) and not _LIMITED.search(status):
        return Meaning.REMARK
    for text in (status, message):
        if _HELD_BACK.search(text) and not _ALL_CLEAR.match(text):
            return Meaning.HELD_BACK
        may_clear = text == status or not re.search(r"[^\W\d]", status)  # a message cannot overrule a worded status
        if may_clear and (_NORMAL.search(text) or _ALL_CLEAR.match(text)):
            return Meaning.NORMAL
    return Meaning.UNKNOWN


def hindrance(status: str, message: str, category: str) -> Hindrance:
    """Gives the kind of an entry that is not normal running."""
    texts = [_words(text) for text in (status, message, category)]
    if any(_ICE.search(text) and not _NOT_ICE.search(text) for text in texts):
        return Hindrance.ICING
    if any(map(_ORDERED.search, texts)):
        return Hindrance.CURTAILMENT
    for text in texts:
        if _STANDSTILL.search(text):
            return Hindrance.STOP
        if _REDUCED.search(text):
            return Hindrance.CURTAILMENT
    return Hindrance.STOP if any(map(_CAUSE_OF_STOP.search, texts)) else Hindrance.UNKNOWN


def _words(text: str) -> str:
    """Gives the words in lower case and apart, also those of a tag such as IceDetected or ICE_STOP."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", text).strip().casefold()


def edges(cells: list[str]) -> list[bool] | None:
    """Tells for each entry whether it begins its alarm, or gives None unless the column says only that."""
    found = [cell.casefold() for cell in cells]
    is_edges = set(found) <= _BEGINS | _ENDS and not _BEGINS.isdisjoint(found) and not _ENDS.isdisjoint(found)
    return [cell in _BEGINS for cell in found] if is_edges else None
