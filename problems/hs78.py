"""HS78: problem 78 of Hock and Schittkowski, Test Examples for Nonlinear Programming Codes (1981).

It follows CUTEst's HS78.SIF.
"""

import numpy as np

from csf_bench.problem import Matrix, Vector

x0 = [-2, 1.5, 2, -1, -1]
optimum = -2.91970041


def objective(x: Vector) -> float:
    x1, x2, x3, x4, x5 = x
    return x1 * x2 * x3 * x4 * x5


def constraints(x: Vector) -> Vector:
    x1, x2, x3, x4, x5 = x
    return np.array([x1**2 + x2**2 + x3**2 + x4**2 + x5**2 - 10, x2 * x3 - 5 * x4 * x5, x1**3 + x2**3 + 1])


def gradient(x: Vector) -> Vector:
    x1, x2, x3, x4, x5 = x
    return np.array(
        [x2 * x3 * x4 * x5, x1 * x3 * x4 * x5, x1 * x2 * x4 * x5, x1 * x2 * x3 * x5, x1 * x2 * x3 * x4]
    )


def jacobian(x: Vector) -> Matrix:
    x1, x2, x3, x4, x5 = x
    return np.array(
        [
            [2 * x1, 2 * x2, 2 * x3, 2 * x4, 2 * x5],
            [0, x3, x2, -5 * x5, -5 * x4],
            [3 * x1**2, 3 * x2**2, 0, 0, 0],
        ]
    )


def hessian(x: Vector, y: Vector) -> Matrix:
    x1, x2, x3, x4, x5 = x
    y1, y2, y3 = y
    h = np.zeros((5, 5))
    h[0, 0] = 6 * x1 * y3 + 2 * y1
    h[0, 1] = h[1, 0] = x3 * x4 * x5
    h[0, 2] = h[2, 0] = x2 * x4 * x5
    h[0, 3] = h[3, 0] = x2 * x3 * x5
    h[0, 4] = h[4, 0] = x2 * x3 * x4
    h[1, 1] = 6 * x2 * y3 + 2 * y1
    h[1, 2] = h[2, 1] = x1 * x4 * x5 + y2
    h[1, 3] = h[3, 1] = x1 * x3 * x5
    h[1, 4] = h[4, 1] = x1 * x3 * x4
    h[2, 2] = 2 * y1
    h[2, 3] = h[3, 2] = x1 * x2 * x5
    h[2, 4] = h[4, 2] = x1 * x2 * x4
    h[3, 3] = 2 * y1
    h[3, 4] = h[4, 3] = x1 * x2 * x3 - 5 * y2
    h[4, 4] = 2 * y1
    return h
