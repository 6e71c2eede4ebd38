"""HS71: problem 71 of Hock and Schittkowski, Test Examples for Nonlinear Programming Codes (1981).

It follows CUTEst's HS71.SIF.
"""

import numpy as np

from csf_bench.problem import Matrix, Vector

x0 = [1, 5, 5, 1]
bounds = [(1, 5)] * 4
constraint_bounds = [(0, 0), (0, None)]
optimum = 17.0140173


def objective(x: Vector) -> float:
    x1, x2, x3, x4 = x
    return x1 * x4 * (x1 + x2 + x3) + x3


def constraints(x: Vector) -> Vector:
    x1, x2, x3, x4 = x
    return np.array([x1**2 + x2**2 + x3**2 + x4**2 - 40, x1 * x2 * x3 * x4 - 25])


def gradient(x: Vector) -> Vector:
    x1, x2, x3, x4 = x
    return np.array([x4 * (2 * x1 + x2 + x3), x1 * x4, x1 * x4 + 1, x1 * (x1 + x2 + x3)])


def jacobian(x: Vector) -> Matrix:
    x1, x2, x3, x4 = x
    return np.array([2 * x, [x2 * x3 * x4, x1 * x3 * x4, x1 * x2 * x4, x1 * x2 * x3]])


def hessian(x: Vector, y: Vector) -> Matrix:
    x1, x2, x3, x4 = x
    y1, y2 = y
    h = np.diag([2 * x4 + 2 * y1, 2 * y1, 2 * y1, 2 * y1])
    h[0, 1] = h[1, 0] = x4 + y2 * x3 * x4
    h[0, 2] = h[2, 0] = x4 + y2 * x2 * x4
    h[0, 3] = h[3, 0] = 2 * x1 + x2 + x3 + y2 * x2 * x3
    h[1, 2] = h[2, 1] = y2 * x1 * x4
    h[1, 3] = h[3, 1] = x1 + y2 * x1 * x3
    h[2, 3] = h[3, 2] = x1 + y2 * x1 * x2
    return h
