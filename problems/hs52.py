"""HS52: problem 52 of Hock and Schittkowski, Test Examples for Nonlinear Programming Codes (1981).

It follows CUTEst's HS52.SIF.
"""

import numpy as np

from csf_bench.problem import Matrix, Vector

x0 = [2, 2, 2, 2, 2]
optimum = 1859 / 349


def objective(x: Vector) -> float:
    x1, x2, x3, x4, x5 = x
    return (4 * x1 - x2) ** 2 + (x2 + x3 - 2) ** 2 + (x4 - 1) ** 2 + (x5 - 1) ** 2


def constraints(x: Vector) -> Vector:
    x1, x2, x3, x4, x5 = x
    return np.array([x1 + 3 * x2, x3 + x4 - 2 * x5, x2 - x5])


def gradient(x: Vector) -> Vector:
    x1, x2, x3, x4, x5 = x
    return np.array(
        [32 * x1 - 8 * x2, -8 * x1 + 4 * x2 + 2 * x3 - 4, 2 * x2 + 2 * x3 - 4, 2 * x4 - 2, 2 * x5 - 2]
    )


def jacobian(x: Vector) -> Matrix:
    return np.array([[1, 3, 0, 0, 0], [0, 0, 1, 1, -2], [0, 1, 0, 0, -1]], dtype=float)


def hessian(x: Vector, y: Vector) -> Matrix:
    h = np.zeros((5, 5))
    h[0, 0] = 32
    h[0, 1] = h[1, 0] = -8
    h[1, 1] = 4
    h[1, 2] = h[2, 1] = 2
    h[2, 2] = 2
    h[3, 3] = 2
    h[4, 4] = 2
    return h
