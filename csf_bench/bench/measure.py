"""The stages of one run, as a worker process carries them out. Each has a time limit of its own."""

import warnings
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from functools import cache, lru_cache
from math import isfinite
from time import perf_counter
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from csf_bench.bench.plan import Task
from csf_bench.errors import InputError, Unsupported, describe
from csf_bench.method.outcome import TraceEvent
from csf_bench.problem import DENSE_LIMIT, EvaluationCounter, Problem, Vector
from csf_bench.python_files import fingerprint, load_module
from csf_bench.referee.verdict import judge
from csf_bench.solvers.interface import Settings, Solve
from csf_bench.solvers.registry import SolverSpec, load_solver
from csf_bench.sources.loading import load_problem, with_start
from csf_bench.sources.model import ProblemSpec
from csf_bench.sources.names import SOURCES


@dataclass
class Progress:
    """What a stage adds to the record. A stage that has `failed` ends the run."""

    fields: dict[str, Any] = field(default_factory=dict)
    notices: tuple[str, ...] = ()
    events: list[TraceEvent] = field(default_factory=list)
    # The failure was a mistake in a user's file, which is bad input and not a result.
    bad_input: bool = False
    failed: bool = False


@dataclass
class _Current:
    """The run in hand, which stays in this process between stages."""

    problem: Problem
    settings: Settings
    x: Vector | None = None


_current: _Current | None = None
_load_problem = lru_cache(maxsize=2)(load_problem)


def carry_out(stage: Callable[[Task], Progress], task: Task) -> Progress:
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            return stage(task)
    except BaseException as error:  # A user's code may call sys.exit.
        return Progress(_failure(error), bad_input=isinstance(error, InputError), failed=True)


def load_code(task: Task) -> Progress:
    """Imports and compilation."""
    if task.hessian not in task.solver.hessians:
        modes = " or ".join(task.solver.hessians)
        raise Unsupported(f"{task.solver.label} has no {task.hessian} mode; use --hessian {modes}")
    _solver(task.solver)
    _load_definition(task.problem)
    if task.problem.path is None:
        _load_problem(task.problem, task.formulation)
    return Progress()


def prepare(task: Task) -> Progress:
    """The first calls of the problem's functions, which check their shapes and are not counted."""
    global _current
    loaded = _load_problem(task.problem, task.formulation)
    problem = with_start(loaded.problem, task.problem.label, task.start, task.seed)
    settings = Settings(task.hessian, task.tol, task.max_iter, dict(task.parameters))
    if task.solver.needs_structure:
        from csf_bench.solvers.structure import find_structure

        settings = replace(settings, structure=find_structure(problem, task.hessian == "exact"))
    if task.solver.is_ours and (problem.n > DENSE_LIMIT or "linear_algebra" in settings.parameters):
        # An import, which must not fall into the time of the solve.
        import csf_bench.method.algebra.sparse  # noqa: F401
    _current = _Current(problem, settings)
    return Progress({"n": problem.n, "m": problem.m, "formulation": loaded.formulation}, loaded.notices)


def solve(task: Task) -> Progress:
    assert _current is not None
    progress, counter, solver = Progress(), EvaluationCounter(_current.problem), _solver(task.solver)
    settings = _current.settings
    if task.trace:
        settings = replace(
            settings, observer=lambda event: progress.events.append(replace(event, x=np.zeros(0)))
        )
    began = perf_counter()
    try:
        answer = solver(counter.problem, settings)
    except Unsupported:
        raise
    except BaseException as error:
        seconds = perf_counter() - began
        progress.fields, progress.failed = _failure(error), True
    else:
        seconds = perf_counter() - began
        _current.x = answer.x
        progress.fields = {
            "status": answer.status,
            "message": " ".join(answer.message.split()),
            "iter": answer.iterations,
            "restorations": answer.restorations,
            "restoration_steps": answer.restoration_steps,
        }
    progress.fields |= counter.calls
    progress.fields |= {
        "points": counter.points,
        "time": seconds,
        "solver_time": max(0.0, seconds - counter.seconds),
    }
    return progress


def referee(_: Task) -> Progress:
    assert _current is not None and _current.x is not None
    x = [value if isfinite(value) else None for value in _current.x.tolist()]
    return Progress(asdict(judge(_current.problem, _current.x)) | {"x": x})


def _failure(error: BaseException) -> dict[str, Any]:
    if isinstance(error, Unsupported):
        return {"status": "unsupported", "message": str(error)}
    if isinstance(error, InputError):
        return {"status": "error", "message": str(error)}
    cause = "out of memory: " if isinstance(error, MemoryError) else ""
    return {"status": "error", "message": cause + describe(error)[:500]}


@cache
def _solver(spec: SolverSpec) -> Solve:
    if spec.path and fingerprint(spec.path) != spec.fingerprint:
        raise RuntimeError(f"{spec.label} is not the file that the run was planned with")
    solver = load_solver(spec)
    # After the import, which may have brought a BLAS of its own.
    threadpool_limits(1)
    return solver


@cache
def _load_definition(spec: ProblemSpec) -> None:
    """A file may have been edited since the plan was made, and another machine may have another copy."""
    if spec.path is None and (remedy := SOURCES[spec.source].missing()):
        raise Unsupported(remedy)
    found = fingerprint(spec.path) if spec.path else SOURCES[spec.source].fingerprint(spec.name)
    if found != spec.fingerprint:
        raise RuntimeError(f"{spec.label} is not the definition that the run was planned with")
    if spec.path:
        load_module(spec.path, spec.fingerprint)
