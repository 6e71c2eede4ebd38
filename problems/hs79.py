"""HS79: problem 79 of Hock and Schittkowski, Test Examples for Nonlinear Programming Codes (1981).

It follows CUTEst's HS79.SIF.
"""

import numpy as np
from numpy import sqrt

from csf_bench.problem import Matrix, Vector

x0 = [2, 2, 2, 2, 2]
optimum = 0.07877682


def objective(x: Vector) -> float:
    x1, x2, x3, x4, x5 = x
    return (x1 - 1) ** 2 + (x1 - x2) ** 2 + (x2 - x3) ** 2 + (x3 - x4) ** 4 + (x4 - x5) ** 4


def constraints(x: Vector) -> Vector:
    x1, x2, x3, x4, x5 = x
    return np.array([x1 + x2**2 + x3**3 - 2 - 3 * sqrt(2), x2 - x3**2 + x4 + 2 - 2 * sqrt(2), x1 * x5 - 2])


def gradient(x: Vector) -> Vector:
    x1, x2, x3, x4, x5 = x
    return np.array(
        [
            4 * x1 - 2 * x2 - 2,
            -2 * x1 + 4 * x2 - 2 * x3,
            -2 * x2 + 2 * x3 + 4 * (x3 - x4) ** 3,
            -4 * (x3 - x4) ** 3 + 4 * (x4 - x5) ** 3,
            -4 * (x4 - x5) ** 3,
        ]
    )


def jacobian(x: Vector) -> Matrix:
    x1, x2, x3, _, x5 = x
    return np.array([[1, 2 * x2, 3 * x3**2, 0, 0], [0, 1, -2 * x3, 1, 0], [x5, 0, 0, 0, x1]])


def hessian(x: Vector, y: Vector) -> Matrix:
    _, _, x3, x4, x5 = x
    y1, y2, y3 = y
    h = np.zeros((5, 5))
    h[0, 0] = 4
    h[0, 1] = h[1, 0] = -2
    h[0, 4] = h[4, 0] = y3
    h[1, 1] = 2 * y1 + 4
    h[1, 2] = h[2, 1] = -2
    h[2, 2] = 6 * x3 * y1 - 2 * y2 + 12 * (x3 - x4) ** 2 + 2
    h[2, 3] = h[3, 2] = -12 * (x3 - x4) ** 2
    h[3, 3] = 12 * (x3 - x4) ** 2 + 12 * (x4 - x5) ** 2
    h[3, 4] = h[4, 3] = -12 * (x4 - x5) ** 2
    h[4, 4] = 12 * (x4 - x5) ** 2
    return h
