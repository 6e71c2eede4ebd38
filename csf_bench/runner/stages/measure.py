"""The stages of one run, as a worker carries them out. Each has a time limit of its own."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from math import isfinite
from typing import Any, TypeAlias

import numpy as np

from csf_bench.common.errors import InputError, Unsupported
from csf_bench.common.kinds import constraint_kind
from csf_bench.common.randomness import has_drawn, seed_globally
from csf_bench.problem import DERIVATIVES
from csf_bench.referee.verdict import judge, judge_warily
from csf_bench.runner.stages.link import Link
from csf_bench.runner.stages.problem_setup import refuse_for_executable, set_up
from csf_bench.runner.stages.result import StageResult, failed
from csf_bench.runner.stages.solving import Solving
from csf_bench.runner.task import Task
from csf_bench.sources.loading import nudged, with_start
from csf_bench.sources.usercode.reaper import start_reaper
from csf_bench.sources.usercode.surroundings import callers_process_kept, surroundings_kept

Stage: TypeAlias = Callable[[Task, Link], StageResult]


def carry_out(link: Link, stage: Stage, task: Task) -> StageResult:
    with guarded(link, has_user_code=bool(task.user_code)):
        try:
            finding = _seeded(link, stage, task) if task.user_code else stage(task, link)
        except BaseException as error:  # A user's code may call sys.exit.
            if link.is_in_process and not isinstance(error, InputError | Unsupported):
                raise
            finding = failed(error, bad_input=isinstance(error, InputError))
        finding.used = {role: code.used() for role, code in link.workspace.loaded_code(task)}
    return finding


@contextmanager
def guarded(link: Link, has_user_code: bool = True) -> Iterator[None]:
    """Without warnings. Whatever a user's code changes for the whole process is put back."""
    with ExitStack() as stack:
        if has_user_code:
            link.workspace.expect_user_code()
            stack.enter_context(callers_process_kept() if link.is_in_process else surroundings_kept())
        stack.enter_context(warnings.catch_warnings(action="ignore"))
        stack.enter_context(np.errstate(all="ignore"))
        yield


def _seeded(link: Link, stage: Stage, task: Task) -> StageResult:
    """A user's code may draw random numbers. The record then has the seed."""
    seed_globally(seed := task.run_seed)
    finding = stage(task, link)
    if stage is solve and (link.workspace.solver(task.solver).takes_seed or has_drawn(seed)):
        finding.fields["seed"] = task.seed
    return finding


def load_code(task: Task, link: Link) -> StageResult:
    """Imports and compilation."""
    if task.run.hessian not in task.solver.hessians:
        modes = " or ".join(task.solver.hessians)
        raise Unsupported(f"{task.solver.label} has no {task.run.hessian} mode; use --hessian {modes}")
    if task.solver.executable:
        _check_for_executable(task)
        if not link.is_in_process:
            start_reaper()
    workspace = link.workspace
    workspace.solver(task.solver)
    if task.parameters:
        workspace.check_parameters(task)
    workspace.load_definition(task.problem)
    if task.problem.path is None:
        workspace.problem(task)
    return StageResult()


def _check_for_executable(task: Task) -> None:
    # A user's problem has to be loaded before it tells whether it is a Pyomo model.
    if task.problem.source != "nl" and task.problem.path is None:
        refuse_for_executable(task)
    if task.formulation.slacks or task.formulation.marks():
        raise Unsupported(
            f"{task.solver.label} reads the .nl file as it is, without slacks, scales or --alter"
        )
    if task.budget or task.noise or not task.run.derivatives:
        raise Unsupported(
            f"{task.solver.label} evaluates the model itself, so it takes no --budget, --noise "
            "or --no-derivatives"
        )


def prepare(task: Task, link: Link) -> StageResult:
    """The first calls of the problem's functions, which check their shapes and are not counted."""
    workspace = link.workspace
    loaded, solver = workspace.problem(task, link.stop_the_clock), workspace.solver(task.solver)
    stated = with_start(loaded.problem, task.problem.label, task.run.start, task.seed)
    stated = nudged(stated, task.nudge) if task.nudge else stated
    facts = {"n": stated.n, "m": stated.m, "formulation": loaded.formulation, "optimum": loaded.optimum}
    facts["definition"] = workspace.definition(task)
    facts["sense"] = "max" if loaded.model.maximises else "min"
    facts["constraint_kind"] = constraint_kind(
        stated.m > 0, "bounds" in stated.kinds, "inequalities" in stated.kinds
    )
    notices = workspace.notices(task)
    try:
        workspace.setup = setup = set_up(task, loaded, stated, solver.handles, link.scratch)
    except Unsupported as refusal:
        return failed(refusal, facts)
    if setup.has_slacks:
        facts["formulation"] = f"slacks {loaded.formulation}".strip()
    facts["differenced"] = " ".join(name for name in DERIVATIVES if name in setup.given.differenced) or "none"
    start_values = setup.true_values.at_the_start() if setup.true_values else None
    return StageResult(facts, notices, takes_tol=solver.takes_tol, start_values=start_values)


def solve(task: Task, link: Link) -> StageResult:
    def give_up(finding: StageResult) -> None:
        verdict = {} if finding.failed else referee(task, link).fields
        link.give_up(replace(finding, fields=finding.fields | verdict))

    workspace = link.workspace
    assert workspace.setup is not None
    workspace.solving = Solving(task, workspace.setup, link.tell, link.tally, give_up)
    return workspace.solving.run(workspace.solver(task.solver), may_raise=link.is_in_process)


def referee(task: Task, link: Link) -> StageResult:
    setup, solving = link.workspace.setup, link.workspace.solving
    assert setup is not None and solving is not None and solving.x is not None
    judged = judge_warily if task.problem.path else judge
    verdict = judged(setup.judged, solving.x, task.run.referee_tol, setup.names, status=solving.status)
    names = ("verdict", "solved", "violation", "stationarity", "complementarity", "f_error", "second_order")
    fields: dict[str, Any] = {name: getattr(verdict, name) for name in names}
    fields["f"] = verdict.f and setup.sign * verdict.f
    fields["x"] = [value if isfinite(value) else None for value in solving.x.tolist()]
    if verdict.objection:
        fields["message"] = f"{solving.message.rstrip('.')}; the referee finds that {verdict.objection}"
    return StageResult(fields)
