"""What the daemon does with arrivals and with the passing of time. Each entry is one transaction."""

from collections.abc import Iterator
from contextlib import contextmanager

from adapters.influx import refresh_lines, sample_lines
from adapters.signals import Arrival, samples_of_readings
from adapters.store import Store
from bladetwin.daemon.books import Books
from bladetwin.daemon.fleet import Fleet, Unit
from bladetwin.daemon.intake import Delivery, Intake, Rejected
from bladetwin.settings import Settings
from twin.advice import advice, valid_until_us
from twin.sensing.operating import FIRST_BAD, State

BAD_MEMORY = 50  # inputs
BAD_ALERT_SHARE, BAD_CLEAR_SHARE = 0.3, 0.05
STALE_INTERVALS, LEAST_STALE_S = 3, 60.0
UNKNOWN_INTERVAL_S = 600.0
_FAULTS = {
    State.MISSING_VALUE: "power_kw is missing, or rotor_speed_rpm from a turbine that logs it",
    State.OUT_OF_RANGE: "a value is impossible for this turbine; check the units",
    State.BAD_TIME: "the time is impossible",
    State.DUPLICATE: "it has the time of the sample before it",
    State.LATE: "it is older than a sample that was already taken",
    State.FROZEN: "its power, wind and speed have stood still for too long; check the logger",
}


class Core:
    def __init__(self, settings: Settings, store: Store, now_us: int) -> None:
        self.settings, self.store = settings, store
        with store.transaction():
            self.fleet, self.books = Fleet(settings, store), Books(settings, store)
            self.books.close(now_us)
        self._intake = Intake(settings, self.fleet)
        for unit in self.fleet.units.values():
            unit.bad_share = BAD_ALERT_SHARE * ("bad_data" in unit.feed_alerts.open)

    @contextmanager
    def transaction(self, now_us: int) -> Iterator[None]:
        """If it fails, memory is ahead of the disk, and the daemon must end."""
        with self.store.transaction():
            yield
            self.books.close(now_us)

    def take(self, arrivals: list[Arrival], now_us: int, steady_s: float) -> list[Unit]:
        """Store a batch for good. Gives the units that have new advice, which is current."""
        with self.transaction(now_us):
            deliveries, strays = self._intake.sort(self.store.receipts.new_among(arrivals), now_us)
            self.books.reject(strays, now_us)
            lines: list[str] = []  # one parcel for all turbines is much quicker than one each
            advised = [delivery.unit for delivery in deliveries if self._deliver(delivery, lines, now_us, steady_s)]
            self.books.queue_points(lines, per_sample=True)
            return advised

    def tick(self, now_us: int, steady_s: float) -> None:
        """`steady_s` is a monotonic clock, so that setting the time raises no alert."""
        with self.transaction(now_us):
            for unit in self.fleet.take_events(remove=True):
                self._save(unit)
            for unit in self.fleet.units.values():
                self._watch_silence(unit, now_us, steady_s)

    def _deliver(self, delivery: Delivery, lines: list[str], now_us: int, steady_s: float) -> bool:
        unit = delivery.unit
        for rejection in delivery.unreadable:
            unit.twin.count_unreadable(rejection.reason)
        output = unit.twin.step(samples_of_readings(delivery.readings))
        states = output.results["state"].tolist()  # most deliveries are of one sample, where NumPy is slow
        good = [index for index, state in enumerate(states) if state < FIRST_BAD]
        rejections = delivery.unreadable + ([] if len(good) == len(states) else _faults(delivery, states))
        self.books.reject(rejections + delivery.bad_nowcasts, now_us)
        self._watch_quality(unit, len(good), rejections, now_us)
        if self.settings.influx.url:
            lines += sample_lines(unit.name, output.results)
            self.books.queue_points(refresh_lines(unit.name, output), per_sample=False)
        self.store.add_to_diary(unit.name, output.days)
        self.books.queue_alerts(unit.name, output.alerts)
        current = bool(good) and self._is_current(unit, now_us)
        if good:
            unit.heard_s = steady_s
            unit.feed_alerts.clear(now_us, "stale_data", "Samples are arriving again.")
        if current:
            unit.advice = advice(unit.twin, output.results[good[-1]])
        self._save(unit)
        return current

    def _is_current(self, unit: Unit, now_us: int) -> bool:
        return self.settings.advice.clock == "data" or valid_until_us(unit.twin, unit.twin.last_time_us) > now_us

    def _save(self, unit: Unit) -> None:
        feed_alerts = unit.feed_alerts.take_unsent()
        self.books.queue_alerts(unit.name, unit.twin.alerts.take_unsent() + feed_alerts)
        self.fleet.save(unit, bool(feed_alerts))

    def _watch_silence(self, unit: Unit, now_us: int, steady_s: float) -> None:
        unit.heard_s = unit.heard_s or steady_s
        interval_s = unit.twin.memory.ledger.interval_s or UNKNOWN_INTERVAL_S
        patience_s = self.settings.alerts.stale_after_s or max(STALE_INTERVALS * interval_s, LEAST_STALE_S)
        if steady_s - unit.heard_s > patience_s and "stale_data" not in unit.feed_alerts.open:
            message = f"No usable sample has arrived for {patience_s:g} s, so no advice is given. Check the feed."
            unit.feed_alerts.raise_(now_us, "stale_data", message)
            self._save(unit)

    @staticmethod
    def _watch_quality(unit: Unit, good: int, rejections: list[Rejected], now_us: int) -> None:
        bad = [rejection for rejection in rejections if rejection.reason != "duplicate"]  # QoS 1 allows those
        if total := good + len(bad):
            unit.bad_share += (len(bad) / total - unit.bad_share) * (1 - (1 - 1 / BAD_MEMORY) ** total)
        if bad and unit.bad_share > BAD_ALERT_SHARE:
            message = (
                f"{100 * unit.bad_share:.0f} % of recent input was rejected, the latest as {bad[-1].reason}: "
                f"{bad[-1].detail}. `bladetwin status` shows the messages."
            )
            unit.feed_alerts.raise_(now_us, "bad_data", message)
        elif unit.bad_share < BAD_CLEAR_SHARE:
            unit.feed_alerts.clear(now_us, "bad_data", "The input is usable again.")


def _faults(delivery: Delivery, codes: list[int]) -> list[Rejected]:
    states = zip(map(State, codes), delivery.arrivals, strict=True)
    return [Rejected(state.name.lower(), _FAULTS[state], arrival) for state, arrival in states if state in _FAULTS]
