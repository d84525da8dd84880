import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters.opcua import Node, ResumePoint, SourceContext, TurbineNodes
from adapters.opcua.instants import Instants
from adapters.opcua.stream import ChangeStream, Gap
from adapters.waiting import Throttle

S = 1_000_000
POWER, SPEED, PITCH, RAIN = "power_kw", "rotor_speed_rpm", "pitch_deg", "rain_mm_h"


class Link:
    def __init__(self, first, mark=ResumePoint(), interval_s=1.0):  # noqa: B008
        self.now_s = 1000.0
        context = SourceContext(
            lambda _: mark, lambda _: interval_s, lambda: round(self.now_s * S), 60 * S, True, {}, print, Throttle()
        )
        self.stream = ChangeStream(TurbineNodes("T01", dict.fromkeys(first, Node("i=1"))), context)
        self.tell(**first)
        self.gap = self.stream.open(set(first), self.now_s)

    def tell(self, **changes):
        for signal, (time_s, value) in changes.items():
            self.stream.change(signal, time_s and round(time_s * S), value, self.now_s)

    def after(self, seconds):
        self.now_s += seconds
        return [
            (row.time_us / S, {k: None if math.isnan(v) else v for k, v in row.values.items()})
            for row in self.stream.due(self.now_s)
        ]


def producing(**more):
    link = Link({POWER: (999, 900.0), SPEED: (999, 9.0), PITCH: (5, 0.5)}, **more)
    assert link.after(2) == [(999, {POWER: 900, SPEED: 9, PITCH: 0.5})]
    return link


@given(st.permutations([(s, t * S + lag, t) for t in range(4) for s, lag in ((POWER, 0), (SPEED, 7000), (RAIN, 9000))]))
def test_the_values_of_an_instant_make_one_row_in_any_order(changes):
    instants = Instants({POWER, SPEED, RAIN, PITCH}, 1.0)
    for change in changes:
        instants.add(*change)
    assert [row[:2] for row in instants.take()] == [(t * S + 7000, {POWER: t, SPEED: t, RAIN: t}) for t in range(4)]


def test_an_instant_waits_for_its_other_values_unless_it_has_them_all():
    link = producing()
    link.tell(power_kw=(1001, 950.0))
    assert link.after(1) == []
    link.tell(rotor_speed_rpm=(1001, 9.1))
    assert link.after(1) == [(1001, {POWER: 950, SPEED: 9.1})]
    link.tell(power_kw=(1003, 1.0), rotor_speed_rpm=(1003, 2.0), pitch_deg=(1003, 3.0))
    assert len(link.after(0)) == 1


@pytest.mark.parametrize("stamp_s", [5, 3, None])
def test_a_value_that_goes_bad_under_an_old_stamp_is_unknown_from_now_on(stamp_s):
    link = producing()
    link.tell(pitch_deg=(stamp_s, math.nan), power_kw=(1001, 950.0))
    assert link.after(2) == [(1001, {POWER: 950, PITCH: None})]


def test_a_change_from_the_future_is_left_to_be_refused_and_its_value_is_not_lost():
    link = producing()
    link.tell(pitch_deg=(9000, 7.0))
    assert link.after(0) == [(9000, {PITCH: 7})]
    link.tell(power_kw=(1002, 950.0))
    assert link.after(2) == [(1002, {POWER: 950, PITCH: 7})]


def test_a_held_value_is_given_again_now_and_then():
    link = producing()
    assert link.after(700) == []
    link.tell(power_kw=(1700, 950.0))
    assert link.after(2) == [(1700, {POWER: 950, SPEED: 9, PITCH: 0.5})]


def test_a_lost_link_drops_the_instant_that_it_may_have_cut():
    link = producing()
    link.tell(power_kw=(1001, 950.0))
    link.tell(power_kw=(1002, 960.0))
    assert [row.time_us for row in link.stream.end()] == [1001 * S]


def test_a_new_session_gives_what_was_missed_and_what_did_not_change():
    assert producing(mark=ResumePoint(900 * S, True)).gap == Gap(900 * S, 999 * S, {PITCH: 0.5}, True)
    link = Link({POWER: (999, 900.0)}, ResumePoint(999 * S, True))
    assert (link.gap, link.after(2)) == (None, [])


def test_the_zeros_of_a_server_that_has_just_started_are_no_sample():
    assert Link({POWER: (999, 0.0), SPEED: (999, 0.0)}).after(5) == []


def test_a_quiet_turbine_is_repeated_only_while_it_stands():
    link = producing()
    assert link.after(100) == []
    link.tell(power_kw=(1100, 0.0))
    assert len(link.after(2)) == 1
    rows = [row for _ in range(100) for row in link.after(1)]
    assert rows == [(time_s, {POWER: 0, SPEED: 9, PITCH: 0.5}) for time_s in (1130, 1160, 1190)]


def test_a_gauge_of_its_own_is_repeated_while_the_link_lives():
    link = Link({RAIN: (5, 0.0)})
    rows = [row for _ in range(90) for row in link.after(1)]
    assert [values for _, values in rows] == [{RAIN: 0}] * 4
    assert link.now_s - rows[-1][0] < 40
