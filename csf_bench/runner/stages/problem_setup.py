"""A run's problem as the referee judges it, and as its solver is given it."""

from collections.abc import Callable, Set
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from csf_bench.common.errors import Unsupported
from csf_bench.common.names import Names
from csf_bench.problem import DERIVATIVES, DIFFERENCE_LIMIT, Problem, Vector, with_differences
from csf_bench.runner.adapters.interface import Settings
from csf_bench.runner.stages.best_point import BestPoint
from csf_bench.runner.stages.true_values import TrueValues
from csf_bench.runner.task import Task
from csf_bench.sources.loading import LoadedProblem
from csf_bench.sources.noise import Noise
from csf_bench.sources.reformulate import posed, reordered, scaled

if TYPE_CHECKING:
    from csf_bench.common.sparsity import Structure


@dataclass
class ProblemSetup:
    judged: Problem
    given: Problem
    settings: Settings
    names: Names
    # Where the judged variables are among the solver's.
    judged_part: Any
    # From the solver's variables to the model's, which may have declared scales for them.
    in_own_units: Callable[[Vector], Vector]
    # It turns the judged objective into the model's own.
    sign: float
    has_slacks: bool
    true_values: TrueValues | None
    noise: Noise | None
    best: BestPoint | None
    # For a solver that asks for the patterns as it runs. It leaves the noise and the history alone.
    find_structure: Callable[[], "Structure"]


def set_up(
    task: Task, loaded: LoadedProblem, stated: Problem, handles: Set[str], scratch: Path
) -> ProblemSetup:
    """`stated` has the run's start. Raises Unsupported if the solver cannot take it."""
    changes, sign, whole = task.formulation, -1.0 if loaded.model.maximises else 1.0, loaded.model.problem
    judged_part: Any = slice(stated.n)
    seen, true_values = stated, None
    if is_whole := _keeps_fixed_variables(task, stated, whole):
        judged_part, x0 = whole.lower != whole.upper, whole.lower.copy()
        x0[judged_part] = stated.x0
        seen = replace(whole, x0=x0)
    if task.history and not task.solver.executable:
        true_values = TrueValues(seen, sign)
        seen = true_values.problem
    noise = Noise(seen, task.noise) if task.noise else None
    seen = noise.problem if noise else seen
    best = BestPoint(seen, task.run.referee_tol, bool(noise)) if task.budget else None
    seen = best.problem if best else seen
    if scales := loaded.model.scales:
        scales = scales.fitted_to(
            seen, is_whole | (whole.lower != whole.upper), keeps_rows=not changes.slacks
        )
        seen = scales.applied_to(seen)
    given = seen if is_whole else posed(seen, handles, changes.auto)
    given = scaled(given, changes.objective_scale, changes.constraint_scale)
    if not task.run.derivatives:
        given = _without_derivatives(given)
    settings = Settings(task.run.hessian, task.run.tol, task.run.max_iter, dict(task.parameters))
    if task.solver.executable:
        file, columns = loaded.model.nl_file or refuse_for_executable(task), loaded.model.nl_columns
        if columns is not None:
            given, judged_part = (
                reordered(given, np.arange(given.m), np.argsort(columns)),
                columns[judged_part],
            )
        text = file.text(given.x0 if task.run.start or task.nudge else None)
        settings = replace(settings, nl_text=text, scratch=scratch, shows_log=task.is_shown)
    if task.solver.needs_structure:
        settings = replace(settings, structure=_structure(given, task))
    return ProblemSetup(
        judged=stated,
        given=given,
        settings=settings,
        names=loaded.names,
        judged_part=judged_part,
        in_own_units=scales.in_own_units if scales else lambda x: x,
        sign=sign,
        has_slacks=given.n > seen.n,
        true_values=true_values,
        noise=noise,
        best=best,
        find_structure=lambda: _structure(posed(stated, handles, changes.auto), task),
    )


def refuse_for_executable(task: Task) -> NoReturn:
    raise Unsupported(f"{task.solver.label} reads .nl files, and this problem is from another source")


def _without_derivatives(problem: Problem) -> Problem:
    if problem.n > DIFFERENCE_LIMIT:
        raise Unsupported(f"--no-derivatives takes up to {DIFFERENCE_LIMIT} variables")
    # The counter puts differences in their place.
    return replace(problem, differenced=frozenset(DERIVATIVES))


def _keeps_fixed_variables(task: Task, stated: Problem, whole: Problem) -> bool:
    """A peer may refuse more equalities than variables, though it copes with them beside fixed ones.

    An executable gets the whole file.
    """
    equalities = int((stated.constraint_lower == stated.constraint_upper).sum())
    is_short = stated.n < min(whole.n, equalities) and not task.formulation.slacks
    return bool(task.solver.executable) or (is_short and task.solver.is_peer)


def _structure(problem: Problem, task: Task) -> "Structure":
    from csf_bench.common.sparsity import find_structure, full_structure

    if not task.run.derivatives:
        return full_structure(problem.n, problem.m, task.run.hessian == "exact")
    return find_structure(with_differences(problem, set()), task.run.hessian == "exact")
