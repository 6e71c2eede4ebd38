"""csf and csf-plus as solvers of the benchmark."""

from csf_bench.common.errors import Unsupported
from csf_bench.problem import Problem
from csf_bench.solve import driver
from csf_bench.solvers.interface import Answer, Settings, tiny_problem


def warm_up(variant: str) -> None:
    driver.load_sparse_algebra()
    driver.solve(tiny_problem(), variant)


def solve(variant: str, problem: Problem, settings: Settings) -> Answer:
    if refusal := driver.full_matrix_refusal(settings.hessian, problem.n) or driver.limits_refusal(
        variant, problem
    ):
        raise Unsupported(refusal)
    outcome = driver.solve(
        problem,
        variant,
        settings.hessian,
        settings.tol,
        settings.max_iter,
        settings.parameters,
        settings.observer,
        settings.for_normwise,
    )
    return Answer(
        outcome.x,
        outcome.status,
        outcome.message,
        outcome.iterations,
        outcome.restorations,
        outcome.restoration_steps,
    )
