"""JAX's own derivatives, for the functions that are written in it. Only their code imports JAX."""

import sys
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from csf_bench.common.errors import Untraceable, describe
from csf_bench.problem import DENSE_LIMIT, Problem, Vector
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
) -> dict[str, Callable[..., Any]]:
    """The `wanted` derivatives, and the functions themselves, compiled. One that is absent counts as zero."""
    jax = sys.modules["jax"]

    def flat(name: str, size: int) -> Callable[..., Any]:
        if name not in functions:
            return lambda _: jax.numpy.zeros(size)
        return lambda x: (
            jax.numpy.hstack(list(map(jax.numpy.ravel, jax.tree.leaves(functions[name](x))))) + 0.0
        )

    f, c = flat("objective", 1), flat("constraints", problem.m)
    # Reverse mode takes a sweep for each row, and fails in a `while_loop`.
    for_one_row = (jax.jacrev, jax.jacfwd)
    for_rows = for_one_row if problem.m < problem.n else for_one_row[::-1]
    forms = {
        "objective": [f],
        "constraints": [c],
        "gradient": [mode(lambda x: f(x)[0]) for mode in for_one_row],
        "jacobian": [mode(c) for mode in for_rows],
        "hessian": [jax.jacfwd(mode(lambda x, y: f(x)[0] + y @ c(x))) for mode in for_one_row],
    }
    x, y = problem.inside(problem.x0), np.ones(problem.m)
    return {
        name: _first_that_works(
            # Code that branches on x in Python cannot be compiled, and is run as it is.
            [*map(jax.jit, forms[name]), *forms[name]],
            (x, y) if name == "hessian" else (x,),
        )
        for name in (*functions, *wanted)
    }


def _first_that_works(forms: list[Callable[..., Any]], arguments: tuple[Vector, ...]) -> Callable[..., Any]:
    """The call compiles it too."""
    for form in forms:
        function = in_double_precision(lambda *values, form=form: _as_numpy(form(*values)))
        try:
            function(*arguments)
        except Exception as error:
            cause = describe(error)[:90]
        else:
            return function
    raise Untraceable(f"JAX raises {cause}")


def _as_numpy(values: Any) -> Any:
    """JAX's matrices are dense, and the solvers are quicker with a large one that is not."""
    array = np.asarray(values, dtype=float)
    if array.ndim < 2 or array.shape[1] <= DENSE_LIMIT:
        return array
    from scipy.sparse import csr_array

    return csr_array(array)
