"""A turbine's way through the states of `bladetwin.journal.states`, and that each way ends at a plain replay."""

import gc

import pytest

from adapters.signals import rows_of
from bladetwin.journal.states import PAST, PRESENT, Past, Present, Trigger
from tests.support.data import simulated
from tests.support.rig import Rig
from twin.twin import TurbineTwin

DAY = 144


@pytest.fixture
def processor(tmp_path):
    with Rig(tmp_path) as rig, rig.core.transaction(rig.now_us):
        processor = rig.core.fleet.member("T01").processor
        processor.resume()
        yield processor


def states(processor):
    return processor.present, processor.past


def assert_is_a_replay(processor, samples):
    twin = processor.cursor.twin
    (plain := TurbineTwin(twin.turbine, twin.options)).step(samples)
    assert states(processor) == (Present.LIVE, Past.CURRENT)
    assert twin.memory.rows.tobytes() == plain.memory.rows.tobytes()


def reprocess(processor):
    while not processor.reprocess():
        pass


def twins_alive():
    gc.collect()
    return sum(isinstance(each, TurbineTwin) for each in gc.get_objects())


@pytest.mark.parametrize(("table", "rest"), [(PRESENT, Present.LIVE), (PAST, Past.CURRENT)])
def test_every_state_can_be_reached_and_leads_back_to_rest(table, rest):
    def reached_from(state):
        reached = {state}
        for _ in table:
            reached |= {after for each in reached for after in table[each].values()}
        return reached

    assert all(reached_from(state) == set(type(rest)) for state in type(rest))


def test_every_trigger_moves_some_state():
    assert {trigger for row in (*PRESENT.values(), *PAST.values()) for trigger in row} == set(Trigger)


def test_a_backlog_gets_its_results_at_once_and_its_days_later(processor):
    samples = simulated(days=4)
    processor.take(rows_of(samples[:DAY]), defer=False)
    previewed = processor.take(rows_of(samples[DAY:]), defer=True)
    assert states(processor) == (Present.CATCHING_UP, Past.CURRENT)
    assert sum(len(each.output.results) for each in previewed.stepped) == 3 * DAY
    assert processor.cursor.twin.last_time_us == samples.rows["time_us"][DAY - 1]
    for _ in range(3):
        processor.catch_up()
    assert_is_a_replay(processor, samples)


def test_late_data_behind_the_second_twin_has_it_run_on_and_then_start_again(processor):
    samples, late = simulated(days=4), [10, 20]
    processor.take(rows_of(samples[[n for n in range(4 * DAY) if n not in late]]), defer=False)
    processor.take(rows_of(samples[20:21]), defer=False)
    seen = [processor.past]
    for _ in range(2):
        processor.reprocess()
    seen.append(processor.past)
    processor.take(rows_of(samples[10:11]), defer=False)
    seen.append(processor.past)
    reprocess(processor)
    assert [*seen, processor.past] == [Past.STALE, Past.REPROCESSING, Past.OVERTAKEN, Past.STALE]
    reprocess(processor)
    assert_is_a_replay(processor, samples)


def test_a_turbine_that_catches_up_while_it_is_reprocessed_holds_two_twins(processor):
    samples, others = simulated(days=4), twins_alive() - 1
    processor.take(rows_of(samples[1 : 2 * DAY]), defer=False)
    processor.take(rows_of(samples[:1]), defer=False)
    processor.reprocess()
    processor.take(rows_of(samples[2 * DAY :]), defer=True)
    assert (states(processor), twins_alive() - others) == ((Present.CATCHING_UP, Past.REPROCESSING), 2)
    reprocess(processor)
    assert (states(processor), twins_alive() - others) == ((Present.CATCHING_UP, Past.CURRENT), 1)
    for _ in range(2):
        processor.catch_up()
    assert_is_a_replay(processor, samples)
