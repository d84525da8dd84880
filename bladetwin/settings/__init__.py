"""This package loads twin.toml. Environment variables such as BLADETWIN_INFLUX__TOKEN override the file."""

import difflib
import re
import tomllib
from os import PathLike
from pathlib import Path
from typing import Any, get_args

from pydantic import ValidationError
from pydantic_core import ErrorDetails
from pydantic_settings import BaseSettings, EnvSettingsSource, SettingsConfigDict, SettingsError

from adapters.tables import read_text
from bladetwin.settings.base import Section
from bladetwin.settings.files import Signal
from bladetwin.settings.root import Settings
from twin.base.errors import InputError

__all__ = ["Settings", "load_settings", "read_toml", "settings_from_data"]


class _Environment(BaseSettings, Settings):
    model_config = SettingsConfigDict(env_prefix="BLADETWIN_", env_nested_delimiter="__", env_ignore_empty=True)


def load_settings(path: str | PathLike[str] | None = None, model: str | None = None) -> Settings:
    """Loads the settings from a file and the environment. `model` names a preset, which replaces [turbine]."""
    data = {} if path is None else read_toml(Path(path))
    try:
        data = _merged(data, EnvSettingsSource(_Environment)())
    except SettingsError as error:
        raise InputError(f"a BLADETWIN_ variable is not usable: {error}") from None
    return settings_from_data(data, model, path)


def settings_from_data(data: dict[str, Any], model: str | None, path: str | PathLike[str] | None = None) -> Settings:
    """Validates settings that are already parsed. Relative paths in them count from the folder of `path`."""
    if model is not None:
        data = data | {"turbine": {"model": model}}
    try:
        return Settings.model_validate(data, context={"folder": Path(path or "twin.toml").parent})
    except ValidationError as error:
        problems = "\n".join(dict.fromkeys(_explain(problem) for problem in error.errors()))
        raise InputError(f"{path or 'settings'}: {problems}") from None


def read_toml(path: Path) -> dict[str, Any]:
    """Parses a TOML file. An error has a hint for the common slips, such as curly quotes."""
    text = read_text(path).replace("\xa0", " ")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: is not valid TOML: {error}.{_toml_hint(text, str(error))}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path}: is not valid TOML: it is nested too deeply, or a number is too long") from None


def _toml_hint(text: str, error: str) -> str:
    number = re.search(r"line (\d+)", error)
    line = text.split("\n")[int(number[1]) - 1] if number else text.rpartition("\n")[2]
    hints = {
        r"[“”‘’]": 'Use straight quotes (").',  # noqa: RUF001
        r"=\s*-?\d+,\d": "Write numbers with a decimal point and no thousands mark.",
        r'".*\\': "Write a Windows path with / or in 'single quotes'.",
        r"=\s*[A-Za-z]": "Text needs quotes, and true and false are in lower case.",
    }
    return next((f" {hint}" for pattern, hint in hints.items() if re.search(pattern, line)), "")


def _merged(base: dict[str, Any], over: dict[str, Any]) -> dict[str, Any]:
    nested = {key for key in over if isinstance(over[key], dict) and isinstance(base.get(key), dict)}
    return base | over | {key: _merged(base[key], over[key]) for key in nested}


def _explain(problem: ErrorDetails) -> str:
    """Describes a validation error. It never quotes the value, which may be a secret."""
    *sections, key = [str(part) for part in problem["loc"] if part != "[key]"] or [""]
    place = f"[{'.'.join(sections)}] {key}" if sections else key
    if problem["type"] == "extra_forbidden":
        return f"{place} is not a setting.{_suggestion(key)}"
    if sections == ["columns"] and problem["type"] == "literal_error":
        return f"[columns.{key}] is not a signal. The signals are {', '.join(get_args(Signal))}."
    message = problem["msg"].removeprefix("Value error, ").removeprefix("Input ").removeprefix("String ")
    return f"{place} {message}".strip()


def _suggestion(key: str) -> str:
    section_of = dict.fromkeys(Settings.model_fields, "")
    for section, field in Settings.model_fields.items():
        if isinstance(field.default, Section):
            section_of |= {
                name: f" in [{section}]" for name in type(field.default).model_fields if name not in section_of
            }
    close = difflib.get_close_matches(key.lower(), section_of, n=1)
    return f" Did you mean {close[0]}{section_of[close[0]]}?" if close else ""
