"""This module defines `bladetwin plan`, which says which blades to inspect or repair next season."""

from typing import Annotated

from bladetwin.cli.options import Config, Json, Model, Out, settings_from
from bladetwin.cli.parameters import number


def plan(
    config: Config = None,
    model: Model = None,
    budget: Annotated[float | None, number("Money for the coming season. [default: no limit]", 0, 1e15)] = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Plan next season's repairs and inspections, from the stored state.

    \b
    Examples:
      bladetwin plan -c twin.toml --out plan
      bladetwin plan -c twin.toml --budget 150000
    """
    from bladetwin.cli import terminal
    from bladetwin.jobs.plan import plan_farm, write_actions
    from bladetwin.jobs.status import read_store
    from replay.report.plan import plan_page

    settings = settings_from(config, model)
    with terminal.working("Planning"):
        found = plan_farm(settings, read_store(settings, with_history=False)[0], budget)
    if out is not None:
        write_actions(out, found)
    terminal.show_study(found, plan_page(found), settings, out, as_json)
