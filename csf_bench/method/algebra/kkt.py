"""The Newton systems of a large quadratic programme, scaled so that H and the rows of A are about 1."""

import numpy as np
from scipy.linalg import eigh
from scipy.sparse import csr_array

from csf_bench.method.algebra.factors import Factors
from csf_bench.method.algebra.low_rank import LowRank
from csf_bench.method.algebra.vectors import row_norms, scale_rows
from csf_bench.problem import Matrix, Vector

# The factorisation does not pivot, so both diagonal blocks need this much.
PRIMAL, DUAL = 1e-10, 1e-11
# On the diagonal this fixes a variable, or frees a row.
HUGE = 1e30
# A shift that makes the model convex starts from the first, and is dropped below the second.
FIRST_SHIFT, LEAST_SHIFT = 1e-3, 1e-5
GROWTH, DECAY = 8.0, 4.0


class Kkt:
    """[[H + D, Aᵀ], [A, −E]], for one H and A and any diagonal D and E."""

    def __init__(
        self, factors: Factors, hessian: Matrix, jacobian: Matrix, curvature: float, identity: float = 0.0
    ) -> None:
        """H is `hessian`, or None, plus `identity`·I. Its unit is its typical entry or `curvature`."""
        self._factors, (self.m, self.n) = factors, jacobian.shape
        lengths = row_norms(jacobian)
        self.row_scales = 1 / np.maximum(lengths, 1e-6 * lengths.max(initial=0) or 1.0)
        self.jacobian = scale_rows(self.row_scales, jacobian)
        self.transpose = self.jacobian.T
        self._low = hessian if isinstance(hessian, LowRank) else None
        block = hessian if self._low is None else self._low.sparse
        block = None if block is None else csr_array(block)
        entries = np.abs(np.zeros(0) if block is None else block.data)
        typical = entries.sum() / max(1, np.count_nonzero(entries)) + (self._low.scale if self._low else 0.0)
        self.unit = float(max(typical, curvature))
        self._block = None if block is None else block / self.unit
        self._identity = (self._low.scale if self._low else identity) / self.unit
        self._is_dominant = block is None or bool(
            (2 * block.diagonal() >= (1 - 1e-12) * abs(block).sum(axis=1)).all()
        )
        self._last_shift = 0.0
        self.is_curved = bool(typical)
        if self._low is not None and not len(self._low.rows):
            self._low = None

    def times_hessian(self, step: Vector) -> Vector:
        if self._low is not None:
            return self._low @ step / self.unit
        return self._identity * step + (0 if self._block is None else self._block @ step)

    def image(self, step: Vector) -> Vector:
        """(d, Ad)"""
        return np.concatenate((step, self.jacobian @ step))

    def factorize(self, top: Vector, bottom: Vector) -> bool:
        """Whether it succeeded, and H + D + AᵀE⁻¹A is positive definite."""
        factors, low = self._factors, self._low
        if not factors.factorize(
            self.jacobian, self._block, top + (self._identity + PRIMAL), bottom, self._is_dominant
        ):
            return False
        negative = factors.negative
        if low is not None:
            # Woodbury's formula, and Haynsworth's for the inertia.
            self._solved = factors.solve(
                np.hstack([low.rows, np.zeros((len(low.rows), self.m))]) if self.m else low.rows
            )
            small = low.middle * self.unit - self._solved[:, : self.n] @ low.rows.T
            if not np.isfinite(small).all():
                return False
            sizes = np.sqrt(np.abs(small).max(axis=1)) + 1e-150
            values, vectors = eigh(small / sizes / sizes[:, None], check_finite=False)
            vectors /= sizes[:, None]
            self._small = (vectors / values) @ vectors.T
            negative += int(np.count_nonzero(values < 0)) - len(values) // 2
        return bool(negative == self.m)

    def convexify(self, top: Vector, bottom: Vector, last: float) -> float | None:
        """Factorise with a shift that makes the model convex, which is looked for near the last."""
        shift = last / DECAY if last > LEAST_SHIFT else 0.0
        for _ in range(30):
            if self.factorize(top + shift, bottom):
                return shift
            shift = GROWTH * shift or self._last_shift / DECAY or FIRST_SHIFT
            self._last_shift = shift
        return None

    def solve(self, right: Vector) -> Vector:
        solution = self._factors.solve(right)
        if self._low is not None:
            solution += (self._small @ (self._low.rows @ solution[: self.n])) @ self._solved
        return solution

    def hold(self, sides: np.ndarray, curvature: float = 0.0) -> bool:
        """Factorise for the face that holds these limits, unless that has just been done."""
        key = (self, sides.astype(bool).tobytes())
        if self._factors.owner != key:
            is_held = sides != 0
            self._is_convex = self.factorize(
                HUGE * is_held[: self.n] + curvature, HUGE * ~is_held[self.n :] + DUAL
            )
            self._factors.owner = key
        return self._is_convex
