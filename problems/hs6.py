"""HS6: problem 6 of Hock and Schittkowski, Test Examples for Nonlinear Programming Codes (1981).

It follows CUTEst's HS6.SIF.
"""

import numpy as np

from csf_bench.problem import Matrix, Vector

x0 = [-1.2, 1]
optimum = 0.0


def objective(x: Vector) -> float:
    x1, _ = x
    return (1 - x1) ** 2


def constraints(x: Vector) -> Vector:
    x1, x2 = x
    return np.array([10 * (x2 - x1**2)])


def gradient(x: Vector) -> Vector:
    x1, _ = x
    return np.array([2 * x1 - 2, 0])


def jacobian(x: Vector) -> Matrix:
    x1, _ = x
    return np.array([[-20 * x1, 10]])


def hessian(x: Vector, y: Vector) -> Matrix:
    (y1,) = y
    h = np.zeros((2, 2))
    h[0, 0] = 2 - 20 * y1
    return h
