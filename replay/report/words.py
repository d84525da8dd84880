"""This module words the numbers that a turbine's pages share."""

from collections.abc import Sequence
from typing import Any, TypeAlias

Summary: TypeAlias = dict[str, Any]
UNTIL_INSPECTED = "unknown until inspected"
NAMED = 8  # in one sentence


def with_interval(interval: dict[str, float | None], digits: int = 1, unit: str = "") -> str:
    """Gives a value and its interval as text, such as "2.1 % (1.4 to 2.9)"."""
    if interval["value"] is None:
        return "unknown"
    value, low, high = (f"{interval[key]:z.{digits}f}" for key in ("value", "low", "high"))
    return f"{value}{unit} ({low} to {high})"


def rounded(amount: float) -> str:
    """Gives energy or money to two digits, which is as well as it is known."""
    return f"{float(f'{amount:.2g}'):z,.0f}"


def rounded_interval(interval: dict[str, float], unit: str) -> str:
    return f"{rounded(interval['value'])} {unit} ({rounded(interval['low'])} to {rounded(interval['high'])})"


def money_unit(currency: str | None) -> str:
    return currency or "in money"


def yearly_amount(mwh: dict[str, float], money: dict[str, Any], currency: str | None) -> str:
    """Gives a yearly energy and, where it has a price, its worth."""
    worth = "" if money["value"] is None else f", or {rounded_interval(money, money_unit(currency))}"
    return rounded_interval(mwh, "MWh a year") + worth


def sentences(*parts: str) -> str:
    """Joins the sentences that are not empty."""
    return " ".join(filter(None, parts))


def some_of(names: Sequence[str]) -> str:
    """Lists the first few of these names, and counts the others."""
    return ", ".join(names[:NAMED]) + (f" and {len(names) - NAMED} more" if len(names) > NAMED else "")
