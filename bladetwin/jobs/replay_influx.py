"""This module reads the history in [influx.source] as a table for a replay."""

from collections.abc import Callable

from adapters.influx import InfluxReader
from adapters.scada import points_table
from adapters.tables import Table
from bladetwin.settings import Settings
from twin.base.errors import InputError


def influx_history(
    settings: Settings, since_us: int | None, until_us: int | None, on_progress: Callable[[float], None]
) -> tuple[Table, Settings]:
    """Gives the table, and the settings to read it by, which leave out the files' time and turbine columns."""
    if (source := settings.influx.source) is None:
        raise InputError("--from-influx needs [influx.source] in the settings, with its url, bucket and measurement")
    if since_us is not None and until_us is not None and since_us >= until_us:
        raise InputError("--since must be before --until")
    reader = InfluxReader(settings.influx.measurement(), since_us, until_us)
    table = points_table(reader, source.turbine_tag, on_progress)
    own = ("time", "date") if source.turbine_tag is None else ("time", "date", "turbine")
    columns = {signal: column for signal, column in settings.columns.items() if signal not in own}
    return table, settings.model_copy(update={"columns": columns})
