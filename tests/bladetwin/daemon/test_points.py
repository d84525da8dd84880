"""When reprocessing has InfluxDB erase points: for each that would keep an old field, and for no other."""

import json

import pytest

from bladetwin.daemon.points import ERASURE
from tests.support.rig import NOW_S, Rig, sample

INFLUX = "[influx]\nurl = 'http://127.0.0.1:1'\n"
STOPPED = {"power_kw": 0.0, "rotor_speed_rpm": 0.0}


def erased_s(rig):
    """Gives the spans of the samples' points that are to be erased, counted from NOW_S."""
    erasures = [json.loads(each.body) for each in rig.store.outbox.oldest("influx", 10**6) if each.topic == ERASURE]
    return [(first / 1e6 - NOW_S, last / 1e6 - NOW_S) for _, names, first, last in erasures if "twin_state" in names]


def stop_in_good_order(rig):
    with rig.core.transaction(rig.now_us):
        rig.store.sent_points.close("T01")


@pytest.mark.parametrize("is_restarted", [False, True])
@pytest.mark.parametrize(
    ("late", "erased"),
    [
        (sample(-25), []),
        (sample(-25, **STOPPED), []),  # it has fewer fields than its neighbours, but had no point before
        (sample(-29.75), [(-29.5, -29.5)]),  # it takes the place of the first sample of its second
    ],
)
def test_only_a_point_that_has_gone_is_erased(tmp_path, late, erased, is_restarted):
    with Rig(tmp_path, INFLUX) as rig:
        rig.take(*(sample(at_s) for at_s in (-4000, -40, -29.5, -29.25, -20)), sample(-10, **STOPPED))
        if is_restarted:
            stop_in_good_order(rig)
            rig.store = rig.store.afresh()
            rig.recover()
        rig.take(late)
        rig.settle()
        assert rig.core.fleet.members["T01"].journal.progress.reprocessings == 1
        assert erased_s(rig) == erased


def test_after_a_kill_the_open_hour_is_erased_if_it_is_sent_again_and_not_before(tmp_path):
    with Rig(tmp_path, INFLUX) as rig:
        rig.take(*(sample(at_s) for at_s in (-4000, -3900, -40, -30)))
    with Rig(tmp_path, INFLUX) as rig:
        rig.take(sample(-20), sample(-10))
        assert erased_s(rig) == []
        rig.take(sample(-3950))
        rig.settle()
        assert erased_s(rig) == [(-40, -30)]


def test_the_journal_is_the_same_whether_or_not_its_points_are_sent(tmp_path_factory):
    def journal(settings):
        with Rig(tmp_path_factory.mktemp("site"), settings) as rig:
            rig.take(sample(-40), sample(-20))
            rig.take(sample(-30))
            rig.settle()
            with rig.store.transaction(write=False):
                return rig.store.journal.of("T01").after(0)

    sent, unsent = journal(INFLUX), journal("")
    assert (len(sent), sent.tobytes()) == (3, unsent.tobytes())
