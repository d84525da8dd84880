"""This module defines `bladetwin simulate`, which makes data whose truth is known."""

import time
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from bladetwin.cli.options import Config, Json, Model, moment_us, settings_from
from bladetwin.cli.parameters import flag, number, option, whole_number
from twin.base.errors import InputError

Wear = Literal["clean", "p400", "p40", "severe", "contaminated", "eroded", "lift-only", "drag-only"]
NOT_WITH_RAIN = ("scenario", "wear", "lift_factor", "drag_factor", "wear_start_day", "wear_days")
ONLY_WITH_RAIN = ("coating_age_years", "incubation_years", "inspections_out", "inspection_day")


def simulate(
    context: typer.Context,
    config: Config = None,
    model: Model = None,
    out: Annotated[Path | None, option("FILE", "Write the samples as .csv or .parquet.")] = None,
    publish: Annotated[bool, flag("--publish", "Send the samples to the broker.")] = False,
    obey: Annotated[bool, flag("--obey", "Follow the advice of a twin, or with --publish of the daemon.")] = False,
    real_time: Annotated[bool, flag("--real-time", "Publish at the pace of the clock.")] = False,
    turbine: Annotated[str, option("NAME", "The simulated turbine's name.")] = "SIM01",
    turbines: Annotated[int, whole_number("A farm of T01, T02 and so on, in one weather.", 1, 500)] = 1,
    affected: Annotated[
        list[str] | None, option("NAME", "Who in a farm gets the wear and the faults below. [default: the first]")
    ] = None,
    wear: Annotated[list[str] | None, option("NAME=SCENARIO", "What one turbine of a farm wears to.")] = None,
    layout_out: Annotated[Path | None, option("FILE", "Write a farm's layout as .csv.")] = None,
    days: Annotated[float, number("How long to run.", 1e-5, 11_000)] = 365,
    interval_s: Annotated[float, number("Each sample is the mean over this long.", 0.01, 600)] = 600,
    start: Annotated[str | None, option("TIME", "[default: 2024-01-01; published samples end now]")] = None,
    seed: Annotated[int, whole_number("The same seed gives the same weather.", 0)] = 0,
    scenario: Annotated[Wear, typer.Option(help="What the blades wear to.")] = "p40",
    lift_factor: Annotated[float | None, number("Instead of the scenario's final lift.", 0.4, 1.3)] = None,
    drag_factor: Annotated[float | None, number("Instead of the scenario's final drag.", 0.1, 10)] = None,
    wear_start_day: Annotated[float, number("When the wear starts.", 0, 11_000)] = 60,
    wear_days: Annotated[float, number("How long it takes; 0 is at once.", 0, 11_000)] = 180,
    wear_by: Annotated[
        Literal["scenario", "rain"],
        typer.Option(help="rain erodes every turbine's blades from the rain that they meet, in mixed coating batches."),
    ] = "scenario",
    coating_age_years: Annotated[float, number("With rain wear: the coating's age at the first sample.", 0, 40)] = 0,
    incubation_years: Annotated[
        float | None,
        number(
            "With rain wear: how long the typical batch stays sound. [default: 4 in the default climate]", 0.01, 100
        ),
    ] = None,
    inspections_out: Annotated[
        Path | None, option("FILE", "With rain wear: write a simulated contractor's findings as .csv.")
    ] = None,
    inspection_day: Annotated[
        list[float] | None, option("X", "When the blades are inspected; may be repeated. [default: the last day]")
    ] = None,
    repair_day: Annotated[float | None, number("When the blades are made clean again.", 0, 11_000)] = None,
    ice_days: Annotated[tuple[float, float] | None, option("FROM UNTIL", "Days with iced blades.")] = None,
    control: Annotated[Literal["k-omega2", "wse-tsr"], typer.Option(help="The torque controller.")] = "k-omega2",
    weather: Annotated[
        Literal["kind", "field"],
        typer.Option(help="field is as hard as a real farm: seasons, stability, wakes and a wandering anemometer."),
    ] = "kind",
    wind_m_s: Annotated[
        float | None, number("A fixed mean wind in dry, standard air, for the site's weather.", 1, 30)
    ] = None,
    turbulence_pct: Annotated[float, number("Turbulence intensity.", 0, 25)] = 10,
    noise: Annotated[float, number("Scales all sensor noise: 2 % on wind, 1 % on power.", 0, 5)] = 1,
    anemometer_drift_pct: Annotated[float, number("Drift in a year.", -20, 20)] = 0,
    anemometer_jump_pct: Annotated[float, number("A step in its gain.", -50, 50)] = 0,
    anemometer_offset_drift_m_s: Annotated[float, number("Drift of its offset in a year.", -2, 2)] = 0,
    anemometer_offset_jump_m_s: Annotated[float, number("A step in its offset.", -3, 3)] = 0,
    anemometer_jump_day: Annotated[float, number("When it steps.", 0, 11_000)] = 150,
    as_json: Json = False,
) -> None:
    """Run a simulated closed-loop turbine, or a farm, whose damage is known.

    \b
    Examples:
      bladetwin simulate --model nrel5mw --scenario contaminated --out year.csv
      bladetwin simulate --model nrel5mw --scenario severe --obey
      bladetwin simulate --model nrel5mw --weather field --out hard.csv
      bladetwin simulate --model nrel5mw --weather field --turbines 6 --wear T03=severe --out farm.parquet
      bladetwin simulate --model nrel5mw --wear-by rain --coating-age-years 6 --out a.csv --inspections-out seen.csv
      bladetwin simulate -c twin.toml --publish --real-time --interval-s 1 --obey
    """
    from bladetwin.cli import terminal
    from bladetwin.jobs.simulate import Destination, run_simulation
    from bladetwin.jobs.simulate_farm import FarmPlan, run_farm_simulation
    from replay.simulator.erosion import WearByRain
    from replay.simulator.scenario import WEAR, Conditions, Control, Scenario, Sensors

    _check_wear_flags(context, by_rain := wear_by == "rain")
    if turbines == 1 and (affected or wear or layout_out):
        raise InputError("--affected, --wear and --layout-out are for a farm: add --turbines N")
    if turbines > 1 and turbine != "SIM01":
        raise InputError("a farm's turbines are named T01, T02 and so on: leave out --turbine")
    settings = settings_from(config, model)
    live_start_us = int(time.time() - (0 if real_time else days * 86_400)) * 10**6
    usual_start_us = live_start_us if publish else Scenario.start_time_us
    final_lift, final_drag = WEAR["clean" if by_rain else scenario]
    sensors = Sensors(
        anemometer_drift_per_year=anemometer_drift_pct / 100,
        anemometer_jump=anemometer_jump_pct / 100,
        anemometer_jump_day=anemometer_jump_day,
        anemometer_offset_drift_m_s=anemometer_offset_drift_m_s,
        anemometer_offset_jump_m_s=anemometer_offset_jump_m_s,
    )
    plan = Scenario(
        start_time_us=moment_us("--start", start, settings) if start else usual_start_us,
        days=days,
        interval_s=interval_s,
        seed=seed,
        lift_factor=lift_factor or final_lift,
        drag_factor=drag_factor or final_drag,
        wear_start_day=wear_start_day,
        wear_days=wear_days,
        repair_day=repair_day,
        ice_days=ice_days,
        control=Control(control),
        steady_wind_m_s=wind_m_s,
        turbulence=turbulence_pct / 100,
        climate=settings.options().climate,
        sensors=sensors.scaled(noise),
        weather=Conditions(weather),
        wear_by_rain=WearByRain(coating_age_years, incubation_years) if by_rain else None,
    )
    to = Destination(turbine, out, publish, obey, real_time, inspections_out, tuple(inspection_day or ()))
    with terminal.working("Simulating", total=1) as on_progress:
        if turbines > 1:
            farm = FarmPlan(turbines, affected or [], wear or [], layout_out)
            document = run_farm_simulation(settings, plan, farm, to, on_progress)
        else:
            document = run_simulation(settings, plan, to, on_progress)
    if as_json:
        terminal.show_json(document)
        return
    if "turbines" in document:
        terminal.show_summary(document)
    terminal.say("The simulated truth", "bold")
    if turbines > 1:
        rows = (
            (name, f"{each['samples']:,}", f"{each['energy_mwh']:,.1f}", f"{each['cp_loss_pct']:z.1f}")
            for name, each in document["simulated_turbines"].items()
        )
        terminal.show_table(("Turbine", "Samples", "MWh", "Cp loss at the end, %"), rows)
        if by_rain:
            erosion = {name: _erosion_facts(each) for name, each in document["simulated_turbines"].items()}
            headings = ("Turbine", *next(iter(erosion.values())))
            terminal.show_table(headings, ((name, *facts.values()) for name, facts in erosion.items()))
        return
    truth = document["simulated"]
    published = ", published" if publish else ""
    facts = {
        "Samples": f"{truth['samples']:,}" + (f", in {out}" if out else published),
        "Energy": f"{truth['energy_mwh']:,.1f} MWh",
        "Blades at the end": f"lift × {truth['lift_factor']:.2f}, drag × {truth['drag_factor']:.2f}",
        "Cp loss": f"{truth['cp_loss_pct']:z.1f} %",
        "Best λ": f"{truth['tsr_opt']:.2f}",
    }
    terminal.show_facts((facts | (_erosion_facts(truth) if by_rain else {})).items())


def _check_wear_flags(context: typer.Context, by_rain: bool) -> None:
    """Refuses flags of the other kind of wear, even where they repeat a default."""
    given = {
        name: "--" + name.replace("_", "-")
        for name in context.params
        if (source := context.get_parameter_source(name)) and source.name != "DEFAULT"
    }
    for name, spelt in given.items():
        if by_rain and name in NOT_WITH_RAIN:
            raise InputError(f"choose --wear-by rain or {spelt}, not both: the rain decides how the blades wear")
        if by_rain and name == "wind_m_s":
            raise InputError("choose --wear-by rain or --wind-m-s, not both: a fixed wind comes with dry air")
        if not by_rain and name in ONLY_WITH_RAIN:
            raise InputError(f"{spelt} goes with --wear-by rain")


def _erosion_facts(truth: dict[str, Any]) -> dict[str, str]:
    return {
        "Coating batch": truth["batch"],
        "Incubation": f"{truth['incubation_years']:.1f} years",
        "Class at the tip": f"{truth['tip_class']:.1f}",
        "AEP loss": f"{truth['aep_loss_pct']:z.2f} %",
        "Remaining life": f"{truth['remaining_life_years']:.1f} years",
    }
