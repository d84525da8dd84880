"""This module declares the kinds of parameter that commands take, each as Typer's annotation for it."""

import math
from typing import Any

import typer


def argument(metavar: str, help_text: str) -> Any:
    return typer.Argument(metavar=metavar, help=help_text)


def option(metavar: str, help_text: str, *names: str) -> Any:
    """Declares an option that takes a value. Without `names`, it is named after its parameter."""
    return typer.Option(*names, metavar=metavar, help=help_text)


def flag(name: str, help_text: str) -> Any:
    return typer.Option(name, help=help_text)


def whole_number(help_text: str | None, low: int, high: int | None = None) -> Any:
    return typer.Option(min=low, max=high, metavar="N", help=help_text)


def number(help_text: str, low: float, high: float) -> Any:
    """Declares a number within bounds. It refuses NaN too, which would slip through them."""
    return typer.Option(min=low, max=high, metavar="X", help=help_text, callback=_not_nan)


def _not_nan(value: float | None) -> float | None:
    if value is not None and math.isnan(value):
        raise typer.BadParameter("is not a number")
    return value
