"""Results go to standard output; progress and notices go to standard error."""

import json
import os
import sys
import time
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

import click

from csf_bench.common.errors import InputError
from csf_bench.common.files.spreadsheet import rows_to_csv

if TYPE_CHECKING:
    from csf_bench.records.run import Run
    from csf_bench.runner.execution import Execution
    from csf_bench.runner.task import Task
    from csf_bench.runner.workers.worker import Result

# A run shorter than this shows no progress bar.
BAR_DELAY_SECONDS = 0.5
# A log gets a line of progress no more often than this.
LINE_SECONDS = 10.0


def notify(message: str) -> None:
    click.echo(message, err=True)


def emit(text: str) -> None:
    """In UTF-8, whatever the locale: the output is often a file for LaTeX or a spreadsheet."""
    try:
        click.echo(text.encode(errors="backslashreplace"), nl=False)
    except BrokenPipeError:
        raise
    except OSError as error:
        # Or Python would try to write what is left again as it exits, and report that too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise InputError(f"cannot write to standard output: {error.strerror}") from None


def emit_records(records: Sequence[Mapping[str, Any]], form: str) -> None:
    from csf_bench.records.record_csv import records_to_csv

    emit(records_to_csv(records) if form == "csv" else as_json(records))


def emit_rows(rows: Sequence[Mapping[str, Any]], form: str) -> None:
    emit(rows_to_csv(rows) if form == "csv" else as_json(rows))


def as_json(rows: Sequence[Mapping[str, Any]]) -> str:
    """A list, with one row on each line."""
    lines = ",\n".join(json.dumps(row, allow_nan=False) for row in rows)
    return f"[\n{lines}\n]\n" if rows else "[]\n"


def run_with_progress(tasks: Sequence["Task"], execution: "Execution") -> list["Run"]:
    from csf_bench.runner.execution import execute

    with Progress() as progress:
        return [result.record for result in execute(tasks, execution, progress.notify, progress.advance)]


class Progress:
    """A bar on a terminal, and a plain line now and then in a log."""

    def __init__(self) -> None:
        self._bar: Any = None
        self._began = self._last_line = time.monotonic()
        self._solved = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def notify(self, message: str) -> None:
        if self._bar is None:
            notify(message)
        else:
            self._bar.write(message, file=sys.stderr)

    def advance(self, result: "Result", done: int, total: int) -> None:
        self._solved += result.record.solved
        if not sys.stderr.isatty():
            if time.monotonic() - self._last_line >= LINE_SECONDS:
                self._last_line = time.monotonic()
                notify(f"[{done}/{total}] {self._solved} solved, after {self._last_line - self._began:.0f} s")
        elif self._bar is not None:
            self._bar.update()
        elif done < total and (total > 20 or time.monotonic() - self._began > BAR_DELAY_SECONDS):
            from tqdm import tqdm

            self._bar = tqdm(total=total, initial=done, unit="run", leave=False, dynamic_ncols=True)
