"""This module decides which times of live samples can be believed."""

from adapters.signals import FARTHEST_APART_US, UNSET_FOR_US, SignalValues
from bladetwin.daemon.fleet import FleetMember
from bladetwin.settings import Settings
from twin.base.units import DAY_US, HOUR_US, SECOND_US

EARLIEST_US = 978_307_200 * SECOND_US  # 2001, which no live sample is from before
NEAR_CLOCK_US = 30 * DAY_US  # longer than a broker or a gateway keeps a backlog


class TimeLimits:
    """These are the times that a live sample may have, given the clock as it arrives."""

    def __init__(self, settings: Settings) -> None:
        self.ahead_us = round(settings.mqtt.max_ahead_s * SECOND_US)
        self.never_before_us = EARLIEST_US if settings.advice.clock == "wall" else 0  # a simulation may start at zero

    def latest_us(self, arrival_us: int) -> int:
        return arrival_us + self.ahead_us

    def earliest_us(self, newest_us: int, arrival_us: int) -> int:
        """Gives the earliest time that a sample may have.

        `newest_us` is the turbine's newest sample. That may itself be wrong, so a time near the clock is allowed too.
        """
        return max(self.never_before_us, min(newest_us - FARTHEST_APART_US, arrival_us - NEAR_CLOCK_US))


def autumn_time_us(reading: SignalValues, member: FleetMember, address: str, now_us: int, latest_us: float) -> int:
    """Gives a local stamp's time in the repeated hour: by the clock if it is current, and else by its order."""
    first_us, second_us, before_us = reading.time_us, reading.or_later_us, member.autumn_us.get(address, -1)
    assert second_us is not None
    is_hourly = member.twin.memory.ledger.interval_s * SECOND_US >= HOUR_US
    went_back = first_us + (not is_hourly) <= before_us <= second_us
    is_second = second_us <= latest_us and (went_back or now_us - second_us < (second_us - first_us) / 2)
    recent = {key: time_us for key, time_us in member.autumn_us.items() if abs(time_us - first_us) < DAY_US}
    member.autumn_us = recent | {address: second_us if is_second else first_us}
    member.journal.tables.save_document("autumn", member.autumn_us)
    return member.autumn_us[address]


def began_on_a_wrong_clock(member: FleetMember, newest_us: int) -> bool:
    """Tells whether all that the journal has is a short stretch from years before this sample."""
    stream, progress = member.journal.stream, member.journal.progress
    if not 0 <= stream.last_us < newest_us - FARTHEST_APART_US or progress.imported or progress.horizon_us >= 0:
        return False
    return stream.last_us - (stream.first_us or 0) < UNSET_FOR_US
