"""This module keeps the journal's modelled weather. It belongs to the site, so all turbines read the same hours."""

import json
import sqlite3

import numpy as np
from numpy.typing import NDArray

from adapters.store.checksums import DOCUMENTS
from twin.stream.modelled_weather import Hours

PAGE_HOURS = 28 * 24


class SiteWeather:
    """These are the stored hours of one place."""

    def __init__(self, database: sqlite3.Connection, place: str) -> None:
        self._database, self._prefix = database, f"weather/{place}/"
        found = DOCUMENTS.rows(database, "WHERE key > ? AND key < ? ORDER BY key", self._prefix, f"{self._prefix}~")
        pages = [json.loads(body) for _, _, body in found]
        self.hours = Hours()
        if pages:
            rows = np.concatenate(pages)
            self.hours = Hours(rows[:, 0].astype(np.int64), rows[:, 1:])

    def take(self, other: Hours) -> NDArray[np.int64]:
        """Stores what is new of these hours, and gives those that gained a value."""
        gained, hours = self.hours.take(other), self.hours
        for page in np.unique(gained // PAGE_HOURS).tolist():
            on_page = hours.hours // PAGE_HOURS == page
            body = json.dumps(np.column_stack([hours.hours[on_page], hours.values[on_page]]).tolist())
            DOCUMENTS.put(self._database, f"{self._prefix}{page:05}", body)
        return gained
