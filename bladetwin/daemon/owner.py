"""This module has what the process that holds the store's lock works with: the daemon, or a command while none runs."""

from collections.abc import Iterator
from contextlib import contextmanager

from adapters.influx import PER_DAY, PER_SAMPLE, Erasure
from adapters.store import Store
from bladetwin.daemon.alert_readers import DAEMON
from bladetwin.daemon.fleet import Fleet, FleetMember
from bladetwin.daemon.reporter import Reporter
from bladetwin.journal.downsampling import next_downsampling
from bladetwin.settings import Settings
from twin.base.alerts import AlertLog
from twin.base.units import DAY_US
from twin.stream.modelled_weather import Hours

LOOSE_ROW_BYTES, LOOSE_SHARE, MOST_LOOSE_ROWS = 120, 0.1, 100_000


class StoreOwner:
    """The owner is the one process that may change twins. It has the fleet and the reporter."""

    def __init__(self, settings: Settings, store: Store) -> None:
        self.settings, self.store = settings, store
        self.limit_bytes = settings.journal.limit_mb * 1e6
        self.latest_settings = settings  # with the models that the last `rebuild` has brought
        self.is_setting_aside = False  # a command is copying rows, so none are downsampled meanwhile
        with store.transaction():
            self.reporter = Reporter(settings, store)
            self.fleet = Fleet(settings, store, self.reporter.points.queue_results)

    @contextmanager
    def transaction(self, now_us: int) -> Iterator[None]:
        """Runs a block and saves the reporter's state in one transaction.

        If it fails, memory is ahead of the disk, and the store takes nothing more from this object.
        """
        with self.store.transaction():
            yield
            self.notice_neighbours()
            self.reporter.close(now_us)

    def alert_logs(self) -> list[tuple[str, AlertLog]]:
        return [(DAEMON, self.reporter.alerts), *self.fleet.alert_logs()]

    def announce(self, member: FleetMember) -> None:
        """Queues a member's new alerts for their readers."""
        if member.processor.new_alerts:
            member.alerts.announce(member.processor.new_alerts)
            member.processor.new_alerts = []
        if member.alerts.announced.unsent or member.alerts.feed.unsent:
            self.reporter.queue_alerts(member.name, member.alerts.take_unsent())

    def notice_neighbours(self) -> None:
        """Has each twin stepped again that has read a daily record which has since changed, or that lacked one."""
        changed_days = self.store.farm_tables.take_changed_days()
        for member in self.fleet.everyone() if changed_days else ():
            member.processor.notice_neighbours(changed_days)

    def forget(self, member: FleetMember, now_us: int) -> None:
        for alert_log in member.alerts.logs:
            for kind in list(alert_log.open):
                alert_log.clear(now_us, kind, "The turbine was forgotten.")
        self.announce(member)
        self.fleet.remove(member.name)

    def drop(self, member: FleetMember, first_us: int, last_us: int) -> int:
        """Takes rows out of the journal and their points out of InfluxDB, and has the twin stepped again without them.

        InfluxDB keeps the points of the downsampled time, as they could not be written again.
        """
        count, first_us, last_us = member.journal.remove(first_us, last_us)
        day_us, raw_us = first_us // DAY_US * DAY_US, member.journal.progress.horizon_us + 1
        if count:
            member.processor.invalidate(day_us if first_us < raw_us else max(day_us, raw_us))
        if count and last_us >= raw_us:
            self.store.sent_points.remove(member.name, max(first_us, raw_us), last_us)
            self.reporter.points.queue_erasure(Erasure(member.name, PER_SAMPLE, max(first_us, raw_us), last_us))
            self.reporter.points.queue_erasure(Erasure(member.name, PER_DAY, max(day_us, raw_us), last_us))
        return count

    def take_weather(self, position: str, hours: Hours) -> None:
        """Stores modelled weather, and invalidates each turbine that has samples in the new hours."""
        if len(gained := self.store.weather(position).take(hours)):
            for member in self.fleet.everyone():
                member.processor.notice_weather(gained)

    def tidy_journal(self) -> bool:
        return self.store.journal.tidy(round(min(LOOSE_SHARE * self.limit_bytes / LOOSE_ROW_BYTES, MOST_LOOSE_ROWS)))

    def shrink_journal(self) -> None:
        """Downsamples the journal to its limit all at once, for an owner who gives no advice."""
        while self.tidy_journal():
            pass
        if self.store.raw_bytes > self.limit_bytes:
            for member in self.fleet.everyone():
                member.processor.bring_up_to_date()
        processors = [member.processor for member in self.fleet.everyone()]
        while self.store.raw_bytes > self.limit_bytes and (
            downsampling := next_downsampling(processors, self.limit_bytes)
        ):
            while downsampling.advance():
                pass
