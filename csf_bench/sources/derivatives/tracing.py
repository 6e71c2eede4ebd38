"""Exact derivatives of functions in plain Python or NumPy, by running them on CasADi's symbols."""

from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from typing import Any

import casadi
import numpy as np

from csf_bench.common.errors import Untraceable, describe
from csf_bench.problem import Problem, Vector
from csf_bench.sources.derivatives.catching import refusing_hidden_branches
from csf_bench.sources.derivatives.formulas import compiled_functions
from csf_bench.sources.derivatives.stand_ins import stand_in
from csf_bench.sources.derivatives.symbol import BRANCHING, OPERATION_LIMIT, TooLong, Trace, formula_of
from csf_bench.sources.derivatives.user_state import state_kept


def derive(
    functions: Mapping[str, Callable[..., Any]], problem: Problem, wanted: Collection[str]
) -> dict[str, Callable[..., Any]]:
    """`functions` has the objective, the constraints or both. One that it lacks counts as zero."""
    trace = Trace(casadi.SX.sym("x", problem.n))
    formulas = {"objective": casadi.SX(1, 1), "constraints": casadi.SX(problem.m, 1)}
    try:
        start = problem.inside(problem.x0)
        watched = {name: refusing_hidden_branches(function, start) for name, function in functions.items()}
        with state_kept(*functions.values(), stand_in=stand_in):
            values = {name: function(trace.variables()) for name, function in watched.items()}
        if trace.has_branched:
            raise Untraceable(BRANCHING)
        for name, entries in values.items():
            formulas[name] = casadi.SX(casadi.vcat(list(map(formula_of, np.ravel(entries)))))
        derived = compiled_functions(
            trace.x, formulas["objective"], formulas["constraints"], [*functions, *wanted]
        )
        for name in functions:
            _confirm(problem, getattr(problem, name), derived.pop(name))
    except TooLong:
        raise Untraceable(f"they take more than {OPERATION_LIMIT:,} operations") from None
    except Exception as error:
        raise Untraceable(_cause(error)) from None
    return derived


def _cause(error: BaseException) -> str:
    """NumPy wraps the error of a symbol in one of its own."""
    inner = error if isinstance(error, Untraceable) else error.__cause__ or error.__context__
    return str(inner) if isinstance(inner, Untraceable) else describe(error)[:90]


def _confirm(problem: Problem, real: Callable[[Vector], Any], traced: Callable[[Vector], Any]) -> None:
    """A test such as `x[0] == 0` takes one branch silently, so compare with the real function."""
    start, shift = problem.inside(problem.x0), 1e-3 * np.random.default_rng(0).uniform(0.5, 1, problem.n)
    for point in (start, problem.inside(start + np.where(start < problem.upper, shift, -shift))):
        with np.errstate(all="ignore"):
            if not np.allclose(traced(point), real(point.copy()), rtol=1e-8, atol=1e-10, equal_nan=True):
                raise Untraceable("the traced formulas give other values")
    # A guard against NaN leaves no trace on symbols, and shows only outside the domain of the formulas.
    for point in (problem.inside(start + side * (1 + 2 * np.abs(start))) for side in (-1, 1)):
        is_guarded = False
        with np.errstate(all="ignore"), suppress(Exception):
            is_guarded = bool(np.any(np.isfinite(real(point.copy())) & np.isnan(traced(point))))
        if is_guarded:
            raise Untraceable("the functions are defined where the traced formulas are not")
