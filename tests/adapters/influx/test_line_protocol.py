import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from adapters.influx import InfluxTarget, InfluxWriter, alert_line, sample_lines
from adapters.signals import name_problem
from twin.assembly.kernel import RESULT, STATE_FIELDS
from twin.base.alerts import Alert

HOSTILE = st.text(st.sampled_from(',= "\\\n\r#/+<>é風') | st.characters(), min_size=1, max_size=12)


async def test_influxd_reads_any_name_and_message_back_as_the_text_that_it_was(influx, database):
    cases = []

    @settings(max_examples=200)
    @given(HOSTILE, HOSTILE, st.floats())
    def collect(name, message, value):
        cases.append((name, message, value))

    collect()
    lines = []
    for number, (name, message, value) in enumerate(cases):
        results = np.zeros(1, RESULT)
        results["time_us"], results["opens_second"] = number, True
        for field in STATE_FIELDS:
            results[field] = value
        lines += [
            *sample_lines(name, results),
            alert_line(name, Alert(number, "k", "s", message)),
        ]
    assert not any("\n" in line for line in lines)
    async with InfluxWriter(InfluxTarget(influx.url, database)) as writer:
        assert await writer.write([line.encode() for line in lines]) == []
    assert {row["name"] for row in influx.query("SHOW MEASUREMENTS", database)} == {
        "twin_state",
        "twin_advice",
        "twin_alert",
    }
    assert {row["tagKey"] for row in influx.query("SHOW TAG KEYS", database)} == {"turbine", "kind"}
    assert sum(not name_problem(name) for name, _, _ in cases) >= 20
    assert sum(message.isprintable() for _, message, _ in cases) >= 20
    for row, (name, message, _) in zip(influx.query("SELECT * FROM twin_alert", database), cases, strict=True):
        assert name_problem(name) or row["turbine"] == name
        assert not message.isprintable() or row["message"] == message
