"""Decides whether a run solved its problem, from the returned x alone."""

from contextlib import suppress
from dataclasses import dataclass
from math import isfinite

import numpy as np

from csf_bench.problem import Matrix, Problem, Vector

# One bar for every solver and every --tol: ten times the default tolerance.
TOLERANCE = 1e-6
# A large problem whose stationarity fails, but is below this, gets a second opinion.
DOUBT = 0.1


@dataclass(frozen=True)
class Verdict:
    """A measure that is not finite is None."""

    solved: bool = False
    f: float | None = None
    violation: float | None = None
    stationarity: float | None = None


def judge(problem: Problem, x: Vector) -> Verdict:
    """Solved means ‖c‖∞ ≤ 1e-6 and ‖g + Aᵀy‖∞ ≤ 1e-6·max(1, ‖g‖∞), with least-squares y.

    `problem` is the uncounted one.
    """
    if not np.isfinite(x).all():
        return Verdict()
    with np.errstate(all="ignore"):
        f = float(problem.objective(x.copy()))
        violation = float(np.abs(problem.constraints(x.copy())).max(initial=0))
        stationarity = _stationarity(
            problem.gradient(x.copy()), problem.jacobian(x.copy()), violation <= TOLERANCE
        )
    solved = isfinite(f) and violation <= TOLERANCE and stationarity <= TOLERANCE
    return Verdict(solved, *(value if isfinite(value) else None for value in (f, violation, stationarity)))


def _stationarity(gradient: Vector, jacobian: Matrix, is_feasible: bool) -> float:
    dense = isinstance(jacobian, np.ndarray)
    if not (np.isfinite(gradient).all() and np.isfinite(jacobian if dense else jacobian.data).all()):
        return np.nan

    def residual(y: Vector) -> float:
        """Formed here, so that a poor y can fail a good point but never pass a bad one."""
        return float(np.abs(gradient + y @ jacobian).max() / max(1.0, np.abs(gradient).max()))

    if dense:
        return residual(_dense_multipliers(gradient, jacobian))
    from csf_bench.method.algebra.sparse import SparseAlgebra

    found = residual(SparseAlgebra().linearize(jacobian).multipliers(gradient))
    if is_feasible and TOLERANCE < found < DOUBT:
        # Our own solvers' algebra must not be what fails a peer's point.
        with suppress(RuntimeError):
            return min(found, residual(_pivoted_multipliers(gradient, jacobian)))
    return found


def _dense_multipliers(gradient: Vector, jacobian: Matrix) -> Vector:
    # Constraints of wildly different scale must not be mistaken for dependent ones.
    sizes = np.abs(jacobian).max(axis=1)
    sizes[sizes == 0] = sizes.max(initial=0) or 1.0
    scales = sizes if sizes.max(initial=0) > 1e10 * sizes.min(initial=np.inf) else np.ones(sizes.size)
    return np.linalg.lstsq(jacobian.T / scales, -gradient)[0] / scales


def _pivoted_multipliers(gradient: Vector, jacobian: Matrix) -> Vector:
    """Slower, but exact however small A's singular values are. Raises RuntimeError if one is zero."""
    from scipy import sparse
    from scipy.sparse.linalg import splu

    m, n = jacobian.shape
    # A small first block makes the pivots come from A, so that its condition number is not squared.
    weight = 1e-6 * abs(jacobian).max()
    system = sparse.block_array([[weight * sparse.eye_array(n), jacobian.T], [jacobian, None]], format="csc")
    return np.asarray(splu(system).solve(np.append(-gradient, np.zeros(m)))[n:])
