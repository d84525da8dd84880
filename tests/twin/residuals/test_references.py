from tests.support.farms import farm_samples, twins_of
from tests.support.learning import DAY
from twin.outputs.summary import summarise


def references(turbine, farm, **more):
    return {name: summarise(twin)["neighbours"] for name, twin in twins_of(turbine, farm, **more).items()}


def test_turbines_that_share_no_weather_are_not_each_others_references(nrel5mw):
    farm = farm_samples("ABCDEFG", 30) | farm_samples("XY", 30, seed=1) | farm_samples("Z", 30, seed=2)
    neighbours = {name: set(found) for name, found in references(nrel5mw, farm).items()}
    assert all(len(neighbours[name]) == 5 and neighbours[name] < set("ABCDEFG") for name in "ABCDEFG")
    assert (neighbours["X"], neighbours["Y"], neighbours["Z"]) == ({"Y"}, {"X"}, set())


def test_a_layout_keeps_distant_turbines_apart(nrel5mw):
    found = references(nrel5mw, farm_samples("ABCD", 30), positions={"A": (0, 0), "B": (500, 0), "C": (50_000, 0)})
    assert ["".join(each) for each in found.values()] == ["BD", "AD", "D", "ABC"]


def test_a_day_rests_on_no_neighbours_day_that_ended_less_than_two_days_before(nrel5mw):
    farm = farm_samples("ABC", 90)
    whole = twins_of(nrel5mw, farm, "A")["A"].condition

    def with_neighbours_until(day):
        return twins_of(nrel5mw, farm | {name: farm[name][: day * DAY + 1] for name in "BC"}, "A")["A"].condition

    assert with_neighbours_until(87) == whole != with_neighbours_until(86)
