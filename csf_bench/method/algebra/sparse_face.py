"""A face of a large polyhedron, as `Face` is of a small one."""

import numpy as np

from csf_bench.method.algebra.face import Sides
from csf_bench.method.algebra.factors import Factors
from csf_bench.method.algebra.kkt import Kkt
from csf_bench.method.algebra.vectors import norm
from csf_bench.problem import Matrix, Vector

REFINEMENTS = 5


class SparseFace:
    def __init__(self, factors: Factors, jacobian: Matrix, sides: Sides) -> None:
        self._kkt, self._sides, self._n = Kkt(factors, None, jacobian, 1.0, 1.0), sides, jacobian.shape[1]
        self._is_free, self._is_held = sides[: self._n] == 0, sides[self._n :] != 0

    def multipliers(self, gradient: Vector) -> Vector:
        """The least-squares (z, y) in g + z + Aᵀy."""
        _, y = self._solve(np.zeros(self._n), -gradient, np.zeros(self._kkt.m))
        return np.concatenate(
            (-(gradient + self._kkt.transpose @ y) * ~self._is_free, y * self._kkt.row_scales)
        )

    def shortest_step(self, changes: Vector) -> Vector:
        """The shortest d that changes the held entries of (d, Ad) by these amounts."""
        held = np.where(self._is_free, 0.0, changes[: self._n])
        return self._solve(held, np.zeros(self._n), changes[self._n :] * self._kkt.row_scales)[0]

    def _solve(self, step: Vector, top: Vector, bottom: Vector) -> tuple[Vector, Vector]:
        """d + Aᵀy = top in the free variables, and Ad = bottom in the held rows."""
        kkt, y, first, last = self._kkt, np.zeros(self._kkt.m), 0.0, np.inf
        if not (self._is_held.any() and kkt.hold(self._sides)):
            return step, y
        for _ in range(REFINEMENTS):
            right = np.concatenate(
                (
                    (top - step - kkt.transpose @ y) * self._is_free,
                    np.where(self._is_held, bottom - kkt.jacobian @ step, 0.0),
                )
            )
            size = norm(right)
            if not 1e-12 * (first := first or size) < size < 0.5 * last:
                break
            change, last = kkt.solve(right), size
            step, y = step + change[: self._n] * self._is_free, y + change[self._n :] * self._is_held
        return step, y
