"""HS50: problem 50 of Hock and Schittkowski, Test Examples for Nonlinear Programming Codes (1981).

It follows CUTEst's HS50.SIF.
"""

import numpy as np

from csf_bench.problem import Matrix, Vector

x0 = [35, -31, 11, 5, -5]
optimum = 0.0


def objective(x: Vector) -> float:
    x1, x2, x3, x4, x5 = x
    return (x1 - x2) ** 2 + (x2 - x3) ** 2 + (x3 - x4) ** 4 + (x4 - x5) ** 2


def constraints(x: Vector) -> Vector:
    x1, x2, x3, x4, x5 = x
    return np.array([x1 + 2 * x2 + 3 * x3 - 6, x2 + 2 * x3 + 3 * x4 - 6, x3 + 2 * x4 + 3 * x5 - 6])


def gradient(x: Vector) -> Vector:
    x1, x2, x3, x4, x5 = x
    return np.array(
        [
            2 * x1 - 2 * x2,
            -2 * x1 + 4 * x2 - 2 * x3,
            -2 * x2 + 2 * x3 + 4 * (x3 - x4) ** 3,
            2 * x4 - 2 * x5 - 4 * (x3 - x4) ** 3,
            -2 * x4 + 2 * x5,
        ]
    )


def jacobian(x: Vector) -> Matrix:
    return np.array([[1, 2, 3, 0, 0], [0, 1, 2, 3, 0], [0, 0, 1, 2, 3]], dtype=float)


def hessian(x: Vector, y: Vector) -> Matrix:
    _, _, x3, x4, _ = x
    h = np.zeros((5, 5))
    h[0, 0] = 2
    h[0, 1] = h[1, 0] = -2
    h[1, 1] = 4
    h[1, 2] = h[2, 1] = -2
    h[2, 2] = 12 * (x3 - x4) ** 2 + 2
    h[2, 3] = h[3, 2] = -12 * (x3 - x4) ** 2
    h[3, 3] = 12 * (x3 - x4) ** 2 + 2
    h[3, 4] = h[4, 3] = -2
    h[4, 4] = 2
    return h
