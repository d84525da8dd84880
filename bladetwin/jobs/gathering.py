"""This module reads the files that a command was given into a history for each turbine."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from adapters.scada import History, ReadOptions, gather, is_exact_samples_file, join_as_of, merge, read_exact_samples
from adapters.scratch import scratch_folder
from adapters.site import StatusLog, is_status_log, read_status_table
from adapters.tables import File, Table, seekable
from replay.cluster import Workers, isolated
from twin.base.errors import InputError


@contextmanager
def gathered(
    sources: Iterable[Path | Table],
    options: ReadOptions,
    workers: Workers | None = None,
    logs: list[StatusLog] | None = None,
) -> Iterator[dict[str, History]]:
    """Gives the histories, whose samples last as long as the context. `logs` gains any status logs that it finds."""
    logs = [] if logs is None else logs
    with scratch_folder(workers.shared_folder if workers else None) as scratch:
        folder, histories = scratch.resolve(), dict[str, History]()
        inputs = [seekable(source, folder) if isinstance(source, Path) else source for source in sources]
        read = partial(_read, options=options, folder=folder)
        for_workers = []
        for source in inputs:
            if workers and isinstance(source, File):  # a table may need this process's link to a database
                for_workers.append((source.name, source._replace(path=source.path.resolve())))
                continue
            with isolated(workers, source.name):
                found, more_logs = read(source)
                merge(histories, found)
                logs += more_logs
        for name, (found, more_logs) in workers.map(read, for_workers) if workers else ():
            with isolated(workers, name):
                merge(histories, found)
                logs += more_logs
        for name, refusal in join_as_of(histories).items():
            with isolated(workers, name):
                raise refusal
        if logs and not histories:
            raise InputError(f"{logs[0].name}: is a status log. Give the SCADA too.")
        yield histories


def _read(source: File | Table, options: ReadOptions, folder: Path) -> tuple[dict[str, History], list[StatusLog]]:
    if isinstance(source, File) and is_exact_samples_file(source.path):
        return read_exact_samples(source.path, folder), []
    tables = [source] if isinstance(source, Table) else options.open(*source)
    scada, logs = [], []
    for table in tables:
        if is_status_log(table, options):
            logs.append(read_status_table(table, options))
        else:
            scada.append(table)
    return gather(scada, options, folder), logs
