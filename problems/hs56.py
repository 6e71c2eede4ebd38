"""HS56: problem 56 of Hock and Schittkowski, Test Examples for Nonlinear Programming Codes (1981).

It follows CUTEst's HS56.SIF.
"""

import numpy as np
from numpy import cos, sin

from csf_bench.problem import Matrix, Vector

x0 = [1, 1, 1, 0.50973968, 0.50973968, 0.50973968, 0.98511078]
optimum = -3.456


def objective(x: Vector) -> float:
    x1, x2, x3, _, _, _, _ = x
    return -x1 * x2 * x3


def constraints(x: Vector) -> Vector:
    x1, x2, x3, x4, x5, x6, x7 = x
    return np.array(
        [
            x1 - 4.2 * sin(x4) ** 2,
            x2 - 4.2 * sin(x5) ** 2,
            x3 - 4.2 * sin(x6) ** 2,
            x1 + 2 * x2 + 2 * x3 - 7.2 * sin(x7) ** 2,
        ]
    )


def gradient(x: Vector) -> Vector:
    x1, x2, x3, _, _, _, _ = x
    return np.array([-x2 * x3, -x1 * x3, -x1 * x2, 0, 0, 0, 0])


def jacobian(x: Vector) -> Matrix:
    _, _, _, x4, x5, x6, x7 = x
    return np.array(
        [
            [1, 0, 0, -8.4 * sin(x4) * cos(x4), 0, 0, 0],
            [0, 1, 0, 0, -8.4 * sin(x5) * cos(x5), 0, 0],
            [0, 0, 1, 0, 0, -8.4 * sin(x6) * cos(x6), 0],
            [1, 2, 2, 0, 0, 0, -14.4 * sin(x7) * cos(x7)],
        ]
    )


def hessian(x: Vector, y: Vector) -> Matrix:
    x1, x2, x3, x4, x5, x6, x7 = x
    y1, y2, y3, y4 = y
    h = np.zeros((7, 7))
    h[0, 1] = h[1, 0] = -x3
    h[0, 2] = h[2, 0] = -x2
    h[1, 2] = h[2, 1] = -x1
    h[3, 3] = 8.4 * y1 * (sin(x4) ** 2 - cos(x4) ** 2)
    h[4, 4] = 8.4 * y2 * (sin(x5) ** 2 - cos(x5) ** 2)
    h[5, 5] = 8.4 * y3 * (sin(x6) ** 2 - cos(x6) ** 2)
    h[6, 6] = 14.4 * y4 * (sin(x7) ** 2 - cos(x7) ** 2)
    return h
