"""HS28: problem 28 of Hock and Schittkowski, Test Examples for Nonlinear Programming Codes (1981).

It follows CUTEst's HS28.SIF.
"""

import numpy as np

from csf_bench.problem import Matrix, Vector

x0 = [-4, 1, 1]
optimum = 0.0


def objective(x: Vector) -> float:
    x1, x2, x3 = x
    return (x1 + x2) ** 2 + (x2 + x3) ** 2


def constraints(x: Vector) -> Vector:
    x1, x2, x3 = x
    return np.array([x1 + 2 * x2 + 3 * x3 - 1])


def gradient(x: Vector) -> Vector:
    x1, x2, x3 = x
    return np.array([2 * x1 + 2 * x2, 2 * x1 + 4 * x2 + 2 * x3, 2 * x2 + 2 * x3])


def jacobian(x: Vector) -> Matrix:
    return np.array([[1, 2, 3]], dtype=float)


def hessian(x: Vector, y: Vector) -> Matrix:
    h = np.zeros((3, 3))
    h[0, 0] = 2
    h[0, 1] = h[1, 0] = 2
    h[1, 1] = 4
    h[1, 2] = h[2, 1] = 2
    h[2, 2] = 2
    return h
