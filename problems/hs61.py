"""HS61: problem 61 of Hock and Schittkowski, Test Examples for Nonlinear Programming Codes (1981).

It follows CUTEst's HS61.SIF.
"""

import numpy as np

from csf_bench.problem import Matrix, Vector

x0 = [0, 0, 0]
optimum = -143.6461422


def objective(x: Vector) -> float:
    x1, x2, x3 = x
    return 4 * x1**2 + 2 * x2**2 + 2 * x3**2 - 33 * x1 + 16 * x2 - 24 * x3


def constraints(x: Vector) -> Vector:
    x1, x2, x3 = x
    return np.array([3 * x1 - 2 * x2**2 - 7, 4 * x1 - x3**2 - 11])


def gradient(x: Vector) -> Vector:
    x1, x2, x3 = x
    return np.array([8 * x1 - 33, 4 * x2 + 16, 4 * x3 - 24])


def jacobian(x: Vector) -> Matrix:
    _, x2, x3 = x
    return np.array([[3, -4 * x2, 0], [4, 0, -2 * x3]])


def hessian(x: Vector, y: Vector) -> Matrix:
    y1, y2 = y
    h = np.zeros((3, 3))
    h[0, 0] = 8
    h[1, 1] = 4 - 4 * y1
    h[2, 2] = 4 - 2 * y2
    return h
