import json
from collections import defaultdict
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from adapters.mqtt import PayloadKey, PayloadLayout, Route, Router
from adapters.mqtt.connection import Message
from adapters.scada import ReadOptions
from adapters.signals import SAMPLE_KEYS, Joiner, packed_row, require_unit, rows_from, sample_and_hold, samples_of
from bladetwin.jobs.gathering import gathered

UNITS = {"air_temperature": "°F", "rotor_speed": "rad/s", "wind_speed": "km/h", "power": "MW"}
EVERY_S = {"air_temperature": 600, "rotor_speed": 10, "wind_speed": 90, "power": 10}


def test_a_historians_rows_and_a_topic_for_each_signal_give_the_same_samples(write):
    """The wind comes too seldom to be held throughout."""
    start, zone = np.datetime64("2024-07-01T12:00:00"), "Europe/Berlin"
    rows = [
        (str(start + at_s), name, 1 + at_s / 1000)
        for at_s in range(0, 900, 10)
        for name in UNITS
        if at_s % EVERY_S[name] == 0
    ]
    file = write(
        "a.csv", "time,tag,value,unit\n" + "".join(f"{t},{name},{value},{UNITS[name]}\n" for t, name, value in rows)
    )
    with gathered([file], ReadOptions(time_zone=zone)) as histories:
        (from_file,) = histories["T01"].chunks()

    keys = {name: {SAMPLE_KEYS[name]: PayloadKey(("v",), require_unit(name, unit))} for name, unit in UNITS.items()}
    router = Router(
        [Route(name, PayloadLayout(keys[name], ("t",), ZoneInfo(zone)), "T01", partial=True) for name in keys], None
    )
    messages = [Message(name, json.dumps({"t": t, "v": value}).encode()) for t, name, value in rows]
    instants = defaultdict(dict)
    for time_us, values, _ in (next(router.in_pieces(message, 0))[0].items[0] for message in messages):
        instants[time_us] |= values
    journal = rows_from(b"".join(packed_row(*instant, partial=True) for instant in instants.items()))
    joiner = Joiner({}, {})
    live = samples_of(joiner.join(joiner.ready(journal))[0])

    assert 0 < np.isnan(live.rows["wind_speed_m_s"]).sum() < len(live)
    assert live.rows["time_us"].tolist() == from_file.rows["time_us"][: len(live)].tolist()
    assert len(live) >= len(from_file) - 1  # the last may wait for the wind
    for name in live.rows.dtype.names[1:]:
        assert live.rows[name] == pytest.approx(from_file.rows[name][: len(live)], nan_ok=True)


@pytest.mark.parametrize("seed", range(3))
def test_the_batch_and_the_streaming_join_agree_however_the_rows_are_cut(seed):
    """The steps are whole parts of each hold time, so some values are exactly as old as they may be."""
    random, slow = np.random.default_rng(seed), {"wind_speed_m_s": 0.3, "rain_mm_h": 0.02}
    time_us = np.cumsum(random.choice([10, 30, 60, 600], 2000, p=[0.4, 0.3, 0.28, 0.02])) * 10**6
    given = {name: random.random(len(time_us)) < share for name, share in ({"power_kw": 0.6} | slow).items()}
    # Each value is its row's index, so a sample shows which row it was taken from.
    instants = [(int(at_us), {name: n for name in given if given[name][n]}) for n, at_us in enumerate(time_us)]
    journal = rows_from(b"".join(packed_row(at_us, values, partial=True) for at_us, values in instants if values))

    joiner, joined = Joiner({}, {}), []
    for batch in np.split(journal, np.sort(random.choice(len(journal), 40))):
        joined.append(joiner.join(batch)[0])
        joiner = Joiner({}, joiner.held())
    live = samples_of(rows_from(b"".join(rows.tobytes() for rows in joined)))

    for name in slow:
        expected = sample_and_hold(name, time_us, given[name], np.flatnonzero(given["power_kw"]))
        assert 0 < (expected < 0).sum() < len(expected)
        assert np.nan_to_num(live.column(name), nan=-1).tolist() == expected.tolist()
