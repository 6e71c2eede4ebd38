"""Tells by its behaviour whether a user's code is still the one that made some runs."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from enum import Enum
from math import isclose

import numpy as np

from csf_bench.records.differences import BROKEN
from csf_bench.records.run import Run
from csf_bench.records.schema import COUNTS
from csf_bench.referee.multipliers import Limits
from csf_bench.runner.stages.link import Link
from csf_bench.runner.stages.measure import guarded
from csf_bench.runner.task import Task
from csf_bench.runner.workers.process import Lost
from csf_bench.runner.workers.worker import Worker
from csf_bench.sources.definition import definition_of
from csf_bench.sources.loading import LoadedProblem, load_problem

# A run that took longer than this is not repeated. A repeat may take four times as long.
CHEAP_SECONDS = 3.0
# So many of each solver's runs are tried for a dependence on their order.
RUNS_TRIED_FOR_ORDER = 3
# Another machine rounds differently.
RELATIVE_AGREEMENT, ABSOLUTE_AGREEMENT = 1e-9, 1e-13
# In place of the definition of a problem whose functions fail at its start.
CANNOT_LOAD = "cannot be loaded"


class Finding(Enum):
    SAME = "same"
    CHANGED = "changed"
    # It differs from itself, so a change cannot be told.
    RANDOM = "random"
    TOO_SLOW = "too slow"


def check_problem(task: Task, run: Run, worker: Worker) -> Finding:
    """Compares the problem's definition with the run's, and evaluates it at the run's x."""
    task = replace(task, problem=replace(task.problem, check_derivatives=False))
    try:
        return worker.ask(_check_problem, task.problem, task, run)
    except Lost:
        return Finding.SAME if run.n is None else Finding.CHANGED


def _check_problem(link: Link, _: object, task: Task, run: Run) -> Finding:
    x = np.array(run.x) if run.f is not None and None not in (run.x or [None]) else None
    definition = CANNOT_LOAD if run.n is None and run.status == "error" else run.definition
    stored = definition, *((run.f, run.violation) if x is not None else (None, None))
    with guarded(link):
        first = _behaviour(task, x)
        if _agree(stored, first):
            return Finding.SAME
        return Finding.CHANGED if _agree(first, _behaviour(task, x)) else Finding.RANDOM


Behaviour = tuple[str | None, float | None, float | None]


def _behaviour(task: Task, x: np.ndarray | None) -> Behaviour:
    """Of the problem, loaded afresh: its definition, and f and the violation at x."""
    try:
        loaded = load_problem(task.problem, task.formulation)
    except (Exception, SystemExit):
        return CANNOT_LOAD, np.nan, np.nan
    return definition_of(loaded.model.problem), *_values(loaded, x)


def _values(loaded: LoadedProblem, x: np.ndarray | None) -> tuple[float, float]:
    problem, sign = loaded.problem, -1 if loaded.model.maximises else 1
    try:
        if x is not None and x.size == problem.n:
            violations = Limits(problem, x, problem.constraints(x.copy())).violations
            return sign * problem.objective(x.copy()), float(violations.max())
    except (Exception, SystemExit):
        pass
    return np.nan, np.nan


def _agree(known: Behaviour, found: Behaviour) -> bool:
    """Whatever is not known agrees."""
    values = zip(known[1:], found[1:], strict=True)
    return known[0] in (None, found[0]) and all(one is None or _is_near(one, other) for one, other in values)


def _is_near(one: float | None, other: float | None) -> bool:
    if one is None or other is None:
        return one is other
    return isclose(one, other, rel_tol=RELATIVE_AGREEMENT, abs_tol=ABSOLUTE_AGREEMENT) or (
        np.isnan(one) and np.isnan(other)
    )


def most_telling(runs: Sequence[tuple[Task, Run]]) -> tuple[Task, Run]:
    """The longest of the quick ones, since a short run hides most changes, and one that broke down all."""

    def merit(run: Run) -> tuple[bool, bool, float]:
        is_quick = (run.time or 0) <= CHEAP_SECONDS
        return run.status not in BROKEN, is_quick, (run.points or 0) if is_quick else -(run.time or 0)

    return max(runs, key=lambda pair: merit(pair[1]))


def check_solver(task: Task, run: Run, in_process: bool) -> Finding:
    """Repeats the run."""
    # In the caller's process, a hang or an exception would not cost just one record.
    if (run.time or 0) > CHEAP_SECONDS or (in_process and run.status in ("timeout", "error")):
        return Finding.TOO_SLOW
    timeout = task.run.timeout if in_process else min(run.timeout, 4 * CHEAP_SECONDS)
    task = task.with_fields(timeout=timeout)
    task = replace(task, trace=False, history=False, is_shown=False)
    with closing(Worker(in_process=in_process)) as worker:
        first = worker.run(task).record
        if _ends_alike(run, first):
            return Finding.SAME
        # One finds state that outlasts a run, and the other what is drawn as the code loads.
        others = [worker.run(task).record]
    with closing(Worker(in_process=in_process)) as worker:
        others.append(worker.run(task).record)
    is_steady = all(_ends_alike(first, other) for other in others)
    return Finding.CHANGED if is_steady else Finding.RANDOM


def _ends_alike(one: Run, other: Run) -> bool:
    if "timeout" in (one.status, other.status):
        # Its counts depend on the clock.
        return one.status == other.status
    # Older records have no `nhp`.
    same = all(one.value(name) in (None, other.value(name)) for name in ("solved", *COUNTS))
    is_broken = [run.status in BROKEN for run in (one, other)]
    return (
        same
        and is_broken[0] == is_broken[1]
        and _is_near(one.f, other.f)
        and _is_near(one.violation, other.violation)
    )


def order_dependence(runs: Sequence[tuple[Task, Run]]) -> list[str]:
    """A notice for each solver whose result changes when one of these runs is repeated in a new worker."""
    by_solver: dict[str, list[tuple[Task, Run]]] = {}
    for task, record in runs:
        if task.user_code and record.status != "timeout":
            by_solver.setdefault(task.solver.label, []).append((task, record))
    varying = (
        next((task for task, record in some[:RUNS_TRIED_FOR_ORDER] if _varies(task, record)), None)
        for some in by_solver.values()
    )
    return [
        f"The runs of {task.solver.label} depend on their order, or on chance: {task.key} ends differently "
        "when it is repeated. Keep no state between calls, and make a generator from the option `seed`."
        for task in varying
        if task
    ]


def _varies(task: Task, record: Run) -> bool:
    with closing(Worker()) as worker:
        repeats = [worker.run(task).record for _ in range(2)]
    ended = [other for other in repeats if other.status != "timeout"]
    return any(other.x != record.x or not _ends_alike(record, other) for other in ended)
