"""From the files that a command was given to each turbine's history."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from pathlib import Path

from adapters.scada import History, ReadOptions, gather, is_exact_samples_file, join_as_of, merge, read_exact_samples
from adapters.scratch import scratch_folder
from adapters.site import StatusLog, is_status_log, read_status_table
from adapters.tables import File, Table, seekable
from replay.cluster import Workers
from twin.base.errors import InputError


@contextmanager
def gathered(
    sources: Iterable[Path | Table],
    options: ReadOptions,
    workers: Workers | None = None,
    logs: list[StatusLog] | None = None,
) -> Iterator[dict[str, History]]:
    """The histories, whose samples last as long as the context. `logs` gains the status logs among the files."""
    parent, logs = workers.shared_folder if workers else None, [] if logs is None else logs
    with scratch_folder(parent) as scratch:
        folder, histories = scratch.resolve(), dict[str, History]()
        inputs = [seekable(source, folder) if isinstance(source, Path) else source for source in sources]
        read = partial(_read, options=options, folder=folder)
        # A table may be backed by a database, which this process alone reads.
        files = [(each.name, _from_anywhere(each)) for each in inputs if workers and isinstance(each, File)]
        for source in (each for each in inputs if not (workers and isinstance(each, File))):
            with workers.isolated(source.name) if workers else nullcontext():
                found, more_logs = read(source)
                merge(histories, found)
                logs += more_logs
        for name, (found, more_logs) in workers.map(read, files) if workers and files else ():
            with workers.isolated(name) if workers else nullcontext():
                merge(histories, found)
                logs += more_logs
        for name, refusal in join_as_of(histories).items():
            with workers.isolated(name) if workers else nullcontext():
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


def _from_anywhere(file: File) -> File:
    return file._replace(path=file.path.resolve())
