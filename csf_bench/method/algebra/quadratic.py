"""A local minimum of gᵀd + ½dᵀHd subject to lower ≤ (d, Ad) ≤ upper, for any symmetric H and finite bounds.

DAQP solves convex models. One that lies above the true model chooses a working set. If H is convex there, a
penalty for leaving it gives a convex model with the true minimum. If not, `descend` works in its null space.
"""

from functools import lru_cache

import daqp
import numpy as np
from scipy.linalg.lapack import dpotrf, dsyevd

from csf_bench.method.algebra.null_space_descent import NullSpaceDescent, Solution
from csf_bench.method.algebra.vectors import inner, max_norm, norm
from csf_bench.method.algebra.working_set import WorkingSet
from csf_bench.problem import Matrix, Vector

MOST_QP_ROUNDS = 20
# The least curvature of the model above lets it go this many times as far as the bounds do.
REACH_BEYOND_BOUNDS = 1e4
# The penalty, relative to H.
PENALTY = 30.0
# DAQP's answer stands if it is this accurate, relative to the gradient.
DAQP_ACCURACY = 1e-10
# How far it may miss a limit, relative to the step and absolutely: as the answer, and as a guess.
FINAL_SLIP, ROUGH_SLIP = (1e-12, 1e-13), (1e-4, 1e-9)
# DAQP's own tolerances are absolute, and too coarse for the last steps of Newton's method.
_SETTINGS = {
    "primal_tol": 1e-12,
    "zero_tol": 1e-30,
    "progress_tol": 1e-30,
    "fval_bound": 1e300,
    "eps_prox": 0,
}
# The weight of ‖d‖² beside the violation, which makes the normal step unique.
NORMAL_STEP_DAMPING = 1e-8


class QuadraticProgram:
    """One H and A, for any gradient and limits. `width` is about the largest that a step can be."""

    def __init__(self, hessian: Matrix, jacobian: Matrix, slope: float, width: float) -> None:
        self._hessian, self._jacobian, self._n = hessian, jacobian, hessian.shape[0]
        self._slope, self._width = slope, width
        self._is_convex = not dpotrf(hessian)[1]
        self._above: Matrix = None
        self._normals: Matrix = None
        self._descent: NullSpaceDescent | None = None

    def solve(
        self,
        gradient: Vector,
        lower: Vector,
        upper: Vector,
        guess: WorkingSet | None,
        start: Vector | None = None,
    ) -> Solution | None:
        """None if the limits are inconsistent. `guess` is tried first, and `start` is a feasible step."""
        self._gradient, self._lower, self._upper = gradient, lower, upper
        self._is_equality = lower == upper
        if self._is_convex and (solution := self._true_minimum(self._hessian, gradient)):
            return solution
        if guess is not None and (solution := self._minimum_on(guess)):
            return solution
        return self._alternate(start, guess)

    def _alternate(self, start: Vector | None, tried: WorkingSet | None) -> Solution | None:
        gradient, hessian = self._gradient, self._hessian
        if self._above is None:
            self._above = _majorant(hessian, self._slope / self._width / REACH_BEYOND_BOUNDS)
        best, value, step = None, np.inf, start
        for turn in range(MOST_QP_ROUNDS):
            slope = gradient if step is None else gradient + hessian.dot(step) - self._above.dot(step)
            chosen = self._convex_minimum(self._above, slope, ROUGH_SLIP)
            if chosen is None:
                if best is not None or start is None:
                    break
                chosen = Solution(start, self._is_equality.astype(np.int8), np.zeros(self._lower.size), False)
            elif not (turn or (tried is not None and chosen.working_set.tobytes() == tried.tobytes())) and (
                solution := self._minimum_on(chosen.working_set)
            ):
                return solution
            if self._descent is None:
                self._descent = NullSpaceDescent(hessian, self._jacobian, self._slope, self._width)
            if not turn:
                self._descent.begin(gradient, self._lower, self._upper)
            solution, is_minimum = self._descent.descend(chosen)
            step = solution.step
            reached = inner(step, gradient + 0.5 * hessian.dot(step))
            if not (is_minimum or reached < value - 1e-12 * abs(reached)):
                if best is None:
                    return None
                # At a degenerate vertex only DAQP's multipliers have their signs.
                best.working_set, best.multipliers = chosen.working_set, chosen.multipliers
                break
            best, value = solution, reached
            if is_minimum or self._descent.is_spent:
                break
        return best

    def _minimum_on(self, working_set: WorkingSet) -> Solution | None:
        """The answer, if it holds these limits and H is convex on their working set."""
        penalty = PENALTY * max(max_norm(self._hessian.ravel()), self._slope / self._width)
        held = working_set.nonzero()[0]
        if not held.size:
            return None
        if self._normals is None:
            self._normals = np.concatenate((_identity(self._n), self._jacobian))
        rows = self._normals[held]
        weighted = penalty * rows.T
        matrix = self._hessian + weighted.dot(rows)
        if dpotrf(matrix)[1]:
            return None
        limits = np.where(working_set > 0, self._upper, self._lower)[held]
        return self._true_minimum(matrix, self._gradient - weighted.dot(limits))

    def _convex_minimum(self, matrix: Matrix, slope: Vector, slip: tuple[float, float]) -> Solution | None:
        size, lower, upper = max_norm(matrix.ravel()), self._lower, self._upper
        if needs_scaling := not 1e-3 < size < 1e3:
            matrix, slope = matrix / size, slope / size
        sense = np.zeros(lower.size, np.intc)
        step, _, ending, details = daqp.solve(matrix, slope, self._jacobian, upper, lower, sense, **_SETTINGS)
        if ending < 1:
            return None
        multipliers = size * details["lam"] if needs_scaling else details["lam"]
        working_set = np.sign(multipliers).astype(np.int8)
        image = np.concatenate((step, self._jacobian.dot(step)))
        wanted = np.minimum(np.maximum(image, lower), upper)
        np.putmask(wanted, working_set, np.where(multipliers > 0, upper, lower))
        # With an ill-conditioned matrix DAQP can call a step optimal that is not even feasible.
        if not norm(image - wanted) <= slip[0] * norm(step) + slip[1]:
            return None
        working_set[self._is_equality] = 1
        return Solution(wanted[: self._n], working_set, multipliers, True)

    def _true_minimum(self, matrix: Matrix, slope: Vector) -> Solution | None:
        """That of a convex model, if it accurately meets the conditions of the true one."""
        if (solution := self._convex_minimum(matrix, slope, FINAL_SLIP)) is None:
            return None
        n, multipliers, gradient = self._n, solution.multipliers, self._gradient
        residual = (
            gradient
            + self._hessian.dot(solution.step)
            + multipliers[:n]
            + multipliers[n:].dot(self._jacobian)
        )
        unit = min(1.0, self._slope)
        is_accurate = (
            norm(residual) <= DAQP_ACCURACY * unit
            or norm(residual / np.maximum(unit, np.abs(gradient))) <= DAQP_ACCURACY
        )
        return solution if is_accurate else None


@lru_cache(maxsize=1)
def _identity(n: int) -> Matrix:
    return np.eye(n)


def _majorant(hessian: Matrix, least: float) -> Matrix:
    """A positive definite matrix that is at least H, and close to H where that is positive."""
    n = hessian.shape[0]
    raised = hessian.copy()
    raised.flat[:: n + 1] += least + 1e-8 * np.abs(hessian.diagonal())
    if not dpotrf(raised)[1]:
        return raised
    curvatures, vectors, _ = dsyevd(hessian)
    sizes = np.abs(curvatures)
    return (vectors * (sizes + (least + 1e-10 * max_norm(sizes)))).dot(vectors.T)


def least_violation(jacobian: Matrix, lower: Vector, upper: Vector, curvature: Matrix = None) -> Vector:
    """A short d within the bounds that minimises the squares by which Ad passes its limits, plus dᵀCd."""
    m, n = jacobian.shape
    width = max_norm(upper[:n] - lower[:n]) or 1.0
    start = np.minimum(np.maximum(0, lower[n:]), upper[n:])
    size = norm(start) + 1e-100
    # The variables are d, and what is added to Ad to bring it within its limits.
    hessian = np.diag(np.repeat([NORMAL_STEP_DAMPING * min(1.0, size / width) ** 2, 1.0], [n, m]))
    if curvature is not None:
        hessian[:n, :n] += curvature
    far = np.full(m, np.inf)
    program = QuadraticProgram(
        hessian, np.hstack([jacobian, np.eye(m)]), size * min(1.0, size / width), width
    )
    solution = program.solve(
        np.zeros(n + m),
        np.concatenate([lower[:n], -far, lower[n:]]),
        np.concatenate([upper[:n], far, upper[n:]]),
        None,
        np.append(np.zeros(n), start),
    )
    return np.zeros(n) if solution is None else solution.step[:n]
