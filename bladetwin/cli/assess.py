"""This module defines `bladetwin assess` and `bladetwin surrogate`, which turn inspected damage into lost energy."""

from pathlib import Path
from typing import Annotated

from bladetwin.cli.options import Config, EnergyPrice, Json, Model, Out, RepairCost, SurrogateFile, settings_from
from bladetwin.cli.parameters import argument, flag, number, option, whole_number


def assess(
    inspection: Annotated[Path, argument("INSPECTION.csv", "A contractor's findings, or damage by radius.")],
    mean_wind_m_s: Annotated[float | None, number("At the hub. [default: that of [site]]", 3, 15)] = None,
    config: Config = None,
    model: Model = None,
    weibull_shape: Annotated[float | None, number("[default: that of [site], or 2]", 1, 6)] = None,
    surrogate: SurrogateFile = None,
    energy_price: EnergyPrice = None,
    out: Out = None,
    as_json: Json = False,
    name: Annotated[str | None, option("NAME", "Only this one of the file's.", "--turbine")] = None,
    repair_cost: RepairCost = None,
    free_pitch: Annotated[
        bool, flag("--free-pitch", "Both controls take the best pitch in every wind, even below fine pitch.")
    ] = False,
) -> None:
    """Give what inspected erosion costs, for one turbine or a whole farm, and list the other findings.

    \b
    Examples:
      bladetwin assess findings.csv -c twin.toml --out cost
      bladetwin assess inspection.csv --model nrel5mw --mean-wind-m-s 9.4 --energy-price 80
    """
    from bladetwin.cli import terminal
    from bladetwin.jobs.assess import AssessOptions, assess_table
    from replay.report.assessment import assessment_page

    settings = settings_from(config, model)
    options = AssessOptions(name, mean_wind_m_s, weibull_shape, energy_price, repair_cost, surrogate, free_pitch)
    with terminal.working("Pricing", total=1) as advance:
        found = assess_table(inspection, settings, options, advance)
    terminal.show_study(found, assessment_page(found), settings, out, as_json)


def surrogate(
    database: Annotated[Path, argument("POLARS.csv", "su_pct, sl_pct, depth_pct, alpha_deg, cl, cd.")],
    out: Annotated[Path, option("FILE", "Where to save the networks.")] = Path("surrogate.json"),
    seed: Annotated[int, whole_number("Chooses the held-out geometries.", 0, 2**31)] = 0,
    config: Config = None,
    as_json: Json = False,
) -> None:
    """Train neural networks for Cl and Cd on your database of damaged polars, for `assess` to use.

    \b
    Example:
      bladetwin surrogate polars.csv --out surrogate.json
    """
    from adapters.blades import train_surrogate
    from adapters.output import make_folder, to_json
    from bladetwin.cli import terminal

    with terminal.working("Training"):
        networks, scores = train_surrogate(database, settings_from(config).read_options(), seed)
    make_folder(out.parent)
    out.write_text(to_json(networks.pack() | scores), encoding="utf-8")
    if as_json:
        terminal.show_json(scores | {"file": str(out)})
        return
    held, total = scores["held_out"], scores["geometries"]
    terminal.say(f"RMS error on {held['geometries']} of {total} geometries, held out from training", "bold")
    rows = [
        (key.title(), f"{held[f'{key}_rms']:.2g}", f"{held[f'{key}_rms_ignoring_damage']:.2g}") for key in ("cl", "cd")
    ]
    terminal.show_table(("", "Surrogate", "Ignoring the damage"), rows)
    terminal.show_facts(("Note", note) for note in scores["notes"])
    terminal.say(f"Saved. Use it with: bladetwin assess INSPECTION.csv --surrogate {out}")
