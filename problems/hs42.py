"""HS42: problem 42 of Hock and Schittkowski, Test Examples for Nonlinear Programming Codes (1981).

It follows CUTEst's HS42.SIF.
"""

import numpy as np
from numpy import sqrt

from csf_bench.problem import Matrix, Vector

x0 = [1, 1, 1, 1]
optimum = 28 - 10 * sqrt(2)


def objective(x: Vector) -> float:
    x1, x2, x3, x4 = x
    return (x1 - 1) ** 2 + (x2 - 2) ** 2 + (x3 - 3) ** 2 + (x4 - 4) ** 2


def constraints(x: Vector) -> Vector:
    x1, _, x3, x4 = x
    return np.array([x1 - 2, x3**2 + x4**2 - 2])


def gradient(x: Vector) -> Vector:
    x1, x2, x3, x4 = x
    return np.array([2 * x1 - 2, 2 * x2 - 4, 2 * x3 - 6, 2 * x4 - 8])


def jacobian(x: Vector) -> Matrix:
    _, _, x3, x4 = x
    return np.array([[1, 0, 0, 0], [0, 0, 2 * x3, 2 * x4]])


def hessian(x: Vector, y: Vector) -> Matrix:
    _, y2 = y
    h = np.zeros((4, 4))
    h[0, 0] = 2
    h[1, 1] = 2
    h[2, 2] = 2 * y2 + 2
    h[3, 3] = 2 * y2 + 2
    return h
