"""A baseline lists runs and their counts. This module turns it into tasks, and rewrites it."""

import os
import shlex
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from csf_bench.bench.gate import Slack, differences, has_broken, is_guarded
from csf_bench.bench.plan import Notify, Task
from csf_bench.bench.settings import assign_parameters, checked_parameters, parse_settings
from csf_bench.common.budget import Budget
from csf_bench.common.defaults import (
    DEFAULT_MAX_ITER,
    DEFAULT_REFEREE_TOL,
    DEFAULT_TOL,
    NORMWISE,
    PROTOCOL,
    WITNESS,
)
from csf_bench.common.errors import InputError, Unavailable
from csf_bench.common.spelling import problem_spelling
from csf_bench.files.sheet import is_workbook
from csf_bench.files.text import write_file
from csf_bench.records.headings import heading_key
from csf_bench.records.record import COUNTS, EXTRA, Record, flattened
from csf_bench.records.record_csv import TypedTable, read_baseline_table, unread_columns, with_records
from csf_bench.solvers.registry import resolve_solver
from csf_bench.sources.model import PAPER_FORMS, ProblemSpec
from csf_bench.sources.names import resolve_member, resolve_problem
from csf_bench.sources.noise import parse_level
from csf_bench.sources.reformulate import Formulation
from csf_bench.sources.sets import Member, member_of_shape

# The columns that decide what is run, or what it is compared with.
CHECKED = (
    *COUNTS,
    "solved",
    "solver",
    "hessian",
    "source",
    "start",
    "seed",
    "tol",
    "max_iter",
    "parameters",
    "formulation",
)


@dataclass(frozen=True)
class Rerun:
    """How to run a baseline again."""

    # They override the rows' own parameters.
    settings: Mapping[str, str]
    timeout: float
    check_derivatives: bool = True
    # The counts to guard, if not each row's own.
    counts: Sequence[str] = ()
    is_update: bool = False


@dataclass(frozen=True)
class Baseline:
    path: Path
    table: TypedTable
    # For each row, the run that made it.
    tasks: list[Task]

    @property
    def rows(self) -> list[dict[str, Any]]:
        return [row for _, row in self.table.rows]


def read_baseline(path: Path, rerun: Rerun, notify: Notify) -> Baseline:
    if not os.path.exists(path):
        raise InputError(f"there is no baseline {path}. {_how_to_make(path)}")
    if rerun.is_update and is_workbook(path):
        raise InputError(f"--update writes CSV, and {path} is a workbook: save it as CSV first")
    table = read_baseline_table(path)
    _refuse_misspelt_columns(path, table)
    for notice in table.notices + unread_columns(path, table):
        notify(notice)
    for name in rerun.counts:
        if not rerun.is_update and all(row.get(name) is None for _, row in table.rows):
            raise InputError(f"{path} has no {name} to guard; --update adds it")
    tasks = []
    for place, row in table.rows:
        try:
            if row.get("solved") is None and all(row.get(name) is None for name in COUNTS):
                raise InputError("the row has nothing to check: give it a count or solved")
            tasks.append(task_of(row, path.parent, rerun))
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
    # A setting that no row's solver has is a typing mistake.
    assign_parameters(rerun.settings, list(dict.fromkeys(task.solver for task in tasks)))
    return Baseline(path, table, tasks)


def _how_to_make(path: Path) -> str:
    """A shell makes no folder for the file that it writes to."""
    making = f"csf-bench run --problems @paper --format csv > {shlex.quote(str(path))}"
    if not path.parent.is_dir():
        making = f"mkdir -p {shlex.quote(str(path.parent))} && {making}"
    return f"Name yours with --baseline, or make one with: {making}"


def under_todays_rules(task: Task) -> Task:
    return replace(task, referee=WITNESS, protocol=PROTOCOL)


def update_baseline(
    baseline: Baseline,
    records: Sequence[Record],
    counts: Sequence[str],
    run: Callable[[Sequence[Task]], list[Record]],
) -> int:
    """Rewrites the rows in which something has changed, and returns how many those are.

    `records` are the rows' runs under their own rules. What is written today is judged by today's, so `run`
    repeats the changed ones that had others.
    """
    rows, tasks, records = baseline.rows, baseline.tasks, list(records)
    changed = [number for number, row in enumerate(rows) if _has_changed(row, records[number], counts)]
    older = [number for number in changed if tasks[number] != under_todays_rules(tasks[number])]
    for number, record in zip(older, run([under_todays_rules(tasks[one]) for one in older]), strict=True):
        records[number] = record
    for row, record in zip(rows, records, strict=True):
        if has_broken(row, record):
            raise Unavailable(
                f"the baseline is unchanged, because {record['solver']} could not be run "
                f"on {record['problem']}: {record['message']}"
            )
    if not any(map(is_guarded, records)):
        raise Unavailable("the baseline is unchanged, because no run is solved, and it would guard nothing")
    if changed:
        by_place = {baseline.table.rows[number][0]: records[number] for number in changed}
        write_file(baseline.path, with_records(baseline.path, baseline.table, by_place))
    return len(changed)


def _has_changed(row: Mapping[str, Any], record: Record, counts: Sequence[str]) -> bool:
    """Times and the last digits of real numbers differ from one machine to the next, and do not count."""
    now = flattened(record)
    if differences("", row, now, Slack(), COUNTS):
        return True
    if any(row.get(name) is None and now[name] is not None for name in counts):
        return True
    if parse_settings([row.get("parameters") or ""]) != parse_settings([now["parameters"]]):
        return True
    if not row.get("status"):
        # A typed row says no more than that.
        return False
    extras = [
        name for name in {*row, *now} if name.startswith(EXTRA) and not isinstance(now.get(name), float)
    ]
    stated = [name for name in ("status", "n", "m", "final_tol") if row.get(name) is not None]
    return any(row.get(name) != now.get(name) for name in (*stated, *extras))


def _refuse_misspelt_columns(path: Path, table: TypedTable) -> None:
    """Another column is the user's own. One that is nearly a missing field would change what is checked."""
    missing = [name for name in CHECKED if name not in table.rows[0][1]]
    for heading in table.unknown:
        key = heading_key(heading)
        near = get_close_matches(key, missing, n=1, cutoff=0.8) or [
            name for name in missing if sorted(name) == sorted(key)
        ]
        if near:
            raise InputError(f"{path} has the column {heading!r}, and none named {near[0]}: rename it")


def task_of(row: Mapping[str, Any], folder: Path, rerun: Rerun) -> Task:
    """The run that made a record. Its files are looked for from `folder`."""
    solver = resolve_solver(row.get("base_solver") or row.get("solver") or "csf", folder)
    if row.get("base_solver"):
        solver = replace(solver, label=row.get("solver") or solver.name)
    stated = parse_settings([row.get("parameters") or ""])
    # A row's parameters are its solver's, which a peer takes only when it is named.
    named = {name if "." in name else f"{solver.name}.{name}": value for name, value in stated.items()}
    own = assign_parameters(named, [solver])[solver]
    overrides = assign_parameters(rerun.settings, [solver], must_be_taken=False)[solver]
    try:
        formulation = Formulation.from_marks(row.get("formulation") or "", row.get("reformulate"))
    except InputError:
        raise
    except ValueError:
        raise InputError(f"unknown formulation {row['formulation']!r}") from None
    # In a file that an earlier release printed, a column with one of the newer names is the user's own.
    newer = {} if "restorations" in row and "nhp" not in row else row
    return Task(
        problem=replace(_problem(row, folder), check_derivatives=rerun.check_derivatives),
        solver=solver,
        hessian=row.get("hessian") or solver.hessians[0],
        formulation=formulation,
        start=row.get("start") or 0,
        seed=row.get("seed") or 0,
        tol=row.get("tol") or DEFAULT_TOL,
        max_iter=DEFAULT_MAX_ITER if row.get("max_iter") is None else row["max_iter"],
        parameters=checked_parameters(solver, dict(own) | dict(overrides)),
        timeout=rerun.timeout,
        referee=row.get("referee") or NORMWISE,
        referee_tol=row.get("referee_tol") or DEFAULT_REFEREE_TOL,
        tighten=row.get("tighten") is not False,
        budget=Budget.parse(newer.get("budget")),
        noise=parse_level(newer.get("noise")),
        repeat=newer.get("repeat") or 0,
        derivatives=newer.get("derivatives") is not False,
        protocol=row.get("protocol") or 1,
    )


def _problem(row: Mapping[str, Any], folder: Path) -> ProblemSpec:
    source = row.get("source") if row.get("source") not in (None, "", "file", "nl") else "auto"
    name = problem_spelling(row["problem"])
    if mark := PAPER_FORMS.get(name):
        # Only a row that names its referee can be of the original, and then it lacks the paper's mark.
        is_original = bool(row.get("referee")) and mark not in row.get("formulation", mark)
        return resolve_member(Member(name, is_original=is_original), str(source))
    # A set's problem is listed under its plain name, at a size that may not be the source's default.
    if member := member_of_shape(name, (row.get("n"), row.get("m"))):
        return resolve_member(member, str(source))
    return resolve_problem(row["problem"], str(source), folder)
