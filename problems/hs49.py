"""HS49: problem 49 of Hock and Schittkowski, Test Examples for Nonlinear Programming Codes (1981).

It follows CUTEst's HS49.SIF.
"""

import numpy as np

from csf_bench.problem import Matrix, Vector

x0 = [10, 7, 2, -3, 0.8]
optimum = 0.0


def objective(x: Vector) -> float:
    x1, x2, x3, x4, x5 = x
    return (x1 - x2) ** 2 + (x3 - 1) ** 2 + (x4 - 1) ** 4 + (x5 - 1) ** 6


def constraints(x: Vector) -> Vector:
    x1, x2, x3, x4, x5 = x
    return np.array([x1 + x2 + x3 + 4 * x4 - 7, x3 + 5 * x5 - 6])


def gradient(x: Vector) -> Vector:
    x1, x2, x3, x4, x5 = x
    return np.array([2 * x1 - 2 * x2, -2 * x1 + 2 * x2, 2 * x3 - 2, 4 * (x4 - 1) ** 3, 6 * (x5 - 1) ** 5])


def jacobian(x: Vector) -> Matrix:
    return np.array([[1, 1, 1, 4, 0], [0, 0, 1, 0, 5]], dtype=float)


def hessian(x: Vector, y: Vector) -> Matrix:
    _, _, _, x4, x5 = x
    h = np.zeros((5, 5))
    h[0, 0] = 2
    h[0, 1] = h[1, 0] = -2
    h[1, 1] = 2
    h[2, 2] = 2
    h[3, 3] = 12 * (x4 - 1) ** 2
    h[4, 4] = 30 * (x5 - 1) ** 4
    return h
