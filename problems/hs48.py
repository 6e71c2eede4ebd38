"""HS48: problem 48 of Hock and Schittkowski, Test Examples for Nonlinear Programming Codes (1981).

It follows CUTEst's HS48.SIF.
"""

import numpy as np

from csf_bench.problem import Matrix, Vector

x0 = [3, 5, -3, 2, -2]
optimum = 0.0


def objective(x: Vector) -> float:
    x1, x2, x3, x4, x5 = x
    return (x1 - 1) ** 2 + (x2 - x3) ** 2 + (x4 - x5) ** 2


def constraints(x: Vector) -> Vector:
    x1, x2, x3, x4, x5 = x
    return np.array([x1 + x2 + x3 + x4 + x5 - 5, x3 - 2 * (x4 + x5) + 3])


def gradient(x: Vector) -> Vector:
    x1, x2, x3, x4, x5 = x
    return np.array([2 * x1 - 2, 2 * x2 - 2 * x3, -2 * x2 + 2 * x3, 2 * x4 - 2 * x5, -2 * x4 + 2 * x5])


def jacobian(x: Vector) -> Matrix:
    return np.array([[1, 1, 1, 1, 1], [0, 0, 1, -2, -2]], dtype=float)


def hessian(x: Vector, y: Vector) -> Matrix:
    h = np.zeros((5, 5))
    h[0, 0] = 2
    h[1, 1] = 2
    h[1, 2] = h[2, 1] = -2
    h[2, 2] = 2
    h[3, 3] = 2
    h[3, 4] = h[4, 3] = -2
    h[4, 4] = 2
    return h
