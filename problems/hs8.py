"""HS8: problem 8 of Hock and Schittkowski, Test Examples for Nonlinear Programming Codes (1981).

It follows CUTEst's HS8.SIF.
"""

import numpy as np

from csf_bench.problem import Matrix, Vector

x0 = [2, 1]
optimum = -1.0


def objective(x: Vector) -> float:
    return -1.0


def constraints(x: Vector) -> Vector:
    x1, x2 = x
    return np.array([x1**2 + x2**2 - 25, x1 * x2 - 9])


def gradient(x: Vector) -> Vector:
    return np.array([0, 0], dtype=float)


def jacobian(x: Vector) -> Matrix:
    x1, x2 = x
    return np.array([[2 * x1, 2 * x2], [x2, x1]])


def hessian(x: Vector, y: Vector) -> Matrix:
    y1, y2 = y
    h = np.zeros((2, 2))
    h[0, 0] = 2 * y1
    h[0, 1] = h[1, 0] = y2
    h[1, 1] = 2 * y1
    return h
