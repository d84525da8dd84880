"""Raising and clearing the alerts on ice and on the coating."""

from twin.alerts import AlertBook
from twin.arrays import Record
from twin.learning.assessment import Interval

COATING_WARNING_YEARS = 1.0


def watch_icing(alerts: AlertBook, observer: Record, time_us: int) -> None:
    if observer["icing"]:
        message = (
            f"Near freezing, the rotor has needed about {100 * observer['deficit']:.0f} % more wind than usual "
            "for an hour. Ice is likely: mind ice throw. Learning is paused."
        )
        alerts.raise_(time_us, "icing", message)
    else:
        alerts.clear(time_us, "icing", "The deficit has gone, or the air has warmed. Learning resumes.")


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
