"""How small a loss shows in real data: half a year of Kelmarsh 1, with simulated contamination added."""

import numpy as np

from adapters.blades import load_preset
from adapters.scada import ReadOptions, single_turbine_samples
from benchmarks import SHARED
from twin.base.units import DAY_US, STANDARD_DENSITY_KG_M3
from twin.physics.degradation import Degradation
from twin.physics.turbine import Datasheet, Turbine, typical_inertia_kg_m2
from twin.stream.samples import Samples
from twin.stream.wind_estimator import INVERSE_TSR, TABLE_PITCH_DEG, load_table
from twin.twin import TurbineTwin

FILE = SHARED / "scada/kelmarsh/kelmarsh1-2021h1.csv"
SHEET = Datasheet(92.5, 78.5, 2050, 8, 15.3, typical_inertia_kg_m2(92.5))
RAMP_DAYS, STAGES = (60, 120), 20


def contaminated(turbine, lift_factor, drag_factor):
    """The measured wind is raised to what the worn rotor would have needed for the logged power."""
    rows = single_turbine_samples(ReadOptions().open(FILE)[0], ReadOptions(), None).rows
    factors = np.linspace((1, 1), (lift_factor, drag_factor), STAGES + 1)
    tables = [load_table(turbine.table.cp_surface(*stage)) for stage in factors]
    days = (rows["time_us"] - rows["time_us"][0]) / DAY_US
    stages = np.rint(np.interp(days, RAMP_DAYS, (0, STAGES))).astype(int)
    for index in np.flatnonzero((stages > 0) & (rows["power_w"] > 0) & (rows["rotor_speed_rad_s"] > 0.5)):
        row = rows[index]
        tip_m_s = row["rotor_speed_rad_s"] * SHEET.radius_m
        load = row["power_w"] / (SHEET.efficiency * STANDARD_DENSITY_KG_M3 / 2 * SHEET.area_m2 * tip_m_s**3)
        pitch = np.abs(TABLE_PITCH_DEG - np.nan_to_num(row["pitch_deg"])).argmin()
        worn, clean = (np.interp(load, tables[stage][pitch], INVERSE_TSR) for stage in (stages[index], 0))
        row["wind_speed_m_s"] *= worn / clean
    return Samples(rows)


def learn(lift_factor, drag_factor, speed_logged=True):
    twin = TurbineTwin(Turbine.from_datasheet(SHEET, load_preset("nrel5mw")))
    samples = contaminated(twin.turbine, lift_factor, drag_factor)
    if not speed_logged:
        samples.rows["rotor_speed_rad_s"] = np.nan
    return twin, twin.step(samples)


def row(lift_factor, drag_factor, speed_logged=True):
    twin, output = learn(lift_factor, drag_factor, speed_logged)
    added_pct = Degradation(twin.turbine.table).severity(lift_factor, drag_factor).cp_loss_pct
    (value, low, high), first_day = twin.condition.cp_loss_pct, output.days[0]["day"]
    unsure = [day["day"] for day in output.days if not day["cp_loss_pct"] or day["cp_loss_pct"][1] <= 0]
    above = f"day {unsure[-1] + 1 - first_day}" if low > 0 else "never"
    alerts = ", ".join(f"{alert.kind} on day {alert.time_us // DAY_US - first_day}" for alert in output.alerts)
    learned = f"{value:.1f} ({low:.1f} to {high:.1f})"
    case = f"{lift_factor}, {drag_factor} | {'logged' if speed_logged else 'derived'} | {added_pct:z.1f}"
    return f"| {case} | {twin.monitor.plain.loss_pct:.1f} | {learned} | {above} | {alerts or 'none'} |"


if __name__ == "__main__":
    for factors in ((1, 1), (0.85, 1.75), (0.7, 2.5), (1, 1, False), (0.7, 2.5, False)):
        print(row(*factors))
