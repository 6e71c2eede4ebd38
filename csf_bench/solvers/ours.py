"""csf and csf-plus as solvers of the benchmark."""

from functools import partial

from csf_bench.common.errors import InputError, Unsupported
from csf_bench.method.core.hessians import check_mode
from csf_bench.problem import Problem
from csf_bench.solve import driver
from csf_bench.solve.driver import Algorithm3
from csf_bench.solvers.interface import Answer, Settings, Solver, tiny_problem


def warm_up(variant: str) -> None:
    driver.load_sparse_algebra()
    driver.solve(tiny_problem(), variant)


def solve(variant: str | Algorithm3, problem: Problem, settings: Settings) -> Answer:
    try:
        check_mode(settings.hessian, problem.n)
    except ValueError as refusal:
        raise Unsupported(str(refusal)) from None
    arguments = (
        settings.hessian,
        settings.tol,
        settings.max_iter,
        settings.typed_parameters(),
        settings.observer,
    )
    outcome = (
        driver.solve(problem, variant, *arguments)
        if isinstance(variant, str)
        else variant.solve(problem, *arguments)
    )
    return Answer(
        outcome.x,
        outcome.status,
        outcome.message,
        outcome.iterations,
        outcome.restorations,
        outcome.restoration_steps,
    )


def of_variant(variant: Algorithm3, origin: str) -> Solver:
    """A user's variant of Algorithm 3, which reports its steps as `csf` does."""

    def check(settings: Settings) -> None:
        try:
            variant.parameters(settings.typed_parameters())
        except ValueError as error:
            own = f" Its ingredients take {', '.join(variant.options())}." * bool(variant.options())
            raise InputError(f"{origin}: {error}.{own}") from None

    return Solver(partial(solve, variant), check=check, warm_up=partial(warm_up, "csf"))
