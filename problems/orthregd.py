"""ORTHREGD: orthogonal regression of a circle on NPTS perturbed points.

After Gulliksson, Report UMINF-178.90, University of Umeå (1990). It follows CUTEst's ORTHREGD.SIF.
The variables are the centre (z1, z2), the shape z3, and each point's projection on the curve.
"""

from functools import lru_cache

import numpy as np
from scipy.sparse import coo_array

from csf_bench.problem import Matrix, Vector

sizes = {"NPTS": range(1, 500_001)}


@lru_cache(maxsize=1)
def data(points: int) -> Vector:
    # The short value of π is CUTEst's.
    angle = np.arange(points) * (1 / points * (2 * 3.1415926535))
    radius = (1 + 1.7 * 1.7 + np.cos(angle)) * (1 + 0.2 * np.cos(237.1531 * angle))
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle)]).ravel()


def start(NPTS: int = 10) -> Vector:
    return np.append([1.0, 0.0, 1.0], data(NPTS))


x0 = start()


def objective(x: Vector) -> float:
    return float(np.sum((x[3:] - data(x.size // 2 - 1)) ** 2))


def gradient(x: Vector) -> Vector:
    return np.append(np.zeros(3), 2 * (x[3:] - data(x.size // 2 - 1)))


def constraints(x: Vector) -> Vector:
    t = (x[3::2] - x[0]) ** 2 + (x[4::2] - x[1]) ** 2
    return t * (t - (1 + x[2] ** 2) ** 2)


def variables(n: int) -> Matrix:
    """For each constraint, the places of its five variables: its own point, then z1, z2 and z3."""
    own = np.arange(3, n, 2)
    return np.column_stack([own, own + 1, np.tile([0, 1, 2], (own.size, 1))])


def jacobian(x: Vector) -> Matrix:
    u, v, w = x[3::2] - x[0], x[4::2] - x[1], 1 + x[2] ** 2
    t = u**2 + v**2
    slope = 2 * (2 * t - w**2)
    values = np.column_stack([slope * u, slope * v, -slope * u, -slope * v, -4 * t * w * x[2]])
    rows = np.repeat(np.arange(u.size), 5)
    return coo_array((values.ravel(), (rows, variables(x.size).ravel())), shape=(u.size, x.size))


def hessian(x: Vector, y: Vector) -> Matrix:
    n, u, v, w = x.size, x[3::2] - x[0], x[4::2] - x[1], 1 + x[2] ** 2
    t = u**2 + v**2
    slope, cross = 2 * (2 * t - w**2), -8 * w * x[2]
    # The second derivatives in (u, v, z3), spread over the five variables by the chain rule.
    inner = np.array(
        [
            [slope + 8 * u * u, 8 * u * v, cross * u],
            [8 * u * v, slope + 8 * v * v, cross * v],
            [cross * u, cross * v, -4 * t * (1 + 3 * x[2] ** 2)],
        ]
    )
    which, signs = [0, 1, 0, 1, 2], np.array([1, 1, -1, -1, 1])
    blocks = (y * inner)[which][:, which].transpose(2, 0, 1) * np.outer(signs, signs)
    places, own = variables(n), np.arange(3, n)
    rows = np.append(np.repeat(places, 5, axis=1), own)
    columns = np.append(np.tile(places, 5), own)
    return coo_array((np.append(blocks, np.full(n - 3, 2.0)), (rows, columns)), shape=(n, n))
