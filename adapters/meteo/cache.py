"""The hours that a replay has fetched, as one file for each place."""

import zipfile
from pathlib import Path

import numpy as np

from twin.stream.modelled_weather import Hours


def load_hours(path: Path) -> Hours:
    """A file that is missing or damaged holds nothing, and is fetched again."""
    try:
        with path.open("rb") as file, np.load(file) as stored:
            return Hours(stored["hours"], stored["values"])
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        return Hours()


def save_hours(path: Path, hours: Hours) -> None:
    with path.open("wb") as file:
        np.savez(file, hours=hours.hours, values=hours.values)
