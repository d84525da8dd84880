"""This module sorts a batch from any source into rows for each turbine, and what goes to the quarantine."""

from dataclasses import dataclass, field

from adapters.signals import Arrival, Rejection, SignalValues, name_problem, packed_row
from bladetwin.daemon.alert_readers import DAEMON
from bladetwin.daemon.fleet import Fleet, FleetMember
from bladetwin.daemon.rejections import Rejected, rejected_sample
from bladetwin.daemon.stamps import TimeLimits, autumn_time_us
from bladetwin.settings import Settings
from twin.base.arrays import Records
from twin.base.errors import InputError
from twin.base.units import SECOND_US, iso_time


@dataclass(slots=True)
class Delivery:
    """A delivery is what a batch holds for one turbine."""

    member: FleetMember
    last: Arrival
    rows: list[tuple[int, bytes, Arrival]] = field(default_factory=list)  # with their times
    unreadable: list[Rejected] = field(default_factory=list)
    bad_nowcasts: list[Rejected] = field(default_factory=list)
    # Rows that another clock might allow, by the reason for their rejection, if any, and whether they are untimed.
    to_park: dict[tuple[str, bool], list[bytes]] = field(default_factory=dict)

    def park(self, row: bytes, arrival: Arrival, reason: str = "", detail: str = "") -> None:
        self.to_park.setdefault((reason, arrival.is_untimed), []).append(row)
        if reason:
            self.unreadable.append(Rejected(reason, detail, arrival))


class Intake:
    """The intake checks each arrival's turbine and times."""

    def __init__(self, settings: Settings, fleet: Fleet) -> None:
        self._fleet, self._limits = fleet, settings.mqtt
        self._listed = None if settings.mqtt.turbines is None else {*settings.mqtt.turbines, *settings.opcua.turbines}
        self._most_turbines = max(settings.mqtt.max_turbines, len(settings.opcua.turbines))
        self._times = TimeLimits(settings)

    def is_wanted(self, name: str) -> bool:
        return self._listed is None or name in self._listed

    def sort(
        self, arrivals: list[Arrival], now_us: int, is_clock_in_doubt: bool
    ) -> tuple[list[Delivery], list[Rejected]]:
        """Gives a delivery for each turbine, and the rejections that belong to none."""
        deliveries: dict[str, Delivery] = {}
        strays = []
        for arrival in arrivals:
            if (name := arrival.turbine) is None:
                strays += [Rejected(i.reason, str(i), arrival) for i in arrival.items if isinstance(i, Rejection)]
                continue
            if name not in deliveries:
                if refusal := self._open(name):
                    strays.append(Rejected(*refusal, arrival))
                    continue
                deliveries[name] = Delivery(self._fleet.member(name), arrival)
            self._add(arrival, deliveries[name], now_us, is_clock_in_doubt)
        for delivery in deliveries.values():
            self._set_wrong_clocks_aside(delivery, now_us)
        return list(deliveries.values()), strays

    def readmit(self, turbine: str, rows: Records, now_us: int) -> Delivery:
        """Gives a delivery of parked rows that the clock now allows."""
        arrival = Arrival("kept until the clock was set", b"", turbine=turbine)
        packed = [(int(row["time_us"]), row.tobytes(), arrival) for row in rows]
        self._set_wrong_clocks_aside(delivery := Delivery(self._fleet.member(turbine), arrival, packed), now_us)
        return delivery

    def no_room_for(self, name: str) -> tuple[str, str] | None:
        """Gives the reason and the detail, if the fleet is too full for this turbine."""
        if name in self._fleet.members or sum(map(self.is_wanted, self._fleet.members)) < self._most_turbines:
            return None
        return "too_many_turbines", f"[mqtt] max_turbines is {self._limits.max_turbines}"

    def _open(self, name: str) -> tuple[str, str] | None:
        """Makes a turbine ready for a delivery, or gives the reason and the detail of its refusal."""
        if name not in self._fleet.members and (problem := name_problem(name) or (name == DAEMON and "is reserved")):
            return "bad_name", f"the turbine's name {problem}"
        if not self.is_wanted(name):
            return "unknown_turbine", "it is not in [mqtt] turbines"
        if refusal := self.no_room_for(name):
            return refusal
        if self._fleet.find(name) is None:
            try:
                self._fleet.settings.build_turbine(name)
            except InputError as error:
                return "unknown_turbine", str(error)
            self._fleet.member(name).processor.resume()
        return None

    def _add(self, arrival: Arrival, delivery: Delivery, now_us: int, is_clock_in_doubt: bool) -> None:
        member, rejected = delivery.member, delivery.bad_nowcasts if arrival.is_forecast else delivery.unreadable
        delivery.last, latest_us = arrival, self._times.latest_us(now_us)
        for item in arrival.items:
            if isinstance(item, Rejection):
                rejected.append(Rejected(item.reason, str(item), arrival))
            elif not isinstance(item, SignalValues):
                if item[0].issued_us > latest_us:
                    rejected.append(Rejected("future", _how_far_ahead(item[0].issued_us, now_us), arrival))
                elif not member.processor.take_nowcast(item):
                    rejected.append(rejected_sample("late", arrival))
            elif item.values or not arrival.partial:
                if (time_us := item.time_us) <= latest_us and item.or_later_us is not None:
                    time_us = autumn_time_us(item, member, arrival.address, now_us, latest_us)
                row = packed_row(time_us, item.values, arrival.partial, arrival.speed_comes)
                if time_us > latest_us:
                    delivery.park(row, arrival, "future", _how_far_ahead(time_us, now_us))
                elif arrival.is_untimed and is_clock_in_doubt:
                    delivery.park(row, arrival)
                else:
                    delivery.rows.append((time_us, row, arrival))

    def _set_wrong_clocks_aside(self, delivery: Delivery, now_us: int) -> None:
        times_us = [time_us for time_us, _, _ in delivery.rows]
        earliest_us = self._times.earliest_us(max([delivery.member.journal.stream.last_us, *times_us]), now_us)
        if not times_us or min(times_us) >= earliest_us:
            return
        hint = "looks like a clock that was never set; history this old goes in by `replay --save-state`"
        for time_us, row, arrival in (each for each in delivery.rows if each[0] < earliest_us):
            if arrival.is_untimed or time_us >= self._times.never_before_us:
                delivery.park(row, arrival, "wrong_clock", f"{iso_time(time_us)} {hint}")
            else:
                delivery.unreadable.append(Rejected("wrong_clock", f"{iso_time(time_us)} {hint}", arrival))
        delivery.rows = [row for row in delivery.rows if row[0] >= earliest_us]


def _how_far_ahead(time_us: int, now_us: int) -> str:
    ahead = f"{iso_time(time_us)} is {(time_us - now_us) / SECOND_US:,.0f} s ahead of this computer's clock"
    return f"{ahead}; check both clocks and [time] zone"
