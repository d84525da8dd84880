"""These tests show that the two forms of the rule for duplicates agree: `rejection_of` in a twin, and `upsert`.

They leave out two kinds of input on which the forms differ: a row with a power but no rotor speed that shares its
instant with another, and more than `MOST_VERSIONS` bad rows of one instant in one batch.
"""

import random

import numpy as np
import pytest

from tests.support.data import STEADY
from tests.support.rig import Rig, sample
from twin.outputs.summary import summarise
from twin.stream.samples import Samples

INSTANTS = 150
GOOD = [{}, {}, {"power_kw": 1500.0}, {"wind_speed_m_s": None}]  # two alike, so that many rows are copies
BAD = [{"power_kw": 1e6}, {"wind_speed_m_s": -4.0}, {"power_kw": None}]


def drawn_rows(dice, most_bad):
    """Gives rows in time order. Each instant has one to four, of which at most `most_bad` are bad."""
    rows = []
    for instant in range(INSTANTS):
        count = dice.randint(1, 4)
        bad_count = dice.randint(0, min(count, most_bad))
        versions = dice.choices(BAD, k=bad_count) + dice.choices(GOOD, k=count - bad_count)
        dice.shuffle(versions)
        rows += [sample(10 * (instant - INSTANTS), power_kw=1700.0 + instant) | version for version in versions]
    return rows


def summaries(folder, seed, most_bad):
    """Gives the summary of a plain twin, and that of the journal's twin, which gets the rows in random batches."""
    dice = random.Random(seed)
    rows = drawn_rows(dice, most_bad)
    with Rig(folder) as rig:
        start = 0
        while start < len(rows):
            stop = start + dice.choice([1, 2, 5, 40])
            rig.take(rows[start:stop])
            start = stop
        rig.settle()
        journalled = rig.summary()
    twin = rig.settings.new_twin("T01")
    columns = {key: np.array([row[key] for row in rows], float) for key in STEADY}
    twin.step(Samples.from_columns([row["time"] for row in rows], **columns))
    plain = summarise(twin)
    assert plain["samples"]["read"] == len(rows)
    assert plain["samples"]["skipped"].keys() == {"duplicate", "out_of_range", "missing_value"}
    return plain, journalled


@pytest.mark.parametrize("seed", range(3))
def test_copies_conflicts_and_bad_values_count_the_same_in_a_twin_and_in_the_journal(tmp_path, seed):
    plain, journalled = summaries(tmp_path, seed, most_bad=1)
    assert journalled["samples"] == plain["samples"]
    assert journalled["energy_mwh"] == plain["energy_mwh"] > 0


@pytest.mark.parametrize("seed", range(3))
def test_several_bad_rows_of_an_instant_change_at_most_the_reason_for_skipping(tmp_path, seed):
    """A twin counts each under its own fault. The journal counts all but the first as duplicates."""
    plain, journalled = summaries(tmp_path, seed, most_bad=4)
    assert journalled["samples"] | {"skipped": None} == plain["samples"] | {"skipped": None}
    assert journalled["energy_mwh"] == plain["energy_mwh"] > 0
