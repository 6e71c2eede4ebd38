"""The directions in which the referee looks for a lower point. None has to be right: the values decide."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from csf_bench.problem import Matrix, Problem, Vector
from csf_bench.referee.least_squares import LeastSquares
from csf_bench.referee.multipliers import NEGLIGIBLE
from csf_bench.referee.neighbourhood import Mask, Neighbourhood

# Steepest descent keeps clear of the limits for a step of this share of the variables' sizes.
RADIUS = 0.1
# A step may cross a linearised constraint by this share of its length, which undoes a false rank.
SLACK = 1e-5
# The Hessian is dense, and is used up to this many variables and ten times as many constraints.
HESSIAN_LIMIT = 500
# One from differences of differences costs 4n² evaluations.
DIFFERENCED_LIMIT = 30
# Curvature below this share of the Hessian's largest entry counts as none.
FLAT = 1e-10
# How many faces of the cone of feasible directions are searched for negative curvature.
FACES = 32


@dataclass(frozen=True)
class Direction:
    # In units of the variables' sizes.
    step: Vector
    # The limits that it keeps to, and multipliers for the vector (c, x).
    held: Mask
    multipliers: Vector
    # That of the Lagrangian along it, where it was chosen for being negative.
    curvature: float = 0.0


def can_afford_hessian(problem: Problem) -> bool:
    is_nested = "hessian" in problem.differenced and len(problem.differenced) > 1
    return (
        problem.n <= (DIFFERENCED_LIMIT if is_nested else HESSIAN_LIMIT) and problem.m <= 10 * HESSIAN_LIMIT
    )


def steepest_descent(near: Neighbourhood, gradient: Vector) -> Direction:
    """What the limits leave of the gradient, if a distant limit or a large multiplier is charged for."""
    slope = gradient * near.sizes
    size, (rows, signs, distances) = np.abs(slope).max() + NEGLIGIBLE, near.limits.sides()
    charges = np.maximum(distances * near.weights[rows] / RADIUS, SLACK)
    lengths, is_signed = np.hypot(1, charges), ~near.limits.is_equality[rows]
    columns = (near.normals[rows] * (signs / lengths)[:, None]).T
    fit = LeastSquares(columns, slope / size, charges / lengths, is_signed, SLACK).solve(SLACK**2)
    pushes = np.bincount(rows, signs * fit / lengths, near.weights.size).astype(float)
    held = near.limits.is_equality | (near.is_active & (np.abs(pushes) > SLACK))
    return Direction(-slope / size - pushes @ near.normals, held, size * pushes * near.weights)


def newton(near: Neighbourhood, gradient: Vector, hessian: Matrix, descent: Direction) -> Direction:
    """Along the limits that steepest descent holds. It follows a narrow valley, which that does not."""
    curvatures, vectors = _eigenvectors(near, hessian, descent.held, SLACK)
    is_convex = curvatures > FLAT * np.abs(curvatures).max(initial=0)
    lengths = (vectors @ (gradient * near.sizes))[is_convex] / curvatures[is_convex]
    return Direction(-lengths @ vectors[is_convex], descent.held, descent.multipliers)


def off_the_corner(near: Neighbourhood, multipliers: Vector, is_binding: Mask) -> Iterator[Direction]:
    """Away from several limits at once, as f may fall though it does not for any one alone.

    First from those that do not bind. Then from all the bounds, since a slope can be wrong on a bound.
    """
    can_leave = near.is_active & ~near.limits.is_equality
    weak, bounds = can_leave & ~is_binding, can_leave & (np.arange(can_leave.size) >= near.problem.m)
    for left in [weak, bounds][: 1 + (weak != bounds).any()]:
        if left.any():
            step = near.shortest_step(is_binding | left, near.inward * left)
            yield Direction(step, is_binding & ~left, multipliers)


def negative_curvature(
    near: Neighbourhood, hessian: Matrix, multipliers: Vector, is_binding: Mask
) -> Iterator[Direction]:
    """Those that the active limits allow."""
    faces, least = [is_binding], FLAT * np.abs(hessian * near.sizes * near.sizes[:, None]).max()
    for _ in range(FACES):
        if not faces:
            return
        held = faces.pop()
        curvatures, vectors = _eigenvectors(near, hessian, held, FLAT)
        if not (curvatures.size and curvatures[0] < -least):
            continue
        for step in (vectors[0], -vectors[0]):
            slopes = np.where(near.is_active & ~held, near.inward * (near.normals @ step), 0.0)
            if slopes.min() > -1e-9:
                yield Direction(step, held, multipliers, curvatures[0])
            else:
                faces.append(held | (np.arange(held.size) == slopes.argmin()))


def _eigenvectors(near: Neighbourhood, hessian: Matrix, held: Mask, cutoff: float) -> tuple[Vector, Matrix]:
    """Of the Hessian along the held limits: the curvatures in rising order, and the steps as rows."""
    rows = near.normals[np.flatnonzero(held)] @ np.eye(near.x.size)
    basis = _null_space(rows, cutoff)
    curvatures, vectors = np.linalg.eigh((basis * near.sizes) @ hessian @ (basis * near.sizes).T)
    return curvatures, vectors.T @ basis


def _null_space(rows: Matrix, cutoff: float) -> Matrix:
    """By pivoted QR, which takes a quarter of the time of singular values."""
    from scipy.linalg import qr

    if not len(rows):
        return np.eye(rows.shape[1])
    vectors, triangle, _ = qr(rows.T, pivoting=True, check_finite=False)
    return vectors.T[np.count_nonzero(np.abs(triangle.diagonal()) > cutoff) :]
