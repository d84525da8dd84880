"""This module words the prices that a study or a plan rests on."""

from typing import Any

_LABELS = {
    "energy_per_mwh": "Energy, for a MWh",
    "repair": "A repair",
    "laminate_repair": "  once the laminate shows",
    "inspection": "An inspection",
    "mobilisation": "Mobilisation, for a campaign",
    "repair_days": "Days of standstill",
    "discount_pct": "Discount rate, %",
}


def currency_of(found: dict[str, Any]) -> str:
    """Gives the currency as it follows an amount, or nothing."""
    return f" {found['prices']['currency']}" if found["prices"]["currency"] else ""


def price_facts(found: dict[str, Any]) -> dict[str, str]:
    """Gives each of the `prices` by its label, and says which were assumed."""
    facts = {}
    for name, label in _LABELS.items():
        if (price := found["prices"].get(name)) is not None:
            unit = "" if name in ("repair_days", "discount_pct") else currency_of(found)
            remark = f", assumed: set [prices] {name}" if name in found["assumed"] else ""
            facts[label] = (f"{price:,.0f}" if price >= 1000 else f"{price:.4g}") + unit + remark
    return facts
