"""This module imports optional dependencies."""

import importlib
from types import ModuleType

from twin.base.errors import InputError


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Imports a module of an optional extra, or tells the user how to install it. `purpose` begins that message."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f'{purpose} needs the "{extra}" extra ({error}). '
            f'In bladetwin\'s source folder, run: pip install ".[{extra}]"'
        ) from error
