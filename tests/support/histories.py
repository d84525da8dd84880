"""A site's history of faults, drawn from a seed, and the plain replay that it must end in."""

import json
import random
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from adapters.influx import refresh_lines, sample_lines
from adapters.signals import parse_nowcast
from bladetwin.events import work_in
from tests.support.data import NREL, documents, simulated
from twin.base.units import DAY_S
from twin.outputs.summary import summarise
from twin.stream.samples import SIGNALS, Samples

START_S = 1_704_067_200  # the simulator's
KINDS = {  # the logging interval, and how many days
    "days": (600, 6),
    "months": (3600, 55),
    "midnight": (0.4, 300 / DAY_S),
}
APART = {"a": ("power",), "b": ("rotor_speed", "pitch"), "c": ("wind_speed", "air_temperature", "rain")}
KEYS = {"power": "power_kw", "rotor_speed": "rotor_speed_rpm", "pitch": "pitch_deg", "wind_speed": "wind_speed_m_s"}
KEYS |= {"air_temperature": "air_temperature_c", "rain": "rain_mm_h"}


@dataclass
class History:
    seed: int
    dice: random.Random
    apart: bool
    samples: dict = field(default_factory=dict)  # the true ones, by turbine, as documents
    nowcasts: dict = field(default_factory=dict)
    messages: list = field(default_factory=list)  # topics and payloads, in the order of their arrival

    def settings(self, more=""):
        sources = "".join(
            f'[[mqtt.sources]]\ntopic = "plant/{{turbine}}/{leaf}"\ntime_key = "time"\n'
            + "".join(f'signals.{signal} = {{ key = "{KEYS[signal]}" }}\n' for signal in signals)
            for leaf, signals in APART.items()
        )
        return f"{NREL}[farm]\nneighbours = false\n[learning]\nbaseline_days = 3\n{more}\n{sources * self.apart}"

    def event(self):
        name = self.dice.choice(list(self.samples))
        day = int(self.dice.choice(self.samples[name])["time"] // DAY_S) + self.dice.choice([0, 0, 1])
        return name, {"kind": self.dice.choice(["repair", "anemometer"]), "time_us": day * DAY_S * 10**6}

    def replayed(self, settings, name, events):
        twin, samples = settings.new_twin(name), self.samples[name]
        for event in events:
            twin.record(*work_in(event))
        twin.loop.nowcasts.add(nowcast for item in self.nowcasts[name] for nowcast in parse_nowcast(item))
        columns = {signal: [sample.get(signal, np.nan) for sample in samples] for signal in SIGNALS}
        return twin, twin.step(Samples.from_columns([sample["time"] for sample in samples], **columns))


def draw(seed):
    dice = random.Random(seed)
    history = History(seed, dice, apart=dice.random() < 0.25)
    interval_s, days = KINDS[dice.choices(list(KINDS), [5, 1, 3])[0]]
    timed = []
    for name in (f"A{seed}", f"B{seed}")[: dice.choice([1, 2])]:
        samples = history.samples[name] = _true_samples(dice, interval_s, days)
        history.nowcasts[name] = [
            {"issued": sample["time"] - 0.1, "lead_minutes": [0, 10], "members_mm_h": [[dice.choice([0, 30])], [20]]}
            for sample in dice.sample(samples, dice.choice([0, 4]))
        ]
        span_s = days * DAY_S
        for topic, stream in _streams(name, samples, history.apart):
            timed += _in_messages(dice, topic, stream, span_s)
        timed += [
            (item["issued"] + span_s * dice.uniform(-0.2, 0.2), f"bladetwin/{name}/nowcast", item)
            for item in history.nowcasts[name]
        ]
    history.messages = [(topic, json.dumps(payload)) for _, topic, payload in sorted(timed, key=lambda each: each[0])]
    return history


def _true_samples(dice, interval_s, days):
    wear = {"lift_factor": 0.5, "drag_factor": 4, "wear_start_day": 5, "wear_days": 3, "seed": dice.randrange(3)}
    samples, first_s = documents(simulated(days=days, interval_s=interval_s, **wear)), START_S - 150 * (days < 1)
    kept = []
    for step, sample in enumerate(samples):
        sample = {key: sample[key] for key in KEYS.values()} | {"time": round(first_s + step * interval_s, 3)}
        if 20 < step < len(samples) - 1 and dice.random() < 0.01:
            sample["power_kw"] = 1e6
        kept += [sample] * (dice.random() > 0.02)
    return kept


def _streams(name, samples, apart):
    if not apart:
        return [(f"bladetwin/{name}/scada", samples)]
    return [
        (
            f"plant/{name}/{leaf}",
            [{"time": each["time"], **{KEYS[s]: each[KEYS[s]] for s in signals}} for each in samples],
        )
        for leaf, signals in APART.items()
    ]


def _in_messages(dice, topic, samples, span_s):
    """Each with the data time at which it arrives."""
    timed, start = [], 0
    while start < len(samples):
        part = samples[start : (start := start + dice.choice([1, 1, 5, 40, 200]))]
        at_s, fate = part[-1]["time"], dice.random()
        if fate < 0.15:
            dice.shuffle(part)
        timed.append((at_s + span_s * dice.choice([0, 0, 0, 0, 0.01, 0.1, 1]) * dice.random(), topic, part))
        if fate > 0.85:
            timed.append((at_s + span_s * dice.random(), topic, part))
        if 0.4 < fate < 0.55:
            wrong_s = dice.choice([3600 * dice.random(), 946_684_800 + dice.random(), 1_420_070_400, 4e9])
            timed.append((at_s - span_s * dice.choice([0, 2]), topic, part[0] | {"time": wrong_s}))
    return timed


def is_of_the_twin(kind):
    """The others are about the feed and the store, which a replay has not."""
    return not kind.endswith("_data") and kind != "state_damaged"


def without_rejections(summary):
    """Repeats and wrong clocks are counted, and the feed has alerts, where the true input has neither."""
    skipped = {
        k: n for k, n in summary["samples"]["skipped"].items() if k not in ("duplicate", "future", "wrong_clock")
    }
    samples = summary["samples"] | {"skipped": skipped, "read": None}
    alerts = [alert for alert in summary["alerts"] if is_of_the_twin(alert["kind"])]
    opened = [kind for kind in summary["open_alerts"] if is_of_the_twin(kind)]
    # A bare twin has no uplift. That follows from the daily history, which is compared by itself.
    return summary | {"samples": samples, "alerts": alerts, "open_alerts": opened, "uplift": None}


def assert_ends_as_replayed(summary, twin):
    assert without_rejections(summary) == without_rejections(summarise(twin))


def assert_announced_once(alerts, twin, has_lost_alerts=False):
    """Each kind was raised and cleared in turn, and those that are left open are the twin's.

    A state that has lost its record of what was sent can only send the open ones again.
    """
    by_kind = defaultdict(list)
    for alert in alerts:
        by_kind[alert["kind"]].append(alert["severity"] == "cleared")
    opened = {kind for kind, clears in by_kind.items() if not clears[-1] and not kind.endswith("_data")}
    if has_lost_alerts:
        assert opened >= twin.alerts.open.keys()
        return
    assert all(clears == [bool(place % 2) for place in range(len(clears))] for clears in by_kind.values()), by_kind
    assert opened == twin.alerts.open.keys()


def points_differ(influx, database, name, output):
    """Gives the first difference between what InfluxDB holds and what the replay would send, if there is one."""
    lines = "\n".join(sample_lines(f"true-{name}", output.results) + refresh_lines(f"true-{name}", output))
    influx.write(lines, database)
    for measurement in ("twin_state", "twin_advice", "twin_cp_curve", "twin_condition"):
        found, wanted = (
            [
                row | {"turbine": ""}
                for row in influx.query(f"SELECT * FROM {measurement} WHERE turbine = '{n}'", database)
            ]
            for n in (name, f"true-{name}")
        )
        found = found[:-1] if measurement == "twin_condition" else found  # the last day has not ended
        assert wanted
        if found != wanted:
            return next(
                (pair for pair in zip(found, wanted, strict=False) if pair[0] != pair[1]), (len(found), len(wanted))
            )
    return None
