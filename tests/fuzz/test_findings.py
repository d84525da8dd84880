"""The fuzzer's seeds must reach into each parser, and what it has found must stay fixed."""

import pytest

from tests.fuzz.targets import BLADE, TARGETS, is_accepted, outb, seeds

FINDINGS = [
    ("openfast_binary", outb(1, time_scale=1e-308), False),
    ("aerodyn", "\f".join(BLADE.values()).replace("blade.dat", "bla\0de.dat"), False),
    ("status_logs", "Time,State\n13/01/2024 00:00,Operating\n14/01/2224 08:00,Fault\n", True),
    ("weather", "# STN,YYYYMMDD,HH,T,RH\n235,value,1,50,\n", False),
]


@pytest.mark.parametrize("name", TARGETS)
def test_the_seeds_are_good_input(name, tmp_path):
    assert [seed for seed in seeds(name) if not is_accepted(name, seed, tmp_path)] == []


@pytest.mark.parametrize(("name", "data", "accepted"), FINDINGS, ids=lambda value: str(value)[:12])
def test_a_finding(name, data, accepted, tmp_path):
    assert is_accepted(name, data if isinstance(data, bytes) else data.encode(), tmp_path) == accepted
