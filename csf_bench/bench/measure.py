"""The stages of one run, as a worker process carries them out. Each has a time limit of its own."""

import os
import threading
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from functools import cache, lru_cache, partial
from math import isfinite
from time import perf_counter
from traceback import format_exception
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
from threadpoolctl import threadpool_limits

from csf_bench.bench.identity import load_as_planned, loaded_code
from csf_bench.bench.plan import Task
from csf_bench.bench.process import Link
from csf_bench.bench.reaper import start_reaper
from csf_bench.common.defaults import NORMWISE
from csf_bench.common.errors import InputError, Transient, Unsupported, describe, is_transient
from csf_bench.common.names import Names
from csf_bench.common.randomness import has_drawn, seed_globally
from csf_bench.common.words import listed, plain_line
from csf_bench.files.mapped import newly_mapped
from csf_bench.files.python import place_of
from csf_bench.files.surroundings import surroundings_kept
from csf_bench.files.usage import Usage, Used
from csf_bench.files.user_code import load_user_code
from csf_bench.problem import DENSE_LIMIT, EvaluationCounter, Problem, Vector, with_differences
from csf_bench.referee.derivatives import is_nearly_flat
from csf_bench.referee.multipliers import Limits
from csf_bench.referee.verdict import judge
from csf_bench.solvers.clock import Clock
from csf_bench.solvers.interface import OutsidePattern, Settings, Solver
from csf_bench.solvers.registry import SolverSpec, load_solver
from csf_bench.sources.loading import load_problem, with_start
from csf_bench.sources.model import ProblemSpec
from csf_bench.sources.names import LOADERS
from csf_bench.sources.reformulate import Formulation, posed, scaled

if TYPE_CHECKING:
    from csf_bench.solvers.structure import Structure


@dataclass
class Progress:
    """What a stage adds to the record. A stage that has `failed` ends the run."""

    fields: dict[str, Any] = field(default_factory=dict)
    notices: tuple[str, ...] = ()
    # The failure was a mistake in a user's file, which is bad input and not a result.
    bad_input: bool = False
    failed: bool = False
    traceback: str = ""
    # The solve was cut short by our fault, and is to begin again.
    is_void: bool = False
    # Otherwise a tighter run would only be a second throw of the dice.
    takes_tol: bool = True
    # What the user's problem and solver have used so far, by role.
    used: dict[str, Used] = field(default_factory=dict)
    is_transient: bool = False


class Opened(NamedTuple):
    """News of a file that the user's code reads."""

    role: str
    name: str
    path: str


@dataclass
class _Current:
    """The run in hand, which stays in this process between stages."""

    # As the referee judges it, and as the solver is given it.
    judged: Problem
    posed: Problem
    settings: Settings
    names: Names
    # Where the judged variables are among the solver's.
    judged_part: Any
    # It turns the judged objective into the model's own.
    sign: float
    x: Vector | None = None
    message: str = ""


Stage: TypeAlias = Callable[[Task, Link], Progress]

_current: _Current | None = None
_load_problem = lru_cache(maxsize=2)(load_problem)


def carry_out(link: Link, stage: Stage, task: Task) -> Progress:
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            is_exposed = task.user_code and stage is not load_code
            progress = _apart_from_other_runs(link, stage, task) if is_exposed else stage(task, link)
    except BaseException as error:  # A user's code may call sys.exit.
        progress = _failed(error, bad_input=isinstance(error, InputError))
    if task.user_code:
        # What `load_code` maps is ours, such as a problem that CUTEst compiled.
        mapped = newly_mapped()
        progress.used = {
            role: code.used(() if stage is load_code else mapped) for role, code in loaded_code(task)
        }
    return progress


def _apart_from_other_runs(link: Link, stage: Stage, task: Task) -> Progress:
    """For a user's code, which may draw random numbers, change the folder or set variables."""
    for role, code in loaded_code(task):
        code.namespace.usage.listener = partial(_tell_of_file, link, os.getpid(), role, code.namespace.usage)
    if task.run_seed is not None:
        seed_globally(task.run_seed)
    with surroundings_kept():
        progress = stage(task, link)
    if (
        task.run_seed is not None
        and stage is solve
        and (_solver(task.solver).takes_seed or has_drawn(task.run_seed))
    ):
        progress.fields["seed"] = task.seed
    return progress


def _tell_of_file(link: Link, worker: int, role: str, usage: Usage, path: str) -> None:
    # The pipe is not for a solver's own processes or threads.
    if os.getpid() == worker and threading.current_thread() is threading.main_thread():
        link.tell(Opened(role, usage.name_of(path), path))


def load_code(task: Task, _: Link) -> Progress:
    """Imports and compilation."""
    if task.hessian not in task.solver.hessians:
        modes = " or ".join(task.solver.hessians)
        raise Unsupported(f"{task.solver.label} has no {task.hessian} mode; use --hessian {modes}")
    if task.solver.executable:
        _check_for_executable(task)
        start_reaper()
    _solver(task.solver)
    if task.parameters:
        _check_parameters(task.solver, task.hessian, task.parameters)
    _load_definition(task.problem)
    if task.problem.path is None:
        _load_problem(task.problem, task.formulation)
    return Progress()


def _check_for_executable(task: Task) -> None:
    if task.problem.source != "nl":
        raise Unsupported(f"{task.solver.label} reads .nl files, and this problem is from another source")
    if task.formulation.slacks or task.formulation.scale_marks():
        raise Unsupported(f"{task.solver.label} reads the .nl file as it is, without slacks or scales")


def prepare(task: Task, link: Link) -> Progress:
    """The first calls of the problem's functions, which check their shapes and are not counted."""
    global _current
    loaded = _load_problem(task.problem, task.formulation)
    stated = with_start(loaded.problem, task.problem.label, task.start, task.seed)
    facts = {"n": stated.n, "m": stated.m, "formulation": loaded.formulation, "optimum": loaded.optimum}
    facts["sense"] = "max" if loaded.model.maximises else "min"
    changes = task.formulation
    progress = Progress(facts, loaded.notices + _flatness(task.problem, changes, task.referee_tol))
    progress.takes_tol = _solver(task.solver).takes_tol
    try:
        problem = posed(stated, _solver(task.solver).handles, changes.auto)
    except Unsupported as refusal:
        return _failed(refusal, facts)
    if problem.n > stated.n:
        facts["formulation"] = f"slacks {loaded.formulation}".strip()
    judged_part: Any = slice(stated.n)
    if _keeps_fixed_variables(task, stated, whole := loaded.model.problem):
        judged_part, x0 = whole.lower != whole.upper, whole.lower.copy()
        x0[judged_part] = stated.x0
        problem = replace(whole, x0=x0)
    problem = scaled(problem, changes.objective_scale, changes.constraint_scale)
    # The normwise test knows equalities alone, and judges the problem as it was scaled.
    is_normwise = task.referee == NORMWISE and not stated.kinds
    settings = Settings(
        task.hessian, task.tol, task.max_iter, dict(task.parameters), for_normwise=is_normwise
    )
    if task.solver.executable and (file := loaded.model.nl_file):
        text = file.text(problem.x0 if task.start else None)
        settings = replace(settings, keeps_default_path=task.protocol > 2)
        settings = replace(settings, nl_text=text, scratch=link.scratch, shows_log=task.history)
    if task.solver.needs_structure:
        settings = replace(settings, structure=_structure(problem, task))
    if is_normwise:
        stated, judged_part = problem, slice(None)
    _current = _Current(
        stated, problem, settings, loaded.names, judged_part, -1.0 if loaded.model.maximises else 1.0
    )
    return progress


def _keeps_fixed_variables(task: Task, stated: Problem, whole: Problem) -> bool:
    """A peer may refuse more equalities than variables, though it copes with them beside fixed ones.

    An executable gets the whole file.
    """
    equalities = int((stated.constraint_lower == stated.constraint_upper).sum())
    is_short = stated.n < min(whole.n, equalities) and not task.formulation.slacks
    return bool(task.solver.executable) or (is_short and task.solver.is_peer and task.protocol > 1)


def _structure(problem: Problem, task: Task) -> "Structure":
    from csf_bench.solvers.structure import find_structure, full_structure

    if task.protocol == 1 and problem.n <= DENSE_LIMIT:
        return full_structure(problem.n, problem.m, task.hessian == "exact")
    return find_structure(with_differences(problem, set()), task.hessian == "exact")


def solve(task: Task, link: Link) -> Progress:
    """It tells of each step and each point at once, so that a run that is killed keeps them."""
    assert _current is not None
    progress, solver, current = Progress(), _solver(task.solver), _current
    # It counts down, by the time that the history takes.
    watching = Clock()
    on_point = watching.stopped_in(lambda x: link.tell(_values(current, x))) if task.history else None
    counter = EvaluationCounter(_current.posed, on_point, link.tally, fixed_steps=task.protocol == 1)
    settings = replace(_current.settings, tol=task.tol, attempt=task.attempt, seed=task.run_seed)
    if task.trace:
        settings = replace(settings, observer=lambda event: link.tell(replace(event, x=np.zeros(0))))
    began = perf_counter()
    try:
        answer = solver.solve(counter.problem, settings)
    except Unsupported:
        raise
    except BaseException as error:
        if (
            isinstance(error, OutsidePattern)
            and settings.structure
            and (wider := settings.structure.widened(error))
        ):
            _current.settings = replace(_current.settings, structure=wider)
            return Progress(is_void=True)
        seconds = perf_counter() - began - counter.seconds
        progress = _failed(error)
    else:
        seconds = perf_counter() - began - counter.seconds if answer.seconds is None else answer.seconds
        _current.x = answer.x[current.judged_part]
        progress.fields = {
            "status": answer.status,
            "message": plain_line(answer.message),
            "iter": answer.iterations,
            "restorations": answer.restorations,
            "restoration_steps": answer.restoration_steps,
            "extra": answer.extra,
        }
        if answer.unstored:
            progress.notices = (
                f"{task.solver.label} returns {listed(answer.unstored)}, which no record keeps: "
                "`extra` takes up to 100 single numbers, truth values and texts.",
            )
    if task.hessian != "exact" and (counter.calls["nh"] or counter.calls["nhp"]):
        progress.fields["message"] += f" (it used the exact Hessian, although the mode is {task.hessian})"
        progress.notices += (
            f"{task.solver.label} calls the exact Hessian, even with --hessian {task.hessian}.",
        )
    _current.message = progress.fields["message"]
    if task.solver.executable:
        # Its evaluations cannot be counted, nor their time told from its own.
        progress.fields["time"] = seconds
        return progress
    progress.fields |= counter.calls
    progress.fields |= {
        "points": counter.points,
        "time": max(0.0, seconds) + counter.seconds + watching.seconds,
        "solver_time": max(0.0, seconds),
    }
    return progress


def _values(current: _Current, x: Vector) -> tuple[float, float]:
    """f and the violation, from evaluations that are not counted."""
    problem, x = current.judged, x[current.judged_part]
    with suppress(Exception):  # The solver's own call reports it.
        return current.sign * problem.objective(x.copy()), float(
            Limits(problem, x, problem.constraints(x.copy())).violations.max()
        )
    return np.nan, np.nan


def referee(task: Task, _: Link) -> Progress:
    assert _current is not None and _current.x is not None
    x = [value if isfinite(value) else None for value in _current.x.tolist()]
    fields = asdict(judge(_current.judged, _current.x, task.referee_tol, task.referee, _current.names))
    del fields["multipliers"], fields["witness"]
    fields["f"] = fields["f"] and _current.sign * fields["f"]
    if objection := fields.pop("objection"):
        fields["message"] = f"{_current.message.rstrip('.')}; the referee finds that {objection}"
    return Progress(fields | {"x": x})


@lru_cache(maxsize=2)
def _flatness(spec: ProblemSpec, formulation: Formulation, tolerance: float) -> tuple[str, ...]:
    with suppress(Exception):  # A function that fails is for the run to report.
        if is_nearly_flat(_load_problem(spec, formulation).problem, tolerance):
            return (
                f"{spec.label}: the gradient at the start is below {tolerance:g}, so a solver may stop "
                "there, and only the referee's search can tell. Scale the objective up.",
            )
    return ()


def _failed(error: BaseException, facts: dict[str, Any] | None = None, bad_input: bool = False) -> Progress:
    fields = {"status": "unsupported" if isinstance(error, Unsupported) else "error", "message": str(error)}
    if not isinstance(error, Unsupported | InputError | Transient):
        cause = "out of memory: " if isinstance(error, MemoryError) else ""
        fields["message"] = cause + plain_line(describe(error), 500) + place_of(error)
    origin = error.__context__ if isinstance(error, Unsupported | InputError) else error
    traceback = "" if origin is None else "".join(format_exception(origin))
    return Progress(
        (facts or {}) | fields,
        failed=True,
        traceback=traceback,
        bad_input=bad_input,
        is_transient=is_transient(error),
    )


@cache
def _solver(spec: SolverSpec) -> Solver:
    if spec.path:
        load_as_planned(spec)
    solver = load_solver(spec)
    # After the import, which may have brought a BLAS of its own.
    threadpool_limits(1)
    with surroundings_kept():
        solver.warm_up()
    if spec.path:
        load_user_code(spec.path, spec.module).used(newly_mapped())
    return solver


@lru_cache(maxsize=64)
def _check_parameters(spec: SolverSpec, hessian: str, parameters: tuple[tuple[str, str], ...]) -> None:
    _solver(spec).check(Settings(hessian, parameters=dict(parameters)))


@cache
def _load_definition(spec: ProblemSpec) -> None:
    if spec.path:
        load_as_planned(spec)
    elif remedy := LOADERS[spec.source].missing():
        raise Unsupported(remedy)
    elif LOADERS[spec.source].fingerprint(spec.name) != spec.fingerprint:
        raise Transient(f"{spec.label} is not the definition that the run was planned with")
