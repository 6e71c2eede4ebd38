"""The infeasible and the degenerate variants of a problem, as papers on those subjects make them."""

from dataclasses import replace

import numpy as np

from csf_bench.common.errors import Unsupported
from csf_bench.common.names import Names
from csf_bench.problem import Matrix, Problem, Vector

# The Hessian gets an entry for each pair of variables in the squared constraint.
MOST_SQUARED_VARIABLES = 5000


def altered(problem: Problem, alteration: str) -> Problem:
    """With a last constraint (cᵢ − b)² + 1 ≤ 0 if it is to be infeasible, and otherwise (cᵢ − b)² ≤ 0."""
    row, limit = _squared_row(problem, alteration)
    m, offset = problem.m, 1.0 if alteration == "infeasible" else 0.0

    def miss(x: Vector) -> float:
        return float(problem.constraints(x.copy())[row] - limit)

    def constraints(x: Vector) -> Vector:
        c = problem.constraints(x)
        return np.append(c, (c[row] - limit) ** 2 + offset)

    def jacobian(x: Vector) -> Matrix:
        factor, slopes = 2 * miss(x), problem.jacobian(x)
        if isinstance(slopes, np.ndarray):
            return np.vstack([slopes, factor * slopes[row]])
        from scipy import sparse

        return sparse.vstack([slopes, factor * slopes.tocsr()[[row]]], format="csr")

    def hessian(x: Vector, y: Vector) -> Matrix:
        weights = np.array(y[:m])
        weights[row] += 2 * y[m] * miss(x)
        return _with_square(problem.hessian(x.copy(), weights), 2 * y[m], problem.jacobian(x), row)

    if "hessian" not in problem.differenced:
        _refuse_long_row(problem, row)
    return replace(
        problem,
        m=m + 1,
        constraints=constraints,
        jacobian=jacobian,
        hessian=hessian,
        constraint_lower=np.append(problem.constraint_lower, -np.inf),
        constraint_upper=np.append(problem.constraint_upper, 0.0),
    )


def altered_names(names: Names, alteration: str) -> Names:
    return replace(names, constraints=[*names.constraints, alteration]) if names.constraints else names


def _squared_row(problem: Problem, alteration: str) -> tuple[int, float]:
    """The first constraint that serves, and a finite limit of it."""
    lower, upper = problem.constraint_lower, problem.constraint_upper
    limits = np.where(np.isfinite(lower), lower, upper)
    serves = np.isfinite(limits) if alteration == "infeasible" else lower == upper
    if not serves.any():
        needed = "a constraint" if alteration == "infeasible" else "an equality"
        raise Unsupported(f"--alter {alteration} needs {needed}, and it has none")
    return int(serves.argmax()), float(limits[serves.argmax()])


def _with_square(hessian: Matrix, weight: float, jacobian: Matrix, row: int) -> Matrix:
    """Plus weight·aaᵀ, for that row of the Jacobian. A sparse one keeps its zeros, and so its pattern."""
    from scipy import sparse

    slope = sparse.coo_array(jacobian[[row]] if isinstance(jacobian, np.ndarray) else jacobian.tocsr()[[row]])
    rows, columns = np.repeat(slope.col, slope.nnz), np.tile(slope.col, slope.nnz)
    square = weight * np.outer(slope.data, slope.data).ravel()
    if isinstance(hessian, np.ndarray):
        return hessian + sparse.coo_array((square, (rows, columns)), shape=hessian.shape).toarray()
    own = sparse.coo_array(hessian)
    places = np.append(own.row, rows), np.append(own.col, columns)
    return sparse.csr_array((np.append(own.data, square), places), shape=own.shape)


def _refuse_long_row(problem: Problem, row: int) -> None:
    if problem.n <= MOST_SQUARED_VARIABLES:
        return
    from scipy.sparse import csr_array

    if (count := csr_array(problem.jacobian(problem.inside(problem.x0)))[[row]].nnz) > MOST_SQUARED_VARIABLES:
        raise Unsupported(f"--alter would square a constraint of {count} variables, and so fill the Hessian")
