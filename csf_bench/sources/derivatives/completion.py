"""Checks the derivatives that a user's problem has, and supplies the others."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, NoReturn, TypeAlias

import numpy as np

from csf_bench.common.checked import checked, value_or_nan
from csf_bench.common.errors import InputError, Unsupported, Untraceable
from csf_bench.problem import DERIVATIVES, DIFFERENCE_LIMIT, FUNCTIONS, Problem, Vector, with_differences
from csf_bench.referee.derivatives import find_mismatch, sample_points
from csf_bench.sources.derivatives import in_jax

Functions: TypeAlias = Mapping[str, Callable[..., Any]]

# Threads may add up in another order, and an inner iteration may start from its last answer.
HARMLESS_SCATTER = 1e-8
TOO_LARGE = "their derivatives are too large"


def shapes_of(n: int, m: int) -> dict[str, tuple[int, ...]]:
    return dict(zip(FUNCTIONS, [(), (m,), (n,), (m, n), (n, n)], strict=True))


def random_function(functions: Functions, x: Vector) -> str | None:
    for name in (name for name in FUNCTIONS if name in functions and name != "hessian"):
        with suppress(Exception):  # The point is ours, and may be outside the functions' domain.
            first, second = functions[name](x.copy()), functions[name](x.copy())
            if np.sum(abs(first - second)) > HARMLESS_SCATTER * np.sum(abs(first)):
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
    absent, shapes = [name for name in DERIVATIVES if name not in given], shapes_of(problem.n, problem.m)
    derived, reasons = _derived(as_written, problem, absent)
    functions = dict(given)
    for name in absent:
        if name not in derived:
            continue
        trial = functions | {name: checked(derived[name], shapes[name], name)}
        if is_checked and (fault := _fault_in(_with_functions(problem, trial), name)):
            reasons.append(fault)
            # The Hessian is made of the same formulas.
            derived.pop("hessian", None)
        else:
            functions = trial
    return with_remaining_differences(_with_functions(problem, functions), [*reasons, TOO_LARGE][0], label)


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


def _derived(
    functions: Functions, problem: Problem, wanted: list[str]
) -> tuple[dict[str, Callable[..., Any]], list[str]]:
    """JAX derives what is written in it, and CasADi the rest. With the reasons why any are left out."""
    names = ("objective", "constraints") if problem.m else ("objective",)
    x = problem.inside(problem.x0)
    of_jax = {name: functions[name] for name in names if in_jax.is_written_in_jax(functions[name], x)}
    others = {name: functions[name] for name in names if name not in of_jax}
    parts, reasons = [], []
    if of_jax:
        dense = [name for name in wanted if name == "gradient" or problem.n <= DIFFERENCE_LIMIT]
        part, reason = in_jax.derive(of_jax, problem, _belonging_to(of_jax, dense))
        parts.append(part)
        reasons += [reason] if reason else []
    if others:
        from csf_bench.sources.derivatives import tracing

        try:
            parts.append(tracing.derive(others, problem, _belonging_to(others, wanted)))
        except Untraceable as error:
            parts.append({})
            reasons.insert(0, str(error))
    derived = {name: function for part in parts for name, function in part.items() if name != "hessian"}
    if "jacobian" in wanted and not problem.m:
        derived["jacobian"] = lambda x: np.zeros((0, x.size))
    if all("hessian" in part for part in parts):
        first, *more = (part["hessian"] for part in parts)
        derived["hessian"] = (lambda x, y: first(x, y) + more[0](x, y)) if more else first
    return derived, reasons


def _belonging_to(functions: Functions, derivatives: list[str]) -> list[str]:
    owners = {"gradient": "objective", "jacobian": "constraints"}
    return [name for name in derivatives if name == "hessian" or owners[name] in functions]


def _with_functions(problem: Problem, functions: Functions) -> Problem:
    changes: dict[str, Any] = {**functions, "differenced": frozenset()}
    return with_differences(replace(problem, **changes), set(DERIVATIVES) - functions.keys())


def _fault_in(problem: Problem, name: str) -> str | None:
    """Of a derivative that we made."""
    # Not at the start, which may be a singular point of a derivative that is right.
    x = sample_points(problem)["near the start"]
    is_defined = np.isfinite(np.append(problem.objective(x.copy()), problem.constraints(x.copy()))).all()
    values = getattr(problem, name)(*([x, np.ones(problem.m)] if name == "hessian" else [x]))
    if is_defined and not np.isfinite(abs(values).sum()):
        return f"the {name} is not finite near the start"
    mismatch = find_mismatch(problem, name)
    return f"the {mismatch}" if mismatch else None


def _without_dense_differences(problem: Problem, reason: str) -> Problem:
    cause = f"its functions could not be traced ({reason}), and above {DIFFERENCE_LIMIT} variables"

    def no_hessian(*_: Vector) -> NoReturn:
        raise Unsupported(f"{cause} no Hessian is taken by differences: define one, or use lbfgs")

    if "jacobian" in problem.differenced:
        raise Unsupported(f"{cause} it must then define a sparse jacobian")
    if "hessian" in problem.differenced:
        return replace(problem, hessian=no_hessian, differenced=problem.differenced - {"hessian"})
    return problem
