"""JAX's own derivatives, for the functions that are written in it. Only their code imports JAX."""

import sys
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from csf_bench.common.errors import describe
from csf_bench.problem import DENSE_LIMIT, DERIVATIVES, Problem, Vector, with_differences
from csf_bench.sources.derivatives.catching import refusing_hidden_branches
from csf_bench.sources.derivatives.user_state import state_kept
from csf_bench.sources.usercode.precision import in_double_precision


def taking_numpy(function: Callable[..., Any], x: Vector) -> Callable[..., Any]:
    """The function, with JAX's arrays for arguments if it needs those, as it does for `x.at[0]`."""
    if (jax := sys.modules.get("jax")) is not None:
        try:
            function(x.copy())
        except Exception as error:
            if isinstance(error, AttributeError) and error.name == "at":
                return lambda point: function(jax.numpy.asarray(point))
    return function


def is_written_in_jax(function: Callable[..., Any], x: Vector) -> bool:
    if (jax := sys.modules.get("jax")) is None:
        return False
    try:
        return any(isinstance(leaf, jax.Array) for leaf in jax.tree.leaves(function(x.copy())))
    except (ArithmeticError, ValueError):
        return False


def derive(
    functions: Mapping[str, Callable[..., Any]], problem: Problem, wanted: Collection[str]
) -> tuple[dict[str, Callable[..., Any]], str | None]:
    """The `wanted` derivatives that JAX can take, and why not the others. An absent function counts as 0."""
    jax, x, y = sys.modules["jax"], problem.inside(problem.x0), np.ones(problem.m)

    def flat(name: str, size: int) -> Callable[..., Any]:
        if name not in functions:
            return lambda _: jax.numpy.zeros(size)
        function = refusing_hidden_branches(functions[name], x)
        return lambda point: (
            jax.numpy.hstack(list(map(jax.numpy.ravel, jax.tree.leaves(function(point))))) + 0.0
        )

    f, c = flat("objective", 1), flat("constraints", problem.m)
    # Reverse mode takes a sweep for each row, and fails in a `while_loop`.
    for_one_row = (jax.jacrev, jax.jacfwd)
    for_rows = for_one_row if problem.m < problem.n else for_one_row[::-1]
    forms = {
        "gradient": [mode(lambda x: f(x)[0]) for mode in for_one_row],
        "jacobian": [mode(c) for mode in for_rows],
        # Forward mode fails on a `custom_vjp`.
        "hessian": [
            outer(inner(lambda x, y: f(x)[0] + y @ c(x)))
            for outer in for_one_row[::-1]
            for inner in for_one_row
        ],
    }
    derived, causes = {}, []
    for name in wanted:
        # Code that branches on x in Python cannot be compiled, and is run as it is.
        for form in [*map(jax.jit, forms[name]), *forms[name]]:
            function = in_double_precision(lambda *values, form=form: _as_numpy(form(*values)))
            try:
                with state_kept(*functions.values()):
                    function(*((x, y) if name == "hessian" else (x,)))
            except Exception as error:
                causes.append(describe(error)[:90])
            else:
                is_compiled = form not in forms[name]
                derived[name] = (
                    function if is_compiled else _or_differences(function, name, functions, problem)
                )
                break
    return derived, f"JAX raises {causes[-1]}" if causes else None


def _or_differences(
    derivative: Callable[..., Any], name: str, functions: Mapping[str, Callable[..., Any]], problem: Problem
) -> Callable[..., Any]:
    """Another branch may hold code that JAX cannot follow. The differences then start afresh each time."""
    own: dict[str, Any] = {"objective": lambda _: 0.0, "constraints": lambda _: np.zeros(problem.m)}
    own |= {name: getattr(problem, name) for name in functions}

    def call(*arguments: Vector) -> Any:
        try:
            with state_kept(*functions.values()):
                return derivative(*arguments)
        except Exception:
            return getattr(with_differences(replace(problem, **own), set(DERIVATIVES)), name)(*arguments)

    return call


def _as_numpy(values: Any) -> Any:
    """JAX's matrices are dense, and the solvers are quicker with a large one that is not."""
    array = np.asarray(values, dtype=float)
    if array.ndim < 2 or array.shape[1] <= DENSE_LIMIT:
        return array
    from scipy.sparse import csr_array

    return csr_array(array)
