"""The one type that sources make and solvers take, and its evaluation counter."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from time import perf_counter
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from csf_bench.differences import NESTED_STEP, STEP, central_differences

Vector: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
# A 2-D float array or a SciPy sparse array. A Hessian given to `minimize` may be a LinearOperator too.
Matrix: TypeAlias = Any

# Up to this many variables dense arrays are the faster form; above it, sparse ones stay sparse.
DENSE_LIMIT = 250


@dataclass(frozen=True)
class Problem:
    """Minimise objective(x) subject to constraints(x) = 0.

    It carries no name and no optimum, so that a solver cannot see them. `hessian(x, y)` is the whole
    symmetric Hessian of f + yᵀc. Every call returns an array that later calls leave alone.
    """

    x0: Vector
    m: int
    objective: Callable[[Vector], float]
    constraints: Callable[[Vector], Vector]
    gradient: Callable[[Vector], Vector]
    jacobian: Callable[[Vector], Matrix]
    hessian: Callable[[Vector, Vector], Matrix]
    # The derivatives, by name, that are finite differences of the other functions.
    differenced: frozenset[str] = frozenset()

    @property
    def n(self) -> int:
        return self.x0.size


def complete_problem(
    x0: Vector,
    m: int,
    objective: Callable[[Vector], float],
    constraints: Callable[[Vector], Vector],
    gradient: Callable[[Vector], Vector] | None = None,
    jacobian: Callable[[Vector], Matrix] | None = None,
    hessian: Callable[[Vector, Vector], Matrix] | None = None,
) -> Problem:
    """A problem in which finite differences stand in for the derivatives left out."""
    given = {"gradient": gradient, "jacobian": jacobian, "hessian": hessian}
    missing = frozenset(name for name, function in given.items() if function is None)
    gradient = gradient or _differences_of(objective)
    jacobian = jacobian or _differences_of(constraints)
    hessian = hessian or _differenced_hessian(gradient, jacobian, missing)
    return Problem(x0, m, objective, constraints, gradient, jacobian, hessian, missing)


def natural_form(matrix: Matrix, n: int) -> Matrix:
    """A sparse matrix in the form that a problem of n variables hands out: dense if small, else CSR."""
    if n <= DENSE_LIMIT:
        return matrix.toarray()
    from scipy.sparse import csr_array

    return csr_array(matrix)


def _differences_of(function: Callable[[Vector], Any]) -> Callable[[Vector], Vector]:
    return lambda x: central_differences(function, x)


def _differenced_hessian(
    gradient: Callable[[Vector], Vector], jacobian: Callable[[Vector], Matrix], differenced: frozenset[str]
) -> Callable[[Vector, Vector], Matrix]:
    step = STEP if differenced == {"hessian"} else NESTED_STEP

    def hessian(x: Vector, y: Vector) -> Matrix:
        rows = central_differences(lambda z: gradient(z) + jacobian(z).T @ y, x, step)
        return (rows + rows.T) / 2

    return hessian


class EvaluationCounter:
    """Counts and times every call made through `self.problem`, those of finite differences included."""

    def __init__(self, problem: Problem) -> None:
        self.calls = dict.fromkeys(("nf", "nc", "ng", "nj", "nh"), 0)
        self.seconds = 0.0
        # Hashes, because a large problem cannot afford to keep every x.
        self._point_hashes: set[int] = set()
        self._depth = 0

        differenced = problem.differenced
        objective = self._counted("nf", problem.objective, marks_point=True)
        constraints = self._counted("nc", problem.constraints, marks_point=True)
        gradient = self._counted(
            "ng", _differences_of(objective) if "gradient" in differenced else problem.gradient
        )
        jacobian = self._counted(
            "nj", _differences_of(constraints) if "jacobian" in differenced else problem.jacobian
        )
        hessian = self._counted(
            "nh",
            _differenced_hessian(gradient, jacobian, differenced)
            if "hessian" in differenced
            else problem.hessian,
        )
        self.problem = replace(
            problem,
            x0=problem.x0.copy(),
            objective=objective,
            constraints=constraints,
            gradient=gradient,
            jacobian=jacobian,
            hessian=hessian,
        )

    @property
    def points(self) -> int:
        """The number of distinct x at which f or c was evaluated."""
        return len(self._point_hashes)

    def _counted(
        self, count: str, function: Callable[..., Any], marks_point: bool = False
    ) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            began = perf_counter()
            self.calls[count] += 1
            self._depth += 1
            try:
                # Adding 0.0 copies, so that a function cannot change the solver's arrays, and drops -0.0.
                vectors = [np.asarray(argument, dtype=float).ravel() + 0.0 for argument in arguments]
                if marks_point:
                    self._point_hashes.add(hash(vectors[0].tobytes()))
                return function(*vectors)
            finally:
                self._depth -= 1
                if not self._depth:
                    self.seconds += perf_counter() - began

        return call
