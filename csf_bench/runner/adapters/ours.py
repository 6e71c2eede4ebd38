"""csf and csf-plus as solvers of the benchmark."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from csf_bench.common.errors import InputError, Unsupported
from csf_bench.frontends.pipeline import attempts
from csf_bench.frontends.pipeline.given import Given
from csf_bench.frontends.pipeline.options import Options
from csf_bench.method import driver
from csf_bench.method.core.hessians import check_mode
from csf_bench.method.core.parameters import Table
from csf_bench.method.driver import Algorithm3
from csf_bench.problem import Problem
from csf_bench.runner.adapters.interface import Answer, Settings, Solver, tiny_problem

SAFEGUARDS = "safeguards"


@dataclass(frozen=True)
class _Switch(Table):
    safeguards: bool = False


def parameter_names(variant: str) -> list[str]:
    return [*driver.VARIANTS[variant].names(), SAFEGUARDS, "referee_tol"]


def pipeline_options(variant: str, parameters: Mapping[str, Any]) -> Options | None:
    """None for a bare run. Raises ValueError for a bad parameter."""
    left = dict(parameters)
    is_on = _Switch.checked({SAFEGUARDS: left.pop(SAFEGUARDS, False)})[SAFEGUARDS]
    if not is_on:
        if "referee_tol" in left:
            raise ValueError(
                f"referee_tol is a parameter only with {SAFEGUARDS}=on; the benchmark's is --referee-tol"
            )
        driver.VARIANTS[variant].from_settings(left)
    return Options.read(left, variant) if is_on else None


def warm_up(variant: str) -> None:
    driver.load_sparse_algebra()
    driver.solve(tiny_problem(), variant)


def solve(variant: str | Algorithm3, problem: Problem, settings: Settings) -> Answer:
    try:
        check_mode(settings.hessian, problem.n)
    except ValueError as refusal:
        raise Unsupported(str(refusal)) from None
    parameters = settings.typed_parameters()
    limits: dict[str, Any] = {"tol": settings.tol, "max_iter": settings.max_iter}
    if isinstance(variant, Algorithm3):
        outcome = variant.solve(
            problem, settings.hessian, settings.tol, settings.max_iter, parameters, settings.observer
        )
    elif options := pipeline_options(variant, parameters):
        options = replace(options, hessian=settings.hessian, **limits)
        outcome = attempts.solve(Given.of(problem), options, settings.observer)
    else:
        parameters.pop(SAFEGUARDS, None)
        outcome = driver.solve(
            problem, variant, settings.hessian, settings=parameters, observer=settings.observer, **limits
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
