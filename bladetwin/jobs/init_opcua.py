"""This module works out the settings for an OPC UA server. Its variables become a table, which is read like a file."""

import asyncio
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise, takewhile
from typing import Any

import polars as pl

from adapters.opcua import Endpoint, Exploration, Variable, explore
from adapters.scada import (
    COSTS,
    LEAST_ROWS,
    SIGNALS,
    TYPICAL_LOADING_W_M2,
    Recognition,
    Unsettled,
    by_magnitude,
    meant,
    recognise_table,
)
from adapters.signals import UNITS, Unit, name_problem, own_unit
from adapters.tables import Table, frame_table
from bladetwin.jobs.init import NO_SPEED, examine, with_key
from bladetwin.jobs.init_datasheet import Ask, Given, asked, figures
from bladetwin.settings import settings_from_data
from bladetwin.settings.template import Figures
from replay.proposal import Proposal
from twin.base.errors import InputError
from twin.base.units import SECOND_US

USUAL_POWER_KW, USUAL_GEAR_RATIO = 2000.0, 100.0
LARGEST_KW, SMALLEST_KW, GOOD_WIND_M_S = 50_000, 20, 6


@dataclass(frozen=True)
class ChosenNode:
    """A `ChosenNode` is the variable that was taken for a signal, and how to read it."""

    name: str
    variable: Variable
    unit: Unit | None
    sign: int
    why: str


@dataclass(frozen=True)
class Browsed:
    """A `Browsed` holds what a server shows of its turbines."""

    turbines: dict[str, dict[str, ChosenNode]]  # by signal
    datasheets: dict[str | None, Figures]
    interval_s: float | None
    not_found: dict[str, str]
    left_out: dict[str, str]
    warnings: dict[str, list[str]]
    notes: list[str]

    def sources(self) -> list[dict[str, Any]]:
        """Gives an entry of [[opcua.sources]] for each turbine."""
        sources = []
        for turbine, signals in self.turbines.items():
            source: dict[str, Any] = {"turbine": turbine}
            if "generator_speed" in signals:
                source["gear_ratio"] = self.datasheets.get(turbine, self.datasheets[None])["gear_ratio"][0]
            if self.interval_s is not None and not 0.7 < self.interval_s < 1.5:
                source["interval_s"] = min(max(self.interval_s, 0.02), 3600)
            for signal, taken in signals.items():
                unit = {"unit": taken.unit.label} if taken.unit else {}
                sign = {"sign": -1} if taken.sign < 0 else {}
                source[f"signals.{signal}"] = {"node": taken.variable.node, **unit, **sign}
            sources.append(source)
        return sources


def browse_server(
    endpoint: Endpoint,
    root: str | None,
    reading: dict[str, Any],
    given: Given,
    ask: Ask,
    choose: Callable[[Unsettled], str | None],
) -> Browsed:
    """Finds each turbine's signals by their names, and checks them by the server's history if it has enough."""
    found = asyncio.run(explore(endpoint, root, lambda name: meant(name) in SIGNALS))
    notes = [f"{found.browsed:,} nodes were browsed, and {len(found.variables):,} of them hold a number."]
    if found.limit is not None:
        notes.append(f"Browsing stopped at {found.limit}, so turbines may be missing. Narrow it with --browse NODE.")
    if not found.variables:
        raise InputError(f"{endpoint.url}: {' '.join(notes)} Check what this user may read.")
    lone_name, names = _names(found.variables)
    table = _table(endpoint.url, names, found)
    try:
        layouts = _layouts(table, reading, lone_name)
    except Unsettled as doubt:
        if (name := choose(doubt)) is None:
            raise
        reading = with_key(reading, doubt.signal, doubt.key, name)
        layouts = _layouts(table, reading, lone_name)
    if not layouts:
        some = ", ".join(f'"{name}"' for name in names[:25]) + (", …" if len(names) > 25 else "")
        raise InputError(
            f"{endpoint.url}: no variable looks like a turbine's power. {' '.join(notes)} They are {some}. "
            'Name it, without the turbine: --column "power=NAME".'
        )
    powers = [found.variables[each.columns["power"].number - 1] for each in layouts.values()]
    examined = None
    if max(sum(value != 0 for series in v.stretches.values() for _, value in series) for v in powers) > 5 * LEAST_ROWS:
        kept = [(name, variable) for name, variable in zip(names, found.variables, strict=True) if variable.stretches]
        past = _table(endpoint.url, [name for name, _ in kept], replace(found, variables=[v for _, v in kept]))
        examined = examine([past], reading, given, ask, choose)
        layouts, reasons = _layouts(table, examined.reading, lone_name), examined.inputs[0]["columns"]
        for each in layouts.values():
            each.columns |= {s: c._replace(why=reasons[s]["why"]) for s, c in each.columns.items() if s in reasons}
        notes += [note.replace("[columns] overrules", "--column overrules") for note in examined.notes]
    turbines = {
        turbine: _signals(each, names, found.variables, examined is not None, notes)
        for turbine, each in layouts.items()
    }
    first, recognition = next(iter(turbines.values())), next(iter(layouts.values()))
    if examined is None:
        notes += recognition.notes
        if first.keys().isdisjoint(("rotor_speed", "generator_speed")):
            notes.append(NO_SPEED)
        notes.append("The server has too little history to show the datasheet, or to check the names by their values.")
    sheets: dict[str | None, Figures] = examined.datasheets if examined else {None: _without_history(first, given, ask)}
    absent = COSTS.keys() - first.keys() - ({"rotor_speed"} if "generator_speed" in first else set())
    return Browsed(
        turbines,
        sheets,
        examined.interval_s if examined else None,
        {signal: cost for signal, cost in COSTS.items() if signal in absent},
        recognition.left_out,
        examined.warnings if examined else {},
        list(dict.fromkeys(notes)),
    )


def _names(variables: list[Variable]) -> tuple[str, list[str]]:
    """Gives the folder that holds all the variables, which names a lone turbine, and each one's path from there."""
    levels = zip(*(variable.path[:-1] for variable in variables), strict=False)
    shared = [each[0] for each in takewhile(lambda each: len(set(each)) == 1, levels)]
    names = []
    for variable in variables:
        path = variable.path
        steps = [path[0]]
        for parent, name in pairwise(path):  # some servers repeat the folder in each name
            steps.append(name[len(parent) + 1 :] if name.startswith(tuple(parent + mark for mark in "._/")) else name)
        names.append("\\".join(steps[len(shared) :]))
    return shared[-1] if shared and not name_problem(shared[-1]) else "T01", names


def _table(url: str, names: list[str], found: Exploration) -> Table:
    """Gives a table with a row for each change in the history, the other values being held, and a row for now."""
    frames, variables = [], {str(number): variable for number, variable in enumerate(found.variables)}
    for start in sorted({start for variable in found.variables for start in variable.stretches}):
        stretch = {key: series for key, each in variables.items() if (series := each.stretches.get(start))}
        end_us = min((each[-1][0] for each in stretch.values() if len(each) >= found.stretch_values), default=math.inf)
        # The variable that changes most sets the pace, or stamps of their own would make a row of each value.
        pace = max(stretch.values(), key=len, default=[])
        frame = pl.DataFrame({"time": [at_us for at_us, _ in pace if at_us <= end_us]}, {"time": pl.Int64})
        for key, series in stretch.items():
            own = pl.DataFrame(series, {"time": pl.Int64, key: pl.Float64}, orient="row")
            frame = frame.join_asof(own.with_columns(pl.col("time") - SECOND_US // 2 * _is_slow(pace)), on="time")
        frames.append(frame)
    past = pl.concat(frames, how="diagonal") if frames else pl.DataFrame(schema={"time": pl.Int64})
    now_us = max(variable.time_us for variable in found.variables)
    now = pl.DataFrame({"time": [now_us]} | {key: [each.value] for key, each in variables.items()})
    frame = pl.concat([now.clear(), past.filter(pl.col("time") < now_us), now], how="diagonal").fill_nan(None)
    table = frame_table(url, frame.with_columns(pl.col("time").cast(pl.Datetime("us", "UTC"))).lazy())
    return replace(table, columns=["time", *names], units=["", *(variable.unit for variable in found.variables)])


def _is_slow(pace: list[tuple[int, float]]) -> bool:
    """Tells whether values are about a second or more apart. Then one stamped a moment later is of the same instant."""
    return len(pace) > 1 and (pace[-1][0] - pace[0][0]) / (len(pace) - 1) > 0.9 * SECOND_US


def _layouts(table: Table, reading: dict[str, Any], lone_name: str) -> dict[str, Recognition]:
    """Gives the recognised columns of each turbine that has a power."""
    options = replace(settings_from_data(reading, None).read_options(), default_turbine=lone_name)
    layouts = recognise_table(table, options)
    if unmet := [message for each in layouts.values() for message in each.unmet.values()]:
        raise InputError(unmet[0])
    return {name.replace("\\", "/"): each for name, each in layouts.items() if "power" in each.columns}


def _signals(
    recognition: Recognition, names: list[str], variables: list[Variable], is_checked: bool, notes: list[str]
) -> dict[str, ChosenNode]:
    columns = {signal: column for signal, column in recognition.columns.items() if signal in (*UNITS, "curtailed")}
    values = {signal: variables[column.number - 1].value for signal, column in columns.items()}
    taken = {}
    for signal, column in columns.items():
        unit = None if signal == "curtailed" else column.unit or _unit_by_size(signal, values, is_checked)
        if unit is not None and unit.per_interval:
            problem = f'"{column.name}" is an amount in {unit.label}, and the daemon takes the {signal} as a rate'
            if signal == "power":
                raise InputError(f'{problem}. Name another with --column "power=NAME".')
            notes.append(f"{problem}, so it was left out.")
            continue
        is_unsure = signal == "rain" or (not is_checked and signal in ("power", "rotor_speed"))
        if unit is not None and column.unit is None and is_unsure:
            notes.append(f'Nothing states the unit of "{column.name}". It was taken as {unit.label}: check its value.')
        place = column.number - 1
        taken[signal] = ChosenNode(names[place], variables[place], unit, column.sign, column.why)
    return taken


def _unit_by_size(signal: str, values: dict[str, float], is_checked: bool) -> Unit:
    value, units = values[signal], UNITS[signal]
    if signal == "power" and not is_checked:
        is_small = 0 < value < SMALLEST_KW and values.get("wind_speed", 0) > GOOD_WIND_M_S
        return units["w"] if value > LARGEST_KW else units["mw" if is_small else "kw"]
    meant_value = by_magnitude(signal, pl.Series([value]))[0]
    return next((unit for unit in units.values() if math.isclose(unit.convert(value), meant_value)), own_unit(signal))


def _without_history(signals: dict[str, ChosenNode], given: Given, ask: Ask) -> Figures:
    """Gives a datasheet that rests on the present power, the flags and the user's answers."""
    power = signals["power"]
    now_kw = abs((power.unit or own_unit("power")).convert(power.variable.value))
    rated_kw = given.rated_power_kw or (round(now_kw, -2) if now_kw > USUAL_POWER_KW else USUAL_POWER_KW)
    rough_m = round(2 * math.sqrt(1000 * rated_kw / TYPICAL_LOADING_W_M2 / math.pi))
    diameter = asked(ask, "Rotor diameter in m", given.rotor_diameter_m, rough_m)
    sheet = figures(Proposal(1.0, rated_kw, rough_m), diameter, given, ask)
    if "generator_speed" in signals:
        sheet["gear_ratio"] = asked(ask, "Gear ratio, as only the generator's speed is there", None, USUAL_GEAR_RATIO)
    return sheet
