"""What any process that holds the store's lock works with: the daemon, or a command while none runs."""

from collections.abc import Iterator
from contextlib import contextmanager

from adapters.influx import PER_DAY, PER_SAMPLE, Erasure
from adapters.store import Store
from bladetwin.daemon.alert_readers import DAEMON
from bladetwin.daemon.books import Books
from bladetwin.daemon.fleet import Fleet, FleetMember
from bladetwin.journal.thinning import next_thinning
from bladetwin.settings import Settings
from twin.base.alerts import AlertBook
from twin.base.units import DAY_US
from twin.stream.modelled_weather import Hours

LOOSE_ROW_BYTES, LOOSE_SHARE, MOST_LOOSE_ROWS = 120, 0.1, 100_000


class Owner:
    def __init__(self, settings: Settings, store: Store) -> None:
        self.settings, self.store = settings, store
        self.limit_bytes = settings.journal.limit_mb * 1e6
        self.latest_settings = settings  # with the models that the last `rebuild` has brought
        self.is_setting_aside = False  # an order is copying rows, so none are downsampled meanwhile
        with store.transaction():
            self.books = Books(settings, store)
            self.fleet = Fleet(settings, store, self.books.points.queue_results)

    @contextmanager
    def transaction(self, now_us: int) -> Iterator[None]:
        """Runs a block and saves the daemon's books in one transaction.

        If it fails, memory is ahead of the disk, and the store takes nothing more from this object.
        """
        with self.store.transaction():
            yield
            self.notice_neighbours()
            self.books.close(now_us)

    def alert_books(self) -> list[tuple[str, AlertBook]]:
        return [(DAEMON, self.books.alerts), *self.fleet.alert_books()]

    def announce(self, unit: FleetMember) -> None:
        if unit.keeper.untold:
            unit.alerts.tell(unit.keeper.untold)
            unit.keeper.untold = []
        if unit.alerts.told.unsent or unit.alerts.feed.unsent:
            self.books.queue_alerts(unit.name, unit.alerts.take_unsent())

    def notice_neighbours(self) -> None:
        """Has each twin stepped again that has read a daily record which has since changed, or that lacked one."""
        changed_days = self.store.commons.take_changed_days()
        for unit in self.fleet.everyone() if changed_days else ():
            unit.keeper.notice_neighbours(changed_days)

    def forget(self, unit: FleetMember, now_us: int) -> None:
        for book in unit.alerts.books:
            for kind in list(book.open):
                book.clear(now_us, kind, "The turbine was forgotten.")
        self.announce(unit)
        self.fleet.remove(unit.name)

    def drop(self, unit: FleetMember, first_us: int, last_us: int) -> int:
        """Takes rows out of the journal and their points out of InfluxDB, and has the twin stepped again without them.

        InfluxDB keeps the points of the downsampled time, as they could not be written again.
        """
        count, first_us, last_us = unit.record.remove(first_us, last_us)
        day_us, raw_us = first_us // DAY_US * DAY_US, unit.record.progress.floor_us + 1
        if count:
            unit.keeper.spoil(day_us if first_us < raw_us else max(day_us, raw_us))
        if count and last_us >= raw_us:
            self.books.points.queue_erasure(Erasure(unit.name, PER_SAMPLE, max(first_us, raw_us), last_us))
            self.books.points.queue_erasure(Erasure(unit.name, PER_DAY, max(day_us, raw_us), last_us))
        return count

    def take_weather(self, position: str, hours: Hours) -> None:
        """Each turbine with samples in the hours that are new steps them again."""
        if len(gained := self.store.weather(position).take(hours)):
            for unit in self.fleet.everyone():
                unit.keeper.notice_weather(gained)

    def tidy_journal(self) -> bool:
        return self.store.journal.tidy(round(min(LOOSE_SHARE * self.limit_bytes / LOOSE_ROW_BYTES, MOST_LOOSE_ROWS)))

    def shrink_journal(self) -> None:
        """All at once, for an owner who gives no advice."""
        while self.tidy_journal():
            pass
        if self.store.raw_bytes > self.limit_bytes:
            for unit in self.fleet.everyone():
                unit.keeper.settle()
        keepers = [unit.keeper for unit in self.fleet.everyone()]
        while self.store.raw_bytes > self.limit_bytes and (thinning := next_thinning(keepers, self.limit_bytes)):
            while thinning.advance():
                pass
