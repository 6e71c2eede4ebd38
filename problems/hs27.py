"""HS27: problem 27 of Hock and Schittkowski, Test Examples for Nonlinear Programming Codes (1981).

It follows CUTEst's HS27.SIF.
"""

import numpy as np

from csf_bench.problem import Matrix, Vector

x0 = [2, 2, 2]
optimum = 0.04


def objective(x: Vector) -> float:
    x1, x2, _ = x
    return (x1 - 1) ** 2 / 100 + (x2 - x1**2) ** 2


def constraints(x: Vector) -> Vector:
    x1, _, x3 = x
    return np.array([x1 + x3**2 + 1])


def gradient(x: Vector) -> Vector:
    x1, x2, _ = x
    return np.array([4 * x1 * (x1**2 - x2) + x1 / 50 - 1 / 50, -2 * x1**2 + 2 * x2, 0])


def jacobian(x: Vector) -> Matrix:
    _, _, x3 = x
    return np.array([[1, 0, 2 * x3]])


def hessian(x: Vector, y: Vector) -> Matrix:
    x1, x2, _ = x
    (y1,) = y
    h = np.zeros((3, 3))
    h[0, 0] = 4 * (3 * x1**2 - x2) + 1 / 50
    h[0, 1] = h[1, 0] = -4 * x1
    h[1, 1] = 2
    h[2, 2] = 2 * y1
    return h
