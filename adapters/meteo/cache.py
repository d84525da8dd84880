"""This module caches the hours that a replay has fetched, in one file for each location."""

import zipfile
from pathlib import Path

import numpy as np

from twin.stream.modelled_weather import Hours


def load_hours(path: Path) -> Hours:
    """Reads the cached hours. A file that is missing or damaged gives none, so they are fetched again."""
    try:
        with path.open("rb") as file, np.load(file) as stored:
            return Hours(stored["hours"], stored["values"])
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        return Hours()


def save_hours(path: Path, hours: Hours) -> None:
    with path.open("wb") as file:
        np.savez(file, hours=hours.hours, values=hours.values)
