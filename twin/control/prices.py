"""This module has the prices of energy and of work on the blades, and what is assumed where they are not given."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from twin.base.units import DAY_S, YEAR_S

# What is assumed is counted in energy, so that it holds in any currency. At 80 for a MWh, a repair of a 5 MW turbine
# is then about 35,000, an inspection by drone 600, and bringing a crew to the site 20,000.
ASSUMED_ENERGY_PER_MWH = 80.0
ASSUMED_REPAIR_PCT = 2.0  # of a year's energy
ASSUMED_INSPECTION_MWH, ASSUMED_MOBILISATION_MWH = 7.5, 250.0
ASSUMED_LAMINATE_FACTOR = 2.0  # grinding and laminating take as long again as filling and coating
ASSUMED_REPAIR_DAYS = 3.0  # one for each blade
ASSUMED_DISCOUNT_PCT = 7.0


class WorkCosts(NamedTuple):
    """These are the costs of work on one turbine, as the energy that would pay for each."""

    repair_mwh: float
    laminate_repair_mwh: float
    standstill_mwh: float
    inspection_mwh: float
    mobilisation_mwh: float
    discount_pct: float


@dataclass(frozen=True)
class Prices:
    """The prices are what energy earns and work costs, and for how many years the turbine runs."""

    energy_per_mwh: float | None = None
    repair: float | None = None  # of one turbine's leading edges
    horizon_years: float = 25.0
    currency: str | None = None
    laminate_repair: float | None = None  # the same, once the laminate shows
    inspection: float | None = None
    mobilisation: float | None = None  # once for each campaign
    repair_days: float | None = None  # of standstill
    discount_pct: float | None = None

    @property
    def are_given(self) -> bool:
        return self.energy_per_mwh is not None and self.repair is not None

    @property
    def money_per_mwh(self) -> float:
        """The price of energy, or the assumed one."""
        return self.energy_per_mwh or ASSUMED_ENERGY_PER_MWH

    @property
    def standstill_days(self) -> float:
        return ASSUMED_REPAIR_DAYS if self.repair_days is None else self.repair_days

    @property
    def whole_standstill_days(self) -> int:
        return max(math.ceil(self.standstill_days), 1)

    def payback_years(self, gain_mwh: float, is_laminate: bool = False) -> float | None:
        """Gives the years in which a repair that gains this much a year pays its price, if prices are known."""
        if not self.are_given or gain_mwh <= 1e-6:
            return None
        costs = self.in_energy(0.0)
        return (costs.laminate_repair_mwh if is_laminate else costs.repair_mwh) / gain_mwh

    def as_used(self, work: WorkCosts, *left_out: str) -> dict[str, Any]:
        """Gives the `prices` behind these costs, and the names of those that were `assumed`."""
        names = ("repair", "laminate_repair", "inspection", "mobilisation")
        used = {"energy_per_mwh": self.money_per_mwh}
        used |= {name: self.money_per_mwh * getattr(work, f"{name}_mwh") for name in names if name not in left_out}
        used |= {"repair_days": self.standstill_days, "discount_pct": work.discount_pct}
        assumed = [name for name in used if getattr(self, name) is None]
        return {"prices": used | {"currency": self.currency}, "assumed": assumed}

    def in_energy(self, aep_mwh: float) -> WorkCosts:
        """Gives the costs of work on a turbine that makes so much in a year."""

        def in_mwh(price: float | None, assumed_mwh: float) -> float:
            return assumed_mwh if price is None else price / self.money_per_mwh

        repair_mwh = in_mwh(self.repair, ASSUMED_REPAIR_PCT / 100 * aep_mwh)
        return WorkCosts(
            repair_mwh,
            in_mwh(self.laminate_repair, ASSUMED_LAMINATE_FACTOR * repair_mwh),
            aep_mwh * self.standstill_days * DAY_S / YEAR_S,
            in_mwh(self.inspection, ASSUMED_INSPECTION_MWH),
            in_mwh(self.mobilisation, ASSUMED_MOBILISATION_MWH),
            ASSUMED_DISCOUNT_PCT if self.discount_pct is None else self.discount_pct,
        )
