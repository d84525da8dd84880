"""This module puts the life of a coating into the words of a study."""

from typing import Any


def life_text(life_years: dict[str, Any], years_left: float) -> str:
    """Gives a life and its interval. One that reaches the turbine's end is said to outlast it."""
    value, low, high = (life_years[key] for key in ("value", "low", "high"))
    if low >= years_left:
        return f"more than the turbine's {years_left:.0f} years"
    if value >= years_left:
        return f"probably more than the turbine's {years_left:.0f} years, and at least {low:.1f}"
    if high == 0:
        return "over, as the tips have started to erode"
    end = "the turbine's end" if high >= years_left else f"{high:.1f}"
    return f"{value:.1f} years" + (f" ({low:.1f} to {end})" if low < high else "")
