"""Checks the derivatives that a user's problem has, and supplies the others."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NoReturn, TypeAlias

import numpy as np

from csf_bench.common.checked import checked, value_or_nan
from csf_bench.common.errors import InputError, Unsupported, Untraceable
from csf_bench.problem import DERIVATIVES, DIFFERENCE_LIMIT, FUNCTIONS, Problem, Vector, with_differences
from csf_bench.referee.derivatives import find_mismatch, sample_points
from csf_bench.sources.derivatives import in_jax

Functions: TypeAlias = Mapping[str, Callable[..., Any]]

TOO_LARGE = "their derivatives are too large"


def shapes_of(n: int, m: int) -> dict[str, tuple[int, ...]]:
    return dict(zip(FUNCTIONS, [(), (m,), (n,), (m, n), (n, n)], strict=True))


def random_function(functions: Functions, x: Vector) -> str | None:
    for name in (name for name in FUNCTIONS if name in functions and name != "hessian"):
        first, second = functions[name](x.copy()), functions[name](x.copy())
        # Threads may add up in another order.
        if np.sum(abs(first - second)) > 1e-12 * np.sum(abs(first)):
            return name
    return None


def single_precision_function(problem: Problem) -> str | None:
    """By its values, since `float` hides their type. A double is all but never a single by chance."""
    start, nearby = sample_points(problem).values()
    for name in (name for name in FUNCTIONS[:3] if name not in problem.differenced):
        with np.errstate(all="ignore"):
            before, values = (value_or_nan(getattr(problem, name), x) for x in (start, nearby))
            # A value with few digits, such as a count, fits any precision.
            moved = values[np.isfinite(values) & (values != before) & (np.frexp(values)[0] * 2**12 % 1 != 0)]
            if moved.size and (moved.astype(np.float32) == moved).all():
                return name
    return None


def check_supplied(problem: Problem, label: str) -> list[str]:
    """A wrong first derivative would mislead the referee too, and so is bad input. Returns the notices."""
    for name in (name for name in DERIVATIVES if name not in problem.differenced):
        if mismatch := find_mismatch(problem, name):
            if name == "hessian":
                return [f"{label}: {mismatch}. hessian(x, y) is the whole symmetric Hessian of f + yᵀc."]
            raise InputError(f"{label}: {mismatch}. If it is right, add --no-check-derivatives.")
    return []


def completed(
    problem: Problem, given: Functions, as_written: Functions, label: str, is_checked: bool
) -> tuple[Problem, list[str]]:
    """With exact derivatives in place of its differences, as far as they can be had; and the notices.

    `given` are the functions that the problem was made of. `as_written` are the same without our checks.
    """
    absent, reason = [name for name in DERIVATIVES if name not in given], TOO_LARGE
    shapes = shapes_of(problem.n, problem.m)
    try:
        derived = {
            name: checked(function, shapes[name], name)
            for name, function in _derived(as_written, problem, absent).items()
        }
        exact = _with_functions(problem, {**given, **derived})
        if is_checked:
            _check_derived(exact, [name for name in absent if name in derived])
        problem = exact
    except Untraceable as error:
        reason = str(error)
    return with_remaining_differences(problem, reason, label)


def with_remaining_differences(problem: Problem, reason: str, label: str) -> tuple[Problem, list[str]]:
    """`reason` says why they are not exact."""
    if problem.n > DIFFERENCE_LIMIT:
        problem = _without_dense_differences(problem, reason)
    if not problem.differenced:
        return problem, []
    names = ", ".join(name for name in DERIVATIVES if name in problem.differenced)
    return problem, [
        f"{label}: its functions could not be traced ({reason}), so finite differences serve for {names}. "
        "Their evaluations are counted."
    ]


def _derived(functions: Functions, problem: Problem, wanted: list[str]) -> dict[str, Callable[..., Any]]:
    """JAX derives what is written in it, and CasADi the rest."""
    names = ("objective", "constraints") if problem.m else ("objective",)
    x = problem.inside(problem.x0)
    of_jax = {name: functions[name] for name in names if in_jax.is_written_in_jax(functions[name], x)}
    others = {name: functions[name] for name in names if name not in of_jax}
    parts = []
    if of_jax:
        dense = [name for name in wanted if name == "gradient" or problem.n <= DIFFERENCE_LIMIT]
        parts.append(in_jax.derive(of_jax, problem, _belonging_to(of_jax, dense)))
    if others:
        from csf_bench.sources.derivatives import tracing

        parts.append(tracing.derive(others, problem, _belonging_to(others, wanted)))
    derived = {name: function for part in parts for name, function in part.items() if name != "hessian"}
    if "jacobian" in wanted and not problem.m:
        derived["jacobian"] = lambda x: np.zeros((0, x.size))
    if all("hessian" in part for part in parts):
        first, *more = (part["hessian"] for part in parts)
        derived["hessian"] = (lambda x, y: first(x, y) + more[0](x, y)) if more else first
    return derived


def _belonging_to(functions: Functions, derivatives: list[str]) -> list[str]:
    owners = {"gradient": "objective", "jacobian": "constraints"}
    return [name for name in derivatives if name == "hessian" or owners[name] in functions]


def _with_functions(problem: Problem, functions: Functions) -> Problem:
    changes: dict[str, Any] = {**functions, "differenced": frozenset()}
    return with_differences(replace(problem, **changes), set(DERIVATIVES) - functions.keys())


def _check_derived(problem: Problem, names: list[str]) -> None:
    # Not at the start, which may be a singular point of a derivative that is right.
    x = sample_points(problem)["near the start"]
    is_defined = np.isfinite(np.append(problem.objective(x.copy()), problem.constraints(x.copy()))).all()
    for name in names:
        values = getattr(problem, name)(*([x, np.ones(problem.m)] if name == "hessian" else [x]))
        if is_defined and not np.isfinite(abs(values).sum()):
            raise Untraceable(f"the {name} is not finite near the start")
        if mismatch := find_mismatch(problem, name):
            raise Untraceable(f"the {mismatch}")


def _without_dense_differences(problem: Problem, reason: str) -> Problem:
    cause = f"its functions could not be traced ({reason}), and above {DIFFERENCE_LIMIT} variables"

    def no_hessian(*_: Vector) -> NoReturn:
        raise Unsupported(f"{cause} no Hessian is taken by differences: define one, or use lbfgs")

    if "jacobian" in problem.differenced:
        raise Unsupported(f"{cause} it must then define a sparse jacobian")
    if "hessian" in problem.differenced:
        return replace(problem, hessian=no_hessian, differenced=problem.differenced - {"hessian"})
    return problem
