"""The stages of one run, as a worker process carries them out. Each has a time limit of its own."""

import os
import threading
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, replace
from functools import cache, lru_cache, partial
from math import isfinite
from typing import TypeAlias

import numpy as np
from threadpoolctl import threadpool_limits

from csf_bench.bench.problem_setup import ProblemSetup, pose
from csf_bench.bench.solving import Solving
from csf_bench.bench.stage import Opened, StageResult, failed
from csf_bench.bench.task import Task
from csf_bench.bench.workers.process import Link
from csf_bench.bench.workers.reaper import start_reaper
from csf_bench.bench.workspace import forget_user_code, load_as_planned, loaded_code
from csf_bench.common.errors import InputError, Transient, Unsupported
from csf_bench.common.randomness import has_drawn, seed_globally
from csf_bench.referee.derivatives import is_nearly_flat
from csf_bench.referee.verdict import judge
from csf_bench.solvers.interface import Settings, Solver
from csf_bench.solvers.registry import SolverSpec, load_solver
from csf_bench.sources.loading import load_problem, with_start
from csf_bench.sources.model import ProblemSpec
from csf_bench.sources.names import LOADERS
from csf_bench.sources.reformulate import Formulation
from csf_bench.usercode.compiled import newly_mapped
from csf_bench.usercode.loading import load_user_code
from csf_bench.usercode.surroundings import surroundings_kept
from csf_bench.usercode.usage import Usage

Stage: TypeAlias = Callable[[Task, Link], StageResult]

# The run in hand, which stays in this process between stages.
_posed: ProblemSetup | None = None
_solving: Solving | None = None
_load_problem = lru_cache(maxsize=2)(load_problem)


def carry_out(link: Link, stage: Stage, task: Task) -> StageResult:
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            is_exposed = task.user_code and stage is not load_code
            finding = _apart_from_other_runs(link, stage, task) if is_exposed else stage(task, link)
    except BaseException as error:  # A user's code may call sys.exit.
        if link.is_in_process and not isinstance(error, InputError | Unsupported):
            raise
        finding = failed(error, bad_input=isinstance(error, InputError))
    if task.user_code:
        # What `load_code` maps is ours, such as a problem that CUTEst compiled.
        mapped = newly_mapped()
        finding.used = {
            role: code.used(() if stage is load_code else mapped) for role, code in loaded_code(task)
        }
    return finding


def forget_loaded_code() -> None:
    for remembered in (_load_problem, _flatness, _solver, _check_parameters, _load_definition):
        remembered.cache_clear()
    forget_user_code()


def _apart_from_other_runs(link: Link, stage: Stage, task: Task) -> StageResult:
    """For a user's code, which may draw random numbers, change the folder or set variables."""
    for role, code in loaded_code(task):
        code.namespace.usage.listener = partial(_tell_of_file, link, os.getpid(), role, code.namespace.usage)
    if task.run_seed is not None:
        seed_globally(task.run_seed)
    with surroundings_kept():
        finding = stage(task, link)
    if (
        task.run_seed is not None
        and stage is solve
        and (_solver(task.solver).takes_seed or has_drawn(task.run_seed))
    ):
        finding.fields["seed"] = task.seed
    return finding


def _tell_of_file(link: Link, worker: int, role: str, usage: Usage, path: str) -> None:
    # The pipe is not for a solver's own processes or threads.
    if os.getpid() == worker and threading.current_thread() is threading.main_thread():
        link.tell(Opened(role, usage.name_of(path), path))


def load_code(task: Task, link: Link) -> StageResult:
    """Imports and compilation."""
    if task.run.hessian not in task.solver.hessians:
        modes = " or ".join(task.solver.hessians)
        raise Unsupported(f"{task.solver.label} has no {task.run.hessian} mode; use --hessian {modes}")
    if task.solver.executable:
        _check_for_executable(task)
        if not link.is_in_process:
            start_reaper()
    _solver(task.solver)
    if task.parameters:
        _check_parameters(task.solver, task.run.hessian, task.parameters)
    _load_definition(task.problem)
    if task.problem.path is None:
        _load_problem(task.problem, task.formulation)
    return StageResult()


def _check_for_executable(task: Task) -> None:
    if task.problem.source != "nl":
        raise Unsupported(f"{task.solver.label} reads .nl files, and this problem is from another source")
    if task.formulation.slacks or task.formulation.scale_marks():
        raise Unsupported(f"{task.solver.label} reads the .nl file as it is, without slacks or scales")
    if task.budget or task.noise or not task.run.derivatives:
        raise Unsupported(
            f"{task.solver.label} evaluates the model itself, so it takes no --budget, --noise "
            "or --no-derivatives"
        )


def prepare(task: Task, link: Link) -> StageResult:
    """The first calls of the problem's functions, which check their shapes and are not counted."""
    global _posed
    loaded, solver = _load_problem(task.problem, task.formulation), _solver(task.solver)
    stated = with_start(loaded.problem, task.problem.label, task.run.start, task.seed)
    facts = {"n": stated.n, "m": stated.m, "formulation": loaded.formulation, "optimum": loaded.optimum}
    facts["sense"] = "max" if loaded.model.maximises else "min"
    notices = loaded.notices + _flatness(task.problem, task.formulation, task.run.referee_tol)
    try:
        _posed = pose(task, loaded, stated, solver.handles, link.scratch)
    except Unsupported as refusal:
        return failed(refusal, facts)
    if _posed.has_slacks:
        facts["formulation"] = f"slacks {loaded.formulation}".strip()
    start_values = _posed.watch.values_at_the_start() if _posed.watch else None
    return StageResult(facts, notices, takes_tol=solver.takes_tol, start_values=start_values)


def solve(task: Task, link: Link) -> StageResult:
    global _solving

    def give_up(finding: StageResult) -> None:
        link.give_up(replace(finding, fields=finding.fields | referee(task, link).fields))

    assert _posed is not None
    _solving = Solving(task, _posed, link, give_up)
    return _solving.run(_solver(task.solver))


def referee(task: Task, _: Link) -> StageResult:
    assert _posed is not None and _solving is not None and _solving.x is not None
    x = [value if isfinite(value) else None for value in _solving.x.tolist()]
    fields = asdict(judge(_posed.judged, _solving.x, task.run.referee_tol, task.run.referee, _posed.names))
    del fields["multipliers"], fields["witness"]
    fields["f"] = fields["f"] and _posed.sign * fields["f"]
    if objection := fields.pop("objection"):
        fields["message"] = f"{_solving.message.rstrip('.')}; the referee finds that {objection}"
    return StageResult(fields | {"x": x})


@lru_cache(maxsize=2)
def _flatness(spec: ProblemSpec, formulation: Formulation, tolerance: float) -> tuple[str, ...]:
    with suppress(Exception):  # A function that fails is for the run to report.
        if is_nearly_flat(_load_problem(spec, formulation).problem, tolerance):
            return (
                f"{spec.label}: the gradient at the start is below {tolerance:g}, so a solver may stop "
                "there, and only the referee's search can tell. Scale the objective up.",
            )
    return ()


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
        load_user_code(*spec.origin).used(newly_mapped())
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
