"""Models of the Hessian of the Lagrangian. A secant pair joins two successive gradient points."""

from typing import Protocol

import numpy as np

from csf_bench.method.algebra.vectors import is_finite, norm
from csf_bench.method.core.point import Point
from csf_bench.problem import Matrix, Vector

HESSIANS = ("exact", "bfgs", "sr1", "lbfgs")
# bfgs and sr1 hold an n×n matrix.
FULL_MATRIX_LIMIT = 2000
# Powell's damping keeps this fraction of the curvature along a step.
POWELL_DAMPING = 0.2
# SR1 skips an update whose denominator is this small, relative to its factors.
SR1_SKIP = 1e-8


def check_mode(mode: str, n: int) -> None:
    if mode not in HESSIANS:
        raise ValueError(f"hessian must be one of {', '.join(HESSIANS)}, not {mode!r}")
    if mode in ("bfgs", "sr1") and n > FULL_MATRIX_LIMIT:
        raise ValueError(
            f"{mode} keeps a dense matrix and is limited to {FULL_MATRIX_LIMIT} variables, not {n}; use lbfgs"
        )


class HessianModel(Protocol):
    def at(self, point: Point, y: Vector) -> Matrix:
        """The model at a new iterate, for these multipliers."""


class ExactHessian:
    def at(self, point: Point, y: Vector) -> Matrix:
        hessian = point.hessian(y)
        if is_finite(hessian):
            return hessian
        # Second derivatives can fail at single points, as those of |x|^1.5 do. A linear model gets past.
        from scipy.sparse import csr_array

        return csr_array(hessian.shape)


def secant_pair(last: Point, point: Point, y: Vector) -> tuple[Vector, Vector] | None:
    """The step, and the change in the Lagrangian's gradient along it. None if they show nothing."""
    if not (step := point.x - last.x).any():
        return None
    raw_y = point.space.raw_multipliers(y)
    change = point.g - last.g + raw_y @ point.raw_jacobian - raw_y @ last.raw_jacobian
    return (step, change) if is_finite(change) else None


class SecantModel:
    """A matrix that each pair updates."""

    def __init__(self) -> None:
        self._last: Point | None = None

    def at(self, point: Point, y: Vector) -> Matrix:
        last, self._last = self._last, point
        if last is None:
            self.begin(point)
        elif pair := secant_pair(last, point, y):
            self.update(*pair)
        return self.matrix

    matrix: Matrix

    def begin(self, point: Point) -> None:
        self.matrix = np.eye(point.x.size)

    def update(self, step: Vector, change: Vector) -> None:
        raise NotImplementedError


class DampedBfgs(SecantModel):
    def update(self, step: Vector, change: Vector) -> None:
        self.matrix = bfgs_update(self.matrix, step, change)


class SymmetricRankOne(SecantModel):
    def update(self, step: Vector, change: Vector) -> None:
        self.matrix = sr1_update(self.matrix, step, change)


def damped(step: Vector, change: Vector, product: Vector) -> Vector:
    """Powell's blend of the change with Bs, whose curvature along s is safely positive."""
    measured, modelled = step.dot(change), step.dot(product)
    if measured >= POWELL_DAMPING * modelled:
        return change
    share = (1 - POWELL_DAMPING) * modelled / (modelled - measured)
    return share * change + (1 - share) * product


def bfgs_update(matrix: Matrix, step: Vector, change: Vector) -> Matrix:
    product = matrix.dot(step)
    modelled = step.dot(product)
    if not modelled > 0:
        return matrix
    change = damped(step, change, product)
    updated = matrix + change[:, None] * (change / step.dot(change)) - product[:, None] * (product / modelled)
    return updated if is_finite(updated) else matrix


def sr1_update(matrix: Matrix, step: Vector, change: Vector) -> Matrix:
    residual = change - matrix.dot(step)
    denominator = residual.dot(step)
    if not abs(denominator) > SR1_SKIP * norm(residual) * norm(step):
        return matrix
    return matrix + residual[:, None] * (residual / denominator)
