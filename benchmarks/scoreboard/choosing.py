"""Choosing among sets of parameters on two real farms, and scoring the choice on the third."""

import numpy as np

from benchmarks.scoreboard.current import Estimator
from benchmarks.scoreboard.trials import TRIALS, in_turn
from twin.condition.parameters import PARAMETERS as SHIPPED

ADDED = {
    "La Haute Borne": [f"{pct} % from day 365" for pct in (3, 4, 6)],
    "Penmanshiel": [f"{pct} % from day 91" for pct in (4, 8)],
    "SDWPF": ["8 % from day 91"],
}
FALSE_ALERT_COST = 10  # in missed losses, since a sure and wrong answer is the worst fault


def _scaled(factor, *names):
    return SHIPPED._replace(**{name: factor * getattr(SHIPPED, name) for name in names})


def _erosion_times(factor):
    priors = {name: getattr(SHIPPED, name) for name in ("erosion", "shared_erosion")}
    return SHIPPED._replace(**{name: each._replace(per_year=factor * each.per_year) for name, each in priors.items()})


# Each halves or doubles one of the three things that the answers rest on most.
CANDIDATES = {"as shipped": SHIPPED} | {
    f"{label} × {factor:g}": parameters
    for factor in (0.5, 2)
    for label, parameters in {
        "anemometers' walk": _scaled(
            factor, "gain_walk_points_per_year", "offset_walk_points_per_year", "common_gain_walk_points_per_year"
        ),
        "weather's duration": _scaled(factor, "weather_weeks", "farm_weather_weeks"),
        "erosion's frequency": _erosion_times(factor),
    }.items()
}


def figures(site, parameters):
    """Gives the shares of untouched turbines with an alert, of suspect days, and of added losses with an alert."""
    trial, *arguments = TRIALS[site]["untouched"]
    quiet = trial(estimator := Estimator(parameters), *arguments)
    cases = (TRIALS[site][label][1:] for label in ADDED[site])
    added = [in_turn(estimator, farm, (*options, ("with_neighbours", False))) for farm, options in cases]
    found = np.mean([each["blade alerts"] / each["runs"] for each in added])
    return quiet["blade alerts"] / quiet["runs"], quiet["suspect days, %"] / 100, found


def score(false_alerts, suspect, found):
    return found - FALSE_ALERT_COST * false_alerts - suspect


def report(pool):
    """Yields a line for each candidate, and then one for each farm that is left out."""
    work = {(site, name): pool.submit(figures, site, each) for site in ADDED for name, each in CANDIDATES.items()}
    table = {key: each.result() for key, each in work.items()}

    def spoken(site, name):
        return "{:.0%} false alerts, {:.1%} suspect days, {:.0%} of the added losses alert".format(*table[site, name])

    for name in CANDIDATES:
        yield f"{name}: " + "; ".join(f"{site}: {spoken(site, name)}" for site in ADDED)
    for left_out in ADDED:
        best = max(CANDIDATES, key=lambda name: sum(score(*table[site, name]) for site in ADDED if site != left_out))
        yield f"Without {left_out}, the choice is {best}. There it gives {spoken(left_out, best)}."
