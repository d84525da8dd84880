"""This module decides whether a replay runs on a measured rotor speed, and warns where the data has it in part."""

from adapters.scada import LEAST_ROWS, History, Partition, interval_s
from twin.base.errors import InputError
from twin.base.units import DAY_S, DAY_US, iso_date
from twin.control.probing import Method
from twin.twin import TurbineTwin

NOTED_SHARE = 0.02  # of the rows; fewer are only counted, unless they add up to a day


def settle_speed(history: History, twin: TurbineTwin) -> list[str]:
    """Tells the twin whether to expect a rotor speed, and gives notes for the user."""
    # A file in which the turbine logged nothing at all says nothing of its sensors.
    parts = sorted((part for part in history.partitions if part.power_rows), key=lambda part: part.spool.first_us)
    if not parts:
        return []
    logging = [part for part in parts if part.speed_signal]
    method, expected = twin.options.learning.method, twin.memory.ledger.logs_speed
    if method is not Method.PASSIVE and not parts[0].speed_signal:
        raise InputError(
            f"{parts[0].file}: has no rotor speed for {history.turbine}, and the {method} learner needs a measured "
            'one. Name its column in [columns.rotor_speed], or set [learning] method = "passive".'
        )
    has_column = any(part.recognition.columns.keys() & set(part.speeds_offered) for part in parts)
    if expected and not logging and not has_column:
        raise InputError(
            f"{parts[0].file}: has no rotor speed, but the stored twin of {history.turbine} runs on a measured one, "
            "so every row would be skipped. Name its column in [columns.rotor_speed], or start afresh with "
            "`bladetwin forget` or another state_dir."
        )
    if not (logging or expected):
        return []
    notes, first = [], (logging or parts)[0]
    signals = sorted({signal for part in logging or parts for signal in part.speeds_offered}, reverse=True)
    keys = " and ".join(f"[columns.{signal}] ignore = true" for signal in signals)
    afresh = ", and start afresh with another state_dir" if twin.last_time_us >= 0 else ""
    way_out = f"To do without the speed throughout, set {keys}{afresh}."
    if not expected and (first is not parts[0] or twin.last_time_us >= 0):
        before = "The stored twin has had" if first is parts[0] else f"{parts[0].file} has"
        notes.append(
            f"{before} no rotor speed, and {first.file}, which begins on {iso_date(first.spool.first_us // DAY_US)}, "
            f"has one. The twin changes over to it there, which can look like a change of the blades. {way_out}"
        )
    if first is parts[0]:
        twin.loop.expect_rotor_speed()
    since = parts if expected else [part for part in parts if part.spool.first_us >= first.spool.first_us]
    if lacking := [part for part in since if _lacks_much(part)]:
        others = f" and {len(lacking) - 1:,} more" if len(lacking) > 1 else ""
        notes.append(
            f"{lacking[0].file}{others}: {sum(part.speedless_rows for part in lacking):,} rows have a power but no "
            f"rotor speed. This turbine logs one, so they are skipped as missing values. {way_out}"
        )
    return notes


def _lacks_much(part: Partition) -> bool:
    rows = part.speedless_rows
    if not part.speed_signal:
        return True
    return rows >= LEAST_ROWS and (rows > NOTED_SHARE * part.power_rows or rows * interval_s(part) >= DAY_S)
