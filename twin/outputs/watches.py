"""Raising and clearing the alerts on ice, on the coating, and on a learner that gets nothing."""

from twin.assembly.kernel import Memory
from twin.base.alerts import AlertBook
from twin.condition.monitor import Health
from twin.erosion.life import Life
from twin.erosion.wear_rate import rests_on
from twin.outputs.verdict import BLIND_DAYS, why_blind
from twin.stream.icing import Ice

EVEN_CHANCE, LIKELY_CHANCE, KNOWN_RATE_RANGE, FRESH_DAMAGE = 0.5, 0.8, 10.0, 0.5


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


def watch_coating(alerts: AlertBook, life: Life, time_us: int) -> None:
    """While the rate is little known, it takes more than even odds. A coat that is still fresh raises nothing."""
    (value, low, high), factor = life.years, life.rate.factor
    chance = EVEN_CHANCE if factor.high / factor.low < KNOWN_RATE_RANGE else LIKELY_CHANCE
    if life.ends_soon_chance > chance and life.tip_damage.value > FRESH_DAMAGE:
        when = f"should start to erode in {value:.1f} years ({low:.1f} to {high:.1f})"
        when = "has started to erode" if high == 0 else "has probably started to erode" if value == 0 else when
        rests = f"That rests on {rests_on(life.rate.evidence)}."
        action = "Plan its renewal." if "inspections" in life.rate.evidence else "Inspect it, and record what you find."
        alerts.raise_(time_us, "coating_life", f"The coating {when} at the tips. {rests} {action}")
    elif life.ends_soon_chance < chance / 2:
        alerts.clear(time_us, "coating_life", f"The coating now has {value:.1f} years left ({low:.1f} to {high:.1f}).")
