"""This module decides how far the daemon may believe its clock, and keeps the samples that this clock does not allow.

When a sample's time and the clock disagree, either may be wrong. So the sample is rejected, but parked in the store
with the daemon's uptime. Once the clock has been set, the uptime gives the true time of its arrival, and it is judged
again. A clock that is before the newest stored sample is in doubt: the daemon then gives NTP some time to set it.
"""

import numpy as np

from adapters.signals import Arrival, Rejection, SignalValues, rows_from
from adapters.store import Parked
from bladetwin.daemon.fleet import FleetMember
from bladetwin.daemon.owner import StoreOwner
from bladetwin.daemon.stamps import TimeLimits, began_on_a_wrong_clock
from twin.base.arrays import Records
from twin.base.units import DAY_US, SECOND_US, iso_time
from twin.stream.samples import LAST_TIME_US

DOUBT_S = 600.0  # NTP sets a clock within minutes of a boot. After this, the stored samples may be what is wrong.
LONGEST_TICK_S = 10.0  # a longer pause is not counted as uptime, which errs toward keeping samples
SAVED_EVERY_US = 60 * SECOND_US
REVIEWED_ROWS, MOST_STRAY_ROWS = 1000, 5000


class OwnClock:
    """This check parks the samples that disagree with the daemon's clock, and judges them again later."""

    def __init__(self, owner: StoreOwner, now_us: int) -> None:
        self._owner, self._parking, self._limits = owner, owner.store.parking, TimeLimits(owner.settings)
        self._uptime_us = self._saved_us = max(owner.store.document("uptime_us") or 0, self._parking.latest_uptime_us)
        self._steady_s: float | None = None
        self._boot_us = now_us - self._uptime_us  # by the clock, as of the last review
        self._review_after: int | None = 0  # the last batch that the review under way has judged
        self._behind_since_s: float | None = None
        self._has_waited = False
        self._newest_us, self._newest_turbine = self._newest_sample()

    def advance(self, now_us: int, steady_s: float) -> None:
        """Counts the uptime, and begins a review if the clock has been set."""
        if self._steady_s is not None:
            self._uptime_us += round(min(max(steady_s - self._steady_s, 0), LONGEST_TICK_S) * SECOND_US)
        self._steady_s = steady_s
        if abs(now_us - self._uptime_us - self._boot_us) > self._limits.ahead_us / 2:
            self._boot_us, self._review_after = now_us - self._uptime_us, 0

    @property
    def is_reviewing(self) -> bool:
        return self._review_after is not None

    def is_in_doubt(self, now_us: int) -> bool:
        return not self._has_waited and self._newest_us > self._limits.latest_us(now_us)

    def must_wait_for(self, arrivals: list[Arrival], now_us: int) -> bool:
        """Tells whether these should stay with their source for now, as only a clock in doubt speaks against them."""
        if not self.is_in_doubt(now_us):
            return False
        items = (item for arrival in arrivals for item in arrival.items if not isinstance(item, Rejection))
        times_us = (item.time_us if isinstance(item, SignalValues) else item[0].issued_us for item in items)
        return max(times_us, default=0) > self._limits.latest_us(now_us)

    def watch(self, now_us: int, steady_s: float) -> None:
        alerts, was_in_doubt = self._owner.reporter.alerts, self._behind_since_s is not None and not self._has_waited
        self._newest_us, self._newest_turbine = self._newest_sample()
        if self._newest_us > self._limits.latest_us(now_us):
            self._behind_since_s = steady_s if self._behind_since_s is None else self._behind_since_s
            self._has_waited = steady_s - self._behind_since_s > DOUBT_S
            message = (
                f"This computer's clock says {iso_time(now_us // SECOND_US * SECOND_US)}, which is before the newest "
                f"stored sample, of {self._newest_turbine} at {iso_time(self._newest_us)}. Set the clock: samples from "
                "after it are kept until then. If it is right, remove that sample with `bladetwin rebuild --drop`."
            )
            alerts.raise_(now_us, "clock_behind", message, "critical")
        else:
            self._behind_since_s, self._has_waited = None, False
            alerts.clear(now_us, "clock_behind", "The clock is no longer before the newest stored sample.")
        if was_in_doubt and not self.is_in_doubt(now_us):
            self._review_after = 0
        if self._parking.size_bytes and self._uptime_us - self._saved_us > SAVED_EVERY_US:
            self._owner.store.save_document("uptime_us", self._uptime_us)
            self._saved_us = self._uptime_us

    def park(self, turbine: str, rows: Records, reason: str, now_us: int, is_untimed: bool = False) -> None:
        """Keeps rows to be judged again. `reason` is the rejection that the caller counted them under, if any."""
        self._parking.add(Parked(turbine, reason, is_untimed, now_us, self._uptime_us, rows))

    def park_strays(self, member: FleetMember, newest_us: int, now_us: int) -> None:
        """Takes rows out of the journal that a sample of this time shows to be from a wrong clock."""
        stream, latest_us = member.journal.stream, self._limits.latest_us(now_us)
        if began_on_a_wrong_clock(member, newest_us):
            self._park_journal(member, 0, "wrong_clock", now_us)
        elif stream.last_us > latest_us and newest_us > now_us - DAY_US and member.checked_ahead_us != stream.last_us:
            # Two clocks agree on the present. A few rows that are far from it, and from all others, are outvoted.
            member.checked_ahead_us, after_us, count = stream.last_us, latest_us, 0
            is_apart = stream.after(latest_us)["time_us"][0] > now_us + DAY_US
            while count <= MOST_STRAY_ROWS and len(rows := stream.after(after_us)):
                after_us, count = int(rows["time_us"][-1]), count + len(rows)
            if is_apart and count <= MOST_STRAY_ROWS and member.journal.progress.horizon_us <= latest_us:
                self._park_journal(member, latest_us + 1, "future", now_us)

    def review(self, now_us: int) -> dict[str, Records]:
        """Judges some parked rows again, and gives those of each turbine that the clock now allows."""
        if self._review_after is None:
            return {}
        batches, allowed = self._parking.after(self._review_after, REVIEWED_ROWS), dict[str, bytes]()
        self._review_after = max(batches, default=None)
        for number, batch in batches.items():
            if (member := self._owner.fleet.find(batch.turbine)) and not (
                batch.is_untimed and self.is_in_doubt(now_us)
            ):
                rows, is_allowed = self._judge(batch, member, arrival_us=now_us - (self._uptime_us - batch.uptime_us))
                if count := int(is_allowed.sum()):
                    allowed[member.name] = allowed.get(member.name, b"") + rows[is_allowed].tobytes()
                    self._parking.remove(number)
                    if count < len(rows):
                        self._parking.add(batch._replace(rows=batch.rows[~is_allowed]))
                    if batch.reason:
                        self._count(member, batch.reason, -count)
        return {name: rows_from(packed) for name, packed in allowed.items()}

    def _judge(self, batch: Parked, member: FleetMember, arrival_us: int) -> tuple[Records, np.ndarray]:
        rows, stream = batch.rows.copy(), member.journal.stream
        time_us = rows["time_us"]
        if batch.is_untimed:
            time_us += arrival_us - batch.clock_us
        earliest_us = self._limits.earliest_us(stream.last_us, arrival_us)
        is_allowed = (earliest_us <= time_us) & (time_us <= self._limits.latest_us(arrival_us))
        # A true sample fills a gap. One whose place is taken had a wrong stamp after all, or has come again since.
        doubted = np.flatnonzero(is_allowed & (rows["given"] == 0) & (not batch.is_untimed))
        doubted = doubted[time_us[doubted].argsort()]
        at_us, near_us = time_us[doubted], round(0.9 * member.twin.memory.ledger.interval_s * SECOND_US)
        is_allowed[doubted] = ~(stream.has_rows(at_us - near_us, at_us) & stream.has_rows(at_us, at_us + near_us))
        return rows, is_allowed

    def _park_journal(self, member: FleetMember, first_us: int, reason: str, now_us: int) -> None:
        after_us = first_us - 1
        while len(rows := member.journal.stream.after(after_us)):
            after_us = int(rows["time_us"][-1])
            self.park(member.name, rows, reason, now_us)
        self._count(member, reason, self._owner.drop(member, first_us, LAST_TIME_US))
        member.is_urgent, self._review_after = True, 0  # these rows may have spoken against others

    def _count(self, member: FleetMember, reason: str, count: int) -> None:
        self._owner.reporter.count(reason, count)
        member.journal.count(reason, count)

    def _newest_sample(self) -> tuple[int, str]:
        members = self._owner.fleet.members.values()
        return max(((member.journal.stream.last_us, member.name) for member in members), default=(-1, ""))
