"""This module defines `bladetwin uplift`, which measures the gain from work on a known date."""

from pathlib import Path
from typing import Annotated

from bladetwin.cli.options import Config, EnergyPrice, Json, Model, Out, moment_us, settings_from
from bladetwin.cli.parameters import argument, number, option, whole_number


def uplift(
    files: Annotated[list[Path], argument("FILE...", "SCADA of the turbine and its neighbours, before and after.")],
    turbine: Annotated[list[str], option("NAME", "A turbine that had the work. Repeat it for several.")],
    at: Annotated[list[str], option("DATE", "The work's first day: one for all, or one for each.")],
    until: Annotated[str | None, option("DATE", "Use the data before this day. [default: a year after]")] = None,
    work_days: Annotated[int | None, whole_number("Days that the work took. [default: repair_days]", 0)] = None,
    events: Annotated[Path | None, option("FILE", "Other work on the farm, which is left out.")] = None,
    status_log: Annotated[list[Path] | None, option("FILE", "Stops and curtailment.", "--status")] = None,
    gain_pct: Annotated[float | None, number("Say how many more days this gain needs.", 0.01, 100)] = None,
    energy_price: EnergyPrice = None,
    cost: Annotated[float | None, number("Money for the work on one turbine, for its payback.", 0, 1e12)] = None,
    config: Config = None,
    model: Model = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Measure what a repair, a wash or an upgrade gained.

    \b
    Examples:
      bladetwin uplift farm.csv --turbine T03 --at 2024-06-10 --out uplift
      bladetwin uplift farm.csv --turbine T03 --turbine T04 --at 2024-06-10 --until 2025-01-01
    """
    from bladetwin.cli import terminal
    from bladetwin.jobs.replay_side_files import SideFiles
    from bladetwin.jobs.uplift import UpliftRequest, uplift_study
    from replay.report.uplift import uplift_page

    settings = settings_from(config, model)
    at_us = [moment_us("--at", each, settings) for each in at]
    until_us = None if until is None else moment_us("--until", until, settings)
    request = UpliftRequest(turbine, at_us, until_us, work_days, gain_pct, energy_price, cost)
    with terminal.working("Comparing"):
        found = uplift_study(files, settings, SideFiles(events=events, status_logs=status_log or ()), request)
    terminal.show_study(found, uplift_page(found), settings, out, as_json)
