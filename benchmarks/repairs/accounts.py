"""This module has the prices of the benchmark, and what each thing is worth at the start of the ten years."""

ENERGY_PER_MWH = 80.0
REPAIR, LAMINATE_FACTOR, STANDSTILL_DAYS = 40_000.0, 2.0, 3.0  # for one turbine
CAMPAIGN, INSPECTION = 20_000.0, 600.0
DISCOUNT_RATE = 0.07


def present_value(money: float, years: float) -> float:
    return money / (1 + DISCOUNT_RATE) ** years


def energy_value(energy_mwh: float, season: int) -> float:
    """Gives the present value of a season's energy, which is sold at its middle."""
    return present_value(ENERGY_PER_MWH * energy_mwh, season + 0.5)


def repair_cost(is_laminate_reached: bool, mean_daily_mwh: float, season: int) -> float:
    """Gives the present cost of one turbine's repair with its standstill, at a season's start."""
    work = REPAIR * (LAMINATE_FACTOR if is_laminate_reached else 1)
    return present_value(work + STANDSTILL_DAYS * mean_daily_mwh * ENERGY_PER_MWH, season)
