"""This module tells from the words of a status log whether the turbine ran normally."""

import re
from enum import Enum

from adapters.scada import StatusOptions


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


def edges(cells: list[str]) -> list[bool] | None:
    """Tells for each entry whether it begins its alarm, or gives None unless the column says only that."""
    found = [cell.casefold() for cell in cells]
    is_edges = set(found) <= _BEGINS | _ENDS and not _BEGINS.isdisjoint(found) and not _ENDS.isdisjoint(found)
    return [cell in _BEGINS for cell in found] if is_edges else None
