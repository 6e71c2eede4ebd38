"""HS7: problem 7 of Hock and Schittkowski, Test Examples for Nonlinear Programming Codes (1981).

It follows CUTEst's HS7.SIF.
"""

import numpy as np
from numpy import log, sqrt

from csf_bench.problem import Matrix, Vector

x0 = [2, 2]
optimum = -sqrt(3)


def objective(x: Vector) -> float:
    x1, x2 = x
    return log(1 + x1**2) - x2


def constraints(x: Vector) -> Vector:
    x1, x2 = x
    return np.array([(1 + x1**2) ** 2 + x2**2 - 4])


def gradient(x: Vector) -> Vector:
    x1, _ = x
    return np.array([2 * x1 / (x1**2 + 1), -1])


def jacobian(x: Vector) -> Matrix:
    x1, x2 = x
    return np.array([[4 * x1 * (x1**2 + 1), 2 * x2]])


def hessian(x: Vector, y: Vector) -> Matrix:
    x1, _ = x
    (y1,) = y
    h = np.zeros((2, 2))
    h[0, 0] = 4 * y1 * (3 * x1**2 + 1) + 2 * (-2 * x1**2 / (x1**2 + 1) + 1) / (x1**2 + 1)
    h[1, 1] = 2 * y1
    return h
