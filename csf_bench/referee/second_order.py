"""Tells a saddle or a maximum from a minimum, at a point that is stationary.

Negative curvature alone proves nothing where the multipliers are not unique or the Hessian is wrong. So a
point fails only if following that curvature leads to a feasible point with a lower f.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from csf_bench.problem import Matrix, Problem, Vector
from csf_bench.referee.multipliers import NEGLIGIBLE, ROUNDING, Limits, Proof, normals

# The test is dense, and is made up to this many variables, and ten times as many constraints.
SIZE_LIMIT = 500
# A Hessian from differences of differences costs 4n² evaluations.
DIFFERENCED_LIMIT = 30
# A limit this near, relative to x, restricts the directions.
NEAR = 1e-4
# Curvature counts as negative below this fraction of the Hessian's largest entry.
FLAT = 1e-10
# How many faces of the cone of feasible directions are searched.
FACES = 32
STEP_LENGTHS = (1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6)
CORRECTIONS = 10


def is_affordable(problem: Problem) -> bool:
    is_nested = "hessian" in problem.differenced and len(problem.differenced) > 1
    return problem.n <= (DIFFERENCED_LIMIT if is_nested else SIZE_LIMIT) and problem.m <= 10 * SIZE_LIMIT


class SecondOrder:
    def __init__(
        self, problem: Problem, x: Vector, jacobian: Matrix, limits: Limits, proof: Proof, tolerance: float
    ) -> None:
        self._problem, self._x, self._limits, self._proof = problem, x, limits, proof
        self._size = max(1.0, np.abs(x).max())
        rows = normals(jacobian, is_dense=True)
        self._lengths = np.maximum(np.linalg.norm(rows, axis=1), NEGLIGIBLE)
        sides = np.where(limits.above_lower <= limits.below_upper, 1.0, -1.0)
        self._inward = rows * (sides / self._lengths)[:, None]
        room = np.minimum(limits.above_lower, limits.below_upper)
        self._is_near = room <= np.maximum(tolerance, NEAR * self._lengths)
        pushes = np.abs(proof.multipliers) * self._lengths > 10 * tolerance
        self._is_binding = limits.is_equality | (self._is_near & pushes)

    def verdict(self) -> str | None:
        """`passed`, `failed`, or None if there is no Hessian to look at."""
        problem = self._problem
        hessian = problem.hessian(self._x.copy(), self._proof.multipliers[: problem.m]) @ np.eye(problem.n)
        if not np.isfinite(hessian).all():
            return None
        found = any(self._descends(*way) for way in self._directions((hessian + hessian.T) / 2))
        return "failed" if found else "passed"

    def _directions(self, hessian: Matrix) -> Iterator[tuple[Vector, float, NDArray[np.bool_]]]:
        """Feasible directions of negative curvature, each with its curvature and the limits it keeps."""
        faces = [self._is_binding]
        for _ in range(FACES):
            if not faces:
                return
            held = faces.pop()
            _, sigma, rows = np.linalg.svd(self._inward[held], full_matrices=held.sum() < self._x.size)
            basis = rows[np.count_nonzero(sigma > 1e-10) :]
            curvatures, vectors = np.linalg.eigh(basis @ hessian @ basis.T)
            if not (curvatures.size and curvatures[0] < -FLAT * np.abs(hessian).max()):
                continue
            for direction in (vectors[:, 0] @ basis, -vectors[:, 0] @ basis):
                slopes = np.where(self._is_near & ~held, self._inward @ direction, 0.0)
                if slopes.min() > -1e-9:
                    yield direction, curvatures[0], held
                else:
                    faces.append(held | (np.arange(held.size) == slopes.argmin()))

    def _descends(self, direction: Vector, curvature: float, held: NDArray[np.bool_]) -> bool:
        f = self._problem.objective(self._x.copy())
        for length in self._size * np.array(STEP_LENGTHS):
            if reached := self._on_the_limits(self._x + length * direction, held):
                point, drift = reached
                fall = f - self._problem.objective(point.copy()) - self._proof.multipliers[held] @ drift[held]
                # More than the slope that the first-order test tolerates, and than rounding, could explain.
                explained = np.abs(self._proof.residual) @ np.abs(point - self._x) + 100 * ROUNDING * abs(f)
                if fall > max(-0.05 * curvature * length**2, 10 * explained):
                    return True
        return False

    def _on_the_limits(self, point: Vector, held: NDArray[np.bool_]) -> tuple[Vector, Vector] | None:
        """Newton's method to a point as feasible as x, and the change in (c, x) there."""
        problem, here = self._problem, self._limits
        allowed = 1e-13 * (np.abs(here.values) + self._size * self._lengths)
        lower, upper = np.minimum(problem.lower, self._x), np.maximum(problem.upper, self._x)
        for _ in range(CORRECTIONS):
            point = np.clip(point, lower, upper)
            there = Limits(problem, point, problem.constraints(point.copy()))
            drift = there.values - here.values
            held = held | (self._is_near & (there.violations > here.violations + allowed))
            if (np.abs(drift) <= allowed)[held].all():
                return (point, drift) if (there.violations <= here.violations + allowed).all() else None
            rows = normals(problem.jacobian(point.copy()), is_dense=True)[held] / self._lengths[held, None]
            if not (np.isfinite(rows).all() and np.isfinite(drift).all()):
                break
            point = point - np.linalg.lstsq(rows, drift[held] / self._lengths[held])[0]
        return None
