"""This module defines `bladetwin rotor`, which shows how wear changes the Cp curve."""

from typing import Annotated

from bladetwin.cli.options import Config, Json, Model, settings_from
from bladetwin.cli.parameters import number


def rotor(
    config: Config = None,
    model: Model = None,
    lift_factor: Annotated[float, number("Lift on the outer 30 % of the blade, over clean.", 0.4, 1.3)] = 1.0,
    drag_factor: Annotated[float, number("Drag there, over clean.", 0.1, 10)] = 1.0,
    as_json: Json = False,
) -> None:
    """Show the clean and the degraded Cp curve.

    \b
    Examples:
      bladetwin rotor --model nrel5mw --lift-factor 0.9 --drag-factor 2
      bladetwin rotor -c twin.toml --json
    """
    from bladetwin.cli import terminal
    from twin.physics.degradation import describe

    settings = settings_from(config, model)
    turbine = settings.build_turbine()
    found = describe(turbine.table, lift_factor, drag_factor)
    found["notes"] = settings.blade_notes()
    if as_json:
        terminal.show_json(found)
        return
    terminal.say(f"Rotor with lift × {lift_factor:g} and drag × {drag_factor:g} on the outer 30 % of the blade", "bold")
    facts = {
        "Clean": f"Cp max {found['clean']['cp_max']:.4f} at λ = {found['clean']['tsr_opt']:.2f}",
        "Degraded": f"Cp max {found['cp_max']:.4f} at λ = {found['tsr_opt']:.2f}",
        "Loss at the clean λ": f"{found['cp_loss_pct']:z.2f} %",
        "Loss at the best λ": f"{found['cp_max_loss_pct']:z.2f} %",
        "Heine's model": f"k1 = {found['k1']:z.3f}, k2 = {found['k2']:z.3f}, α = {found['alpha']:z.2f}",
    }
    terminal.show_facts(facts.items())
    terminal.say()
    points = zip(*found["curve"].values(), strict=True)
    rows = [[f"{tsr:g}", *(f"{value:z.4f}" for value in values)] for tsr, *values in points]
    terminal.show_table(("λ", "Cp clean", "Cp degraded", "Γ", "k1·γ_CL + k2·γ_CD", "γ_CL", "γ_CD"), rows)
    terminal.say()
    rows = [[f"{value:z.2f}" for value in point.values()] for point in found["path"]]
    terminal.show_table(("α on his path", "Lift factor", "Drag factor", "k1", "k2", "Cp loss, %", "Best λ"), rows)
    for note in found["notes"]:
        terminal.say(f"\n{note}")
    if turbine.generic:
        terminal.say("\nThis is a reference rotor, scaled to the datasheet. Set [turbine] blade to use the real one.")
