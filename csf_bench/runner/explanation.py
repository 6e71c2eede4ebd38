"""The runs behind `reproduce --explain` and `--sensitivity`: what else might give the paper's counts."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from csf_bench.problem import EvaluationCounter, Problem, Vector
from csf_bench.records.trials import Accuracy, Candidate, Trial
from csf_bench.runner.adapters.interface import Settings
from csf_bench.runner.adapters.ours import solve
from csf_bench.runner.adapters.registry import SOLVERS, SolverSpec
from csf_bench.runner.task import Task, task_for
from csf_bench.sources.loading import load_problem
from csf_bench.sources.names import resolve_problems

# Each candidate is also run under so many random parameter sets.
SETS_PER_CANDIDATE = 100

# Uniform over the paper's range. The ends of (0, 1) are left out, where a ratio test accepts all or nothing.
UNIFORM = {
    "eta1": (0.01, 0.9),
    "eta2": (0.01, 0.9),
    "xi": (0.1, 0.99),
    "alpha1": (0.0, 1.0),
    "alpha2": (0.0, 1.0),
    "v1": (0.251, 0.75),
    "v2": (1.0, 1.249),
    "v3": (1.25, 2.0),
}
# Uniform in the logarithm, where the paper gives no scale.
LOGARITHMIC = {"delta0": (0.1, 100.0), "eta3": (1e-6, 0.99), "mu": (0.01, 100.0)}
NORMAL_STEPS = ("byrd-omojokun", "vardi")


def yardstick_tasks(task: Task) -> list[Task]:
    """The row's problem, for each solver of the core install that takes gradients, in each of its modes."""
    return [
        task_for(task.problem, SolverSpec(name), (), hessian=hessian)
        for name, solver in SOLVERS.items()
        if solver.extra is None and solver.takes_gradients
        for hessian in solver.hessians
    ]


def accuracy_after(task: Task, gradients: int) -> Accuracy | None:
    """Of the iterate at which the row's run takes its gradient of this number; None if it takes fewer."""
    posed, iterates = _pose(task, Candidate()), []

    def gradient(x: Vector) -> Vector:
        iterates.append(x)
        return posed.problem.gradient(x)

    _run(task, replace(posed.problem, gradient=gradient), dict(task.parameters))
    return posed.accuracy(iterates[gradients - 1]) if len(iterates) >= gradients else None


def try_candidate(task: Task, candidate: Candidate, most: tuple[int, int], seed: int) -> Trial:
    """A parameter set is given up beyond the `most` NF or NG, where it could no longer come close."""
    posed, fixed = _pose(task, candidate), dict(task.parameters) | dict(candidate.reading)
    counts, x = _run(task, posed.problem, fixed)
    by_set = [
        _run(task, posed.problem, one | fixed, most)[0] for one in parameter_sets(SETS_PER_CANDIDATE, seed)
    ]
    accuracy = posed.accuracy(x) if counts else None
    return Trial(candidate, posed.problem.n, posed.problem.m, counts, accuracy, by_set)


@dataclass(frozen=True)
class _Posed:
    problem: Problem
    optimum: float

    def accuracy(self, x: Vector) -> Accuracy:
        error = abs(self.problem.objective(x) - self.optimum)
        return Accuracy(error, float(np.abs(self.problem.constraints(x)).max()))


def _pose(task: Task, candidate: Candidate) -> _Posed:
    """Only the bundled files state an optimum."""
    (spec,) = resolve_problems([candidate.problem or task.problem.name], "bundled")
    bundled = load_problem(spec)
    problem = bundled.problem if candidate.problem else load_problem(task.problem).problem
    assert bundled.optimum is not None
    return _Posed(replace(problem, x0=np.array(candidate.start or problem.x0)), bundled.optimum)


class _GivenUp(BaseException):
    pass


def _run(
    task: Task, problem: Problem, parameters: Mapping[str, str], most: tuple[float, float] = (np.inf, np.inf)
) -> tuple[tuple[int, int] | None, Vector]:
    """NF and NG if the method stops by its own test, and where it ends."""

    def objective(x: Vector) -> float:
        if counter.calls["nf"] > most[0] or counter.calls["ng"] > most[1]:
            raise _GivenUp
        return problem.objective(x)

    counter = EvaluationCounter(replace(problem, objective=objective))
    try:
        with np.errstate(all="ignore"):
            answer = solve(
                "csf",
                counter.problem,
                Settings(task.run.hessian, task.run.tol, task.run.max_iter, parameters),
            )
    except _GivenUp:
        return None, problem.x0
    counts = counter.calls["nf"], counter.calls["ng"]
    return counts if answer.status == "converged" else None, answer.x


def parameter_sets(count: int, seed: int) -> list[dict[str, str]]:
    """Random, from the paper's ranges. The first are the same whatever the count."""
    # RandomState, because NumPy promises that its stream never changes.
    random = np.random.RandomState(seed)
    return [
        {name: f"{random.uniform(*ends):.4g}" for name, ends in UNIFORM.items()}
        | {name: f"{np.exp(random.uniform(*np.log(ends))):.4g}" for name, ends in LOGARITHMIC.items()}
        | {"normal_step": NORMAL_STEPS[index % 2]}
        for index in range(count)
    ]
