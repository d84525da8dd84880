"""Raising and clearing the alerts on ice, on the coating, and on a learner that gets nothing."""

from twin.alerts import AlertBook
from twin.health import Health
from twin.kernel import Memory
from twin.learning.assessment import Interval
from twin.learning.icing import Ice
from twin.verdict import BLIND_DAYS, why_blind

COATING_WARNING_YEARS = 1.0


def watch_icing(alerts: AlertBook, ice: Ice, time_us: int) -> None:
    if ice.on:
        message = (
            f"Near freezing, the rotor has needed about {100 * ice.deficit:.0f} % more wind than usual "
            "for three hours. Ice is likely: mind ice throw. Learning is paused."
        )
        alerts.raise_(time_us, "icing", message)
    else:
        alerts.clear(time_us, "icing", "The deficit has gone, or the air has warmed. Learning resumes.")


def watch_learning(alerts: AlertBook, health: Health, memory: Memory, time_us: int) -> None:
    """A turbine that never had a wind speed is blind by its owner's choice."""
    if health.verdicts.untaught_days == 0:
        alerts.clear(time_us, "not_learning", "The twin is learning again.")
    lasting = health.verdicts.untaught_days >= BLIND_DAYS and memory.ledger.wind_samples > 0
    if lasting and (reason := why_blind(health, memory)):
        alerts.raise_(time_us, "not_learning", f"{reason} Meanwhile, wear would go unseen.")


def watch_coating(alerts: AlertBook, damage: float, life_years: Interval, time_us: int) -> None:
    value, low, high = life_years
    if low < COATING_WARNING_YEARS:
        message = (
            f"The coating has used {100 * damage:.0f} % of its incubation period. By the [coating] "
            f"coefficients it starts to erode in {value:.1f} years ({low:.1f} to {high:.1f}). Plan its renewal."
        )
        alerts.raise_(time_us, "coating_life", message)
    elif low > 2 * COATING_WARNING_YEARS:
        alerts.clear(time_us, "coating_life", f"The coating now has {value:.1f} years left.")
