"""This module does the daemon's work on arrivals and on the passing of time. Each call is one transaction.

`steady_s` is always a monotonic clock, so that setting the time raises no alert.
"""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import TypeAlias

from adapters.signals import Arrival, rows_from, samples_of
from adapters.store import Store
from bladetwin.daemon.fleet import FleetMember
from bladetwin.daemon.intake import Delivery, Intake
from bladetwin.daemon.own_clock import OwnClock
from bladetwin.daemon.owner import StoreOwner
from bladetwin.daemon.rejections import Rejected, rejected_sample
from bladetwin.journal.damaged_input import explanation
from bladetwin.journal.processor import Processed
from bladetwin.settings import Settings
from twin.assembly.loop import SampleLoop
from twin.base.arrays import Record, Records
from twin.base.errors import InputError
from twin.base.units import DAY_S, DAY_US, SECOND_US
from twin.outputs.advice import advice, valid_until_us
from twin.stream.operating import FIRST_BAD, State
from twin.stream.samples import LAST_TIME_US

STALE_INTERVALS, LEAST_STALE_S = 3, 60.0
UNKNOWN_INTERVAL_S = 600.0
MOST_CANDIDATES, PERSISTENT_DELIVERIES = 1000, 3
QUICK_ROWS, COMPANY_S = 1000, 2.0  # more rows, or the end of a day, wait if another turbine was heard this lately
AHEAD_US = 5 * SECOND_US

Latest: TypeAlias = tuple[SampleLoop, Record]  # the newest good result, and the loop that gave it


class Core(StoreOwner):
    """The core is the daemon without its network: batches and ticks go in, and advice and the outbox come out."""

    def __init__(self, settings: Settings, store: Store, now_us: int, recovered: Sequence[str] = ()) -> None:
        """Takes the store over. `recovered` has the notes on what has just been taken out of it as damaged."""
        super().__init__(settings, store)
        self._intake = Intake(settings, self.fleet)
        fixed = [source.turbine for source in settings.mqtt.sources if source.turbine]
        self._expected = {name for name in settings.mqtt.turbines or fixed if self._intake.is_wanted(name)}
        self._expected |= settings.opcua.turbines
        self._last_heard: FleetMember | None = None
        self._heard_s = self._other_heard_s = -COMPANY_S  # when that turbine was heard, and when any other
        self._refused_s: float | None = None
        with self.transaction(now_us):
            self.reporter.readers.adopt_settings(self.alert_logs(), now_us)
            if recovered:
                self.reporter.alerts.clear(now_us, "state_mended", "More damage has been found.")
                self.reporter.alerts.raise_(now_us, "state_mended", f"{' '.join(recovered[:5])} Check the disk.")
            for name in sorted(self._expected):
                with suppress(InputError):  # its first message is refused with the reason
                    self.fleet.member(name)
            for member in self.fleet.everyone():
                member.processor.resume()
            self.notice_neighbours()
            for member in self.fleet.everyone():
                self.announce(member)
                if not member.processor.is_stale:
                    member.alerts.reconcile(member.twin)
                if not self._intake.is_wanted(member.name):
                    for kind in list(member.alerts.feed.open):
                        member.alerts.feed.clear(now_us, kind, "The turbine is no longer in [mqtt] turbines.")
                self._watch_for_damage(member, now_us)
                self.announce(member)
            self.own_clock = OwnClock(self, now_us)

    def take(self, arrivals: list[Arrival], now_us: int, steady_s: float) -> list[FleetMember]:
        """Stores a batch for good, and gives the members that have new advice which is current."""
        with self.transaction(now_us):
            self.own_clock.advance(now_us, steady_s)
            fresh = self.store.idempotency_keys.new_among(arrivals)
            deliveries, strays = self._intake.sort(fresh, now_us, self.own_clock.is_in_doubt(now_us))
            self._turn_away(strays, now_us, steady_s)
            advised = [delivery.member for delivery in deliveries if self._deliver(delivery, now_us, steady_s)]
            while len(self.fleet.candidates) > MOST_CANDIDATES + len(self._expected):
                unexpected = (each for each in self.fleet.candidates.values() if each.name not in self._expected)
                self.forget(next(unexpected), now_us)
            return advised

    def tick(self, now_us: int, steady_s: float) -> None:
        """Takes in work that others have recorded, and checks the clock and each turbine's feed."""
        with self.transaction(now_us):
            if self.store.others_have_written():
                for member in self.fleet.everyone():
                    member.is_urgent |= member.processor.notice_events()
            self._watch_own_clock(now_us, steady_s)
            for member in self.fleet.everyone():
                self._watch(member, now_us, steady_s)
            if (recovered := self.reporter.alerts.open.get("state_mended")) and now_us - recovered.time_us > DAY_US:
                self.reporter.alerts.clear(now_us, "state_mended", "No more damage has been met for a day.")
            if "turbine_refused" in self.reporter.alerts.open:
                self._refused_s = self._refused_s or steady_s
                if steady_s - self._refused_s > STALE_INTERVALS * UNKNOWN_INTERVAL_S:
                    self.reporter.alerts.clear(now_us, "turbine_refused", "No turbine has been turned away lately.")

    def _watch_own_clock(self, now_us: int, steady_s: float) -> None:
        self.own_clock.advance(now_us, steady_s)
        self.own_clock.watch(now_us, steady_s)
        for name, rows in self.own_clock.review(now_us).items():
            self._deliver(self._intake.readmit(name, rows, now_us), now_us, steady_s)

    def _watch_for_damage(self, member: FleetMember, now_us: int) -> None:
        if member.journal.damaged:
            why = explanation(member.name, member.journal.damaged)
            message = f"{why} Until then its samples are kept, with no advice."
            member.alerts.feed.raise_(now_us, "state_damaged", message, "critical")
        elif not member.processor.is_stopped:
            member.alerts.feed.clear(now_us, "state_damaged", "The damage is gone, and the turbine is stepped again.")

    def _turn_away(self, strays: list[Rejected], now_us: int, steady_s: float) -> None:
        self.reporter.reject(strays, now_us)
        for reason, detail, arrival, _ in strays:
            if reason in ("too_many_turbines", "unknown_turbine") and self._intake.is_wanted(arrival.turbine or ""):
                message = f"{arrival.turbine} gets no advice, and its samples are not kept: {detail.rstrip('.')}."
                self.reporter.alerts.raise_(now_us, "turbine_refused", message)
                self._refused_s = steady_s

    def _deliver(self, delivery: Delivery, now_us: int, steady_s: float) -> bool:
        """Processes one turbine's part of a batch, and tells whether that gave advice."""
        member, good, faults, latest = delivery.member, 0, list[Rejected](), None
        if refusal := self._intake.no_room_for(member.name):
            self._turn_away([Rejected(*refusal, delivery.last)], now_us, steady_s)
            return False
        for reason, count in Counter(each.reason for each in delivery.unreadable).items():
            member.journal.count(reason, count)
        for (reason, is_untimed), rows in delivery.to_park.items():
            self.own_clock.park(member.name, rows_from(b"".join(rows)), reason, now_us, is_untimed)
        if delivery.rows:
            processed = self._journal(delivery, now_us, steady_s)
            good, faults, latest = self._outcomes(delivery, processed, now_us)
        advised = latest is not None and self._advise(member, *latest, now_us)
        rejected = delivery.unreadable + faults
        self.reporter.reject(rejected + delivery.bad_nowcasts, now_us)
        member.feed.note(good, rejected, advised or member.processor.is_stopped, now_us, steady_s)
        if member.name in self.fleet.candidates:
            self.fleet.candidates[member.name] = self.fleet.candidates.pop(member.name)  # to the end of the queue
            if good:
                self.fleet.admit(member)
        self.announce(member)
        return advised

    def _journal(self, delivery: Delivery, now_us: int, steady_s: float) -> Processed:
        member, newest_us = delivery.member, max(time_us for time_us, _, _ in delivery.rows)
        self.own_clock.park_strays(member, newest_us, now_us)
        if member is not self._last_heard:
            self._last_heard, self._other_heard_s = member, self._heard_s
        self._heard_s = steady_s
        is_slow = len(delivery.rows) > QUICK_ROWS or 0 <= member.twin.today < newest_us // DAY_US
        rows = rows_from(b"".join([row for _, row, _ in delivery.rows]))
        return member.processor.take(rows, defer=is_slow and steady_s - self._other_heard_s < COMPANY_S)

    def _outcomes(
        self, delivery: Delivery, processed: Processed, now_us: int
    ) -> tuple[int, list[Rejected], Latest | None]:
        """Gives how many samples are good, those that are not, and the newest result."""
        member, good, latest = delivery.member, 0, None
        faults = [(time_us, reason) for reason, times_us in processed.refused_us.items() for time_us in times_us]
        for stepped in processed.stepped:
            results = stepped.output.results
            states = results["state"].tolist()  # most deliveries are of one sample, where NumPy is slow
            member.feed.note_power(stepped, states, processed.loop.turbine.datasheet, now_us)
            if places := [place for place, state in enumerate(states) if state < FIRST_BAD]:
                good, latest = good + len(places), (processed.loop, results[places[-1]])
            if len(places) < len(states):
                faults += _faults(stepped.rows, states)
        if len(processed.late):
            late = processed.late[processed.late["given"] == 0]
            bad = _faults(late, member.twin.loop.try_out(samples_of(late))["state"].tolist())
            good += int(member.processor.cursor.joiner.makes_samples(processed.late).sum()) - len(bad)
            faults += bad
            latest = latest or self._despite_time_ahead(member, processed.loop, late, now_us)
        arrivals = {time_us: arrival for time_us, _, arrival in delivery.rows} if faults else {}
        return good, [rejected_sample(reason, arrivals.get(at_us, delivery.last)) for at_us, reason in faults], latest

    @staticmethod
    def _despite_time_ahead(member: FleetMember, loop: SampleLoop, late: Records, now_us: int) -> Latest | None:
        """Steps late samples on a copy of the loop if only a sample from a fast clock has made them late.

        They are the true ones, and must not go without advice.
        """
        if loop.memory.ledger.last_time_us <= now_us + AHEAD_US or member.processor.is_stopped:
            member.on_time = None
            return None
        if member.on_time is None:
            member.on_time = loop.copy(takes_any_time=True)
        results = member.on_time.preview(samples_of(late[late["time_us"] <= now_us + AHEAD_US]))
        good = results[results["state"] < FIRST_BAD]
        return (member.on_time, good[-1]) if len(good) else None

    def _advise(self, member: FleetMember, loop: SampleLoop, result: Record, now_us: int) -> bool:
        by_data = self.settings.advice.clock == "data"
        if not by_data and valid_until_us(loop, loop.memory.ledger.last_time_us) <= now_us:
            return False
        member.advice = advice(member.twin, result, loop, LAST_TIME_US if by_data else now_us)
        return True

    def _watch(self, member: FleetMember, now_us: int, steady_s: float) -> None:
        feed = member.feed
        feed.heard_s = feed.heard_s or steady_s
        if member.name in self.fleet.candidates and member.name not in self._expected:
            if steady_s - feed.heard_s > DAY_S:
                self.forget(member, now_us)
                return
            if feed.deliveries < PERSISTENT_DELIVERIES:  # a mistyped name is not a turbine
                feed.usable_s = feed.usable_s or steady_s
                return
        self._watch_for_damage(member, now_us)
        if self._intake.is_wanted(member.name):
            interval_s = member.twin.memory.ledger.interval_s or UNKNOWN_INTERVAL_S
            patience_s = self.settings.alerts.stale_after_s or max(STALE_INTERVALS * interval_s, LEAST_STALE_S)
            feed.watch(patience_s, (now_us - member.journal.stream.last_us) / SECOND_US, now_us, steady_s)
        self.announce(member)


def _faults(rows: Records, states: list[int]) -> list[tuple[int, str]]:
    pairs = zip(rows["time_us"].tolist(), states, strict=True)
    return [(time_us, State(state).name.lower()) for time_us, state in pairs if state >= FIRST_BAD]
