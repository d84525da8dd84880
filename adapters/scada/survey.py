"""This module finds a table's turbines, and the columns of each."""

from dataclasses import replace
from functools import cache, partial

from adapters.scada.columns import BY_NAME, Choice, Column, Unsettled, find_columns, label, listing, spoken
from adapters.scada.keys import Order, holds_dates, order_of, sampled_times_us, time_columns, turbine_column
from adapters.scada.layouts import Groups, groupings, named_by_file, narrowed, titled_turbine
from adapters.scada.names import meant, squash
from adapters.scada.options import ReadOptions
from adapters.scada.physics import quantile
from adapters.scada.recognition import Recogniser, Recognition
from adapters.scada.sample import TableSample
from adapters.tables import Table


class NotScada(Unsettled):
    """A `NotScada` refuses a table that has no time, or no signal."""


def survey(table: Table, options: ReadOptions, by_values: bool = True) -> dict[str, Recognition]:
    """Gives the columns by turbine. Unless their names carry turbines, there is one entry, for rows that name none."""
    renamed = named_by_file(table)
    if renamed is not table and _are_alike(TableSample(table, options, range(1, len(table.columns)))):
        table = renamed
    named = {choice.name: signal for signal, choice in options.columns.items() if choice.name}
    for groups, is_certain in groupings(table, named):
        if is_certain or by_values:
            found = _each(table, groups, named, options, by_values)
            if is_certain or all("power" in each.columns for each in found.values()):
                return found
    name = options.turbine or titled_turbine(table.preamble) or options.default_turbine
    everything = TableSample(table, options)
    return {name: _one(table, everything, _times(table, everything, options), options, by_values, is_wide=False)}


def _are_alike(sample: TableSample) -> bool:
    """Tells whether the columns are of like size, as one signal of several turbines is."""
    tops = [top for values in sample.values.values() if (top := quantile(values, 0.9, 1)) > 0]
    return len(sample.values) >= len(sample.numbers) / 2 and bool(tops) and max(tops) < 4 * min(tops)


def missing(table: Table, signal: str) -> NotScada:
    """Gives the refusal for a table in which no column looks like the signal."""
    refusal = NotScada(
        f"{table.name}: no column looks like the {spoken(signal)}. {listing(table)} "
        f'Name it in the settings: [columns.{signal}] name = "…"'
    )
    refusal.settled_by(signal, "name", [label(table, number) for number in range(min(len(table.columns), 200))])
    return refusal


def _times(table: Table, sample: TableSample, options: ReadOptions) -> dict[str, Column]:
    found = find_columns(table, options.columns, ("time", "date"))
    if "time" in found:
        is_letter = found["time"].why == BY_NAME and len(squash(found["time"].name)) == 1 and "date" not in found
        if is_letter and not holds_dates(sample, found["time"].number):
            return time_columns(table, sample) or found
    elif "date" in found:
        # The time of day may stand beside the date, in a column of an unknown name.
        by_values = {} if "time" in options.columns else time_columns(table, sample)
        if "date" in by_values and by_values["date"].number == found["date"].number:
            found["time"] = by_values["time"]
    elif not (found := time_columns(table, sample)):
        raise missing(table, "time")
    return found


def _one(
    table: Table, sample: TableSample, keys: dict[str, Column], options: ReadOptions, by_values: bool, is_wide: bool
) -> Recognition:
    """Recognises one set of signals, and the turbine column unless the table is wide."""
    time_us = cache(partial(sampled_times_us, sample, keys))  # read only if a question needs it

    def order() -> Order:
        return order_of(time_us(), sample.cells[str(keys["turbine"].number)] if "turbine" in keys else None)

    if not is_wide:
        keys = keys | find_columns(table, options.columns, ["turbine"])
        taken = {column.number for column in keys.values()}
        has_spare = any(n not in taken and meant(name) is None for n, name in enumerate(table.columns))
        if by_values and has_spare and "turbine" not in keys and "turbine" not in options.columns and not table.sparse:
            keys |= turbine_column(table, sample, time_us(), taken)
    recogniser = Recogniser(table, options.columns, keys, sample, order if by_values else None)
    return recogniser.recognised(options.earlier_columns)


def _each(
    table: Table, groups: Groups, named: dict[str, str], options: ReadOptions, by_values: bool
) -> dict[str, Recognition]:
    """Recognises each turbine of a wide table. Those with like columns are read as the first that shows a power."""
    grouped = {number for own in groups.values() for number in own}
    outside = [number for number in range(len(table.columns)) if number not in grouped]
    has_own_times = any(meant(name) in ("time", "date") for own in groups.values() for name in own.values())
    shared_times = {} if has_own_times else _times(table, TableSample(table, options, outside), options)
    found: dict[str, Recognition] = {}
    models: dict[tuple[str, ...], str] = {}
    for turbine, own in groups.items():
        alike = models.get(tuple(own.values()))
        if alike is not None and (len(found) >= 3 or "power" in found[alike].columns):
            found[turbine] = _moved(found[alike], dict(zip(groups[alike], own, strict=True)))
            continue
        view = narrowed(table, own, grouped, named)
        numbers = {number for number, name in enumerate(view.columns) if name}
        sample = TableSample(view, options, sorted(numbers | {column.number for column in shared_times.values()}))
        keys = shared_times or _times(view, sample, options)
        found[turbine] = _one(view, sample, keys, options, by_values, is_wide=True)
        models[tuple(own.values())] = turbine
    used = grouped | {column.number for each in found.values() for column in each.columns.values()}
    strays = [name for n, name in enumerate(table.columns) if n not in used and meant(name) in ("power", "wind_speed")]
    if strays:
        some = ", ".join(f'"{name}"' for name in strays[:5]) + (", …" if len(strays) > 5 else "")
        next(iter(found.values())).notes.append(f"{table.name}: left out as no single turbine's with a power: {some}.")
    return found


def _moved(model: Recognition, numbers: dict[int, int]) -> Recognition:
    columns = {signal: c._replace(number=numbers.get(c.number, c.number)) for signal, c in model.columns.items()}
    return replace(model, columns=columns, notes=[])


def constant_labels(table: Table, options: ReadOptions) -> dict[str, str]:
    """Gives the columns that hold a single value, which may name the turbine where each has its own file."""
    spare = [number for number, name in enumerate(table.columns) if squash(name) and meant(name) is None]
    if not spare or table.sparse or options.columns.get("turbine", Choice()).ignore:
        return {}
    constant = [cells for cells in TableSample(table, options, spare[:20]).cells if cells.n_unique() == 1]
    return {label(table, int(cells.name)): str(cells[0]) for cells in constant if cells[0] is not None}
