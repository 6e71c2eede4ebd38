"""A baseline lists runs and their counts. This module turns it into tasks, and rewrites it."""

import os
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from csf_bench.common.errors import InputError, Unavailable
from csf_bench.common.files.sheet import is_workbook
from csf_bench.common.files.text import write_file
from csf_bench.records.differences import Slack, differences, has_broken, is_guarded
from csf_bench.records.record_csv import TypedTable, read_baseline_table, unread_columns, with_runs
from csf_bench.records.run import Run
from csf_bench.records.schema import COUNTS
from csf_bench.runner.environment import software_column
from csf_bench.runner.plan import Notify, Request
from csf_bench.runner.settings import parse_settings
from csf_bench.runner.stored_plan import refuse_untaken_settings, task_of
from csf_bench.runner.task import Task


@dataclass(frozen=True)
class Baseline:
    path: Path
    table: TypedTable
    # For each row, the run that made it.
    tasks: list[Task]

    @property
    def rows(self) -> list[Run]:
        return self.table.runs


def read_baseline(
    path: Path, request: Request, counts: Sequence[str], is_update: bool, notify: Notify
) -> Baseline:
    """The request's options and settings override the rows' own. `counts` are those to guard, if not all."""
    if not os.path.exists(path):
        raise InputError(f"there is no baseline {path}. {_how_to_make(path)}")
    if is_update and is_workbook(path):
        raise InputError(f"--update writes CSV, and {path} is a workbook: save it as CSV first")
    # A mistake in an option must not be blamed on a row.
    request.checked_options()
    table = read_baseline_table(path)
    for notice in table.notices + unread_columns(path, table):
        notify(notice)
    for name in counts:
        if not is_update and all(row.value(name) is None for row in table.runs):
            raise InputError(f"{path} has no {name} to guard; --update adds it")
    tasks = []
    for row in table.runs:
        try:
            if all(row.value(name) is None for name in ("solved", *COUNTS)):
                raise InputError("the row has nothing to check: give it a count or solved")
            tasks.append(task_of(row, path.parent, request))
        except InputError as error:
            raise InputError(f"{row.place}: {error}") from None
    refuse_untaken_settings(request.settings, tasks)
    return Baseline(path, table, tasks)


def _how_to_make(path: Path) -> str:
    """A shell makes no folder for the file that it writes to."""
    making = f"csf-bench run --problems @paper --format csv > {shlex.quote(str(path))}"
    if not path.parent.is_dir():
        making = f"mkdir -p {shlex.quote(str(path.parent))} && {making}"
    return f"Name yours with --baseline, or make one with: {making}"


def update_baseline(baseline: Baseline, records: Sequence[Run], counts: Sequence[str]) -> int:
    """Rewrites the rows that have changed or that had older rules, and returns how many those are."""
    rows = baseline.rows
    changed = [number for number, row in enumerate(rows) if _has_changed(row, records[number], counts)]
    for row, record in zip(rows, records, strict=True):
        if has_broken(row, record):
            raise Unavailable(
                f"the baseline is unchanged, because {record.solver} could not be run "
                f"on {record.problem}: {record.message}"
            )
    if not any(map(is_guarded, records)):
        raise Unavailable("the baseline is unchanged, because no run is solved, and it would guard nothing")
    if changed:
        by_place = {
            rows[number].place: records[number].record() | software_column(records[number])
            for number in changed
        }
        write_file(baseline.path, with_runs(baseline.path, baseline.table, by_place))
    return len(changed)


def _has_changed(row: Run, record: Run, counts: Sequence[str]) -> bool:
    """Times and the last digits of real numbers differ from one machine to the next, and do not count."""
    if row.has_older_rules or differences("", row, record, Slack(), COUNTS):
        return True
    if any(row.value(name) is None and record.value(name) is not None for name in counts):
        return True
    if parse_settings([row.parameters]) != parse_settings([record.parameters]):
        return True
    if not row.is_refereed:
        # A typed row says no more than that.
        return False
    before, now = row.extra or {}, record.extra or {}
    names = (name for name in {*before, *now} if not isinstance(now.get(name), float))
    if any(before.get(name) != (None if now.get(name) == "" else now.get(name)) for name in names):
        return True
    return any(row.value(name) not in (None, record.value(name)) for name in ("status", "final_tol"))
