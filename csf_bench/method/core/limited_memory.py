"""Damped limited-memory BFGS, in the compact form of Byrd, Nocedal and Schnabel."""

from contextlib import suppress

import numpy as np

from csf_bench.method.algebra.low_rank import LowRank
from csf_bench.method.algebra.vectors import norm
from csf_bench.method.core.hessians import (
    DampedBfgs,
    ExactHessian,
    HessianModel,
    SecantModel,
    SymmetricRankOne,
    damped,
)
from csf_bench.method.core.point import Point
from csf_bench.problem import Matrix, Vector


class CompactMatrix:
    """B = σI − Wᵀ M⁻¹ W, with W = [σS; Y] and M = [[σSSᵀ, L], [Lᵀ, −D]]. The pairs are rows of S and Y."""

    def __init__(self, scale: float, steps: Matrix, changes: Matrix) -> None:
        self.scale, self.steps, self.changes = scale, steps, changes
        products = steps @ changes.T
        lower = np.tril(products, -1)
        self._middle = np.block([[scale * steps @ steps.T, lower], [lower.T, -np.diag(np.diag(products))]])
        self._inverse = np.linalg.inv(self._middle)

    def __matmul__(self, vectors: Matrix) -> Matrix:
        pairs = len(self.steps)
        mixed = self._inverse @ np.concatenate([self.scale * (self.steps @ vectors), self.changes @ vectors])
        return self.scale * (vectors - self.steps.T @ mixed[:pairs]) - self.changes.T @ mixed[pairs:]

    dot = __matmul__

    def plus(self, sparse: Matrix) -> LowRank:
        """B + S, in the form that can be factorised. S may be None."""
        rows = np.concatenate([self.scale * self.steps, self.changes])
        return LowRank(sparse, self.scale, rows, self._middle, self._inverse)


class LimitedMemoryBfgs(SecantModel):
    def __init__(self, memory: int, first_scale: float) -> None:
        super().__init__()
        self._memory, self._first_scale = memory, first_scale

    def begin(self, point: Point) -> None:
        self.restart(point, self._first_scale)

    def restart(self, point: Point, scale: float) -> None:
        none = np.zeros((0, point.x.size))
        self.matrix = CompactMatrix(scale, none, none)

    def update(self, step: Vector, change: Vector) -> None:
        # Unit steps keep M well scaled as the iterates converge.
        length = norm(step)
        step = step / length
        change = damped(step, change / length, self.matrix @ step)
        self._add(step, change, float(step.dot(change)))

    def update_stiffly(self, step: Vector, change: Vector) -> None:
        """Undamped, with the scale yᵀy/sᵀy. A softer model overshoots, and a box then turns its step."""
        length = norm(step)
        step, change = step / length, change / length
        if step.dot(change) <= 1e-8 * norm(change):
            change = damped(step, change, self.matrix @ step)
        if (curvature := float(step.dot(change))) > 0:
            self._add(step, change, float(change.dot(change)) / curvature)

    def _add(self, step: Vector, change: Vector, scale: float) -> None:
        if not step.dot(change) > 1e-10 * norm(change):
            return
        old = self.matrix
        keep = slice(max(0, len(old.steps) + 1 - self._memory), None)
        try:
            self.matrix = CompactMatrix(
                scale, np.vstack([old.steps[keep], step]), np.vstack([old.changes[keep], change])
            )
        except np.linalg.LinAlgError:
            with suppress(np.linalg.LinAlgError):  # The scale has underflowed.
                self.matrix = CompactMatrix(scale, step[None], change[None])


def lagrangian_model(mode: str, memory: int, first_scale: float = 1.0) -> HessianModel:
    if mode == "lbfgs":
        return LimitedMemoryBfgs(memory, first_scale)
    return ExactHessian() if mode == "exact" else DampedBfgs() if mode == "bfgs" else SymmetricRankOne()
