from hypothesis import given
from hypothesis import strategies as st

from adapters.mqtt import ADVICE, Route, topic_for
from adapters.signals import name_problem

HOSTILE = st.text(st.sampled_from(',= "\\\n\r#/+<>é風') | st.characters(), min_size=1, max_size=12)


@given(HOSTILE.filter(lambda name: not name_problem(name) and "%" not in name))
def test_a_name_stays_one_level_of_a_topic(name):
    topic = topic_for(ADVICE, name)
    assert (topic.count("/"), "+" in topic, "#" in topic) == (2, False, False)
    assert Route(ADVICE, None).turbine_of(topic) == name
