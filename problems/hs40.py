"""HS40: problem 40 of Hock and Schittkowski, Test Examples for Nonlinear Programming Codes (1981).

It follows CUTEst's HS40.SIF.
"""

import numpy as np

from csf_bench.problem import Matrix, Vector

x0 = [0.8, 0.8, 0.8, 0.8]
optimum = -0.25


def objective(x: Vector) -> float:
    x1, x2, x3, x4 = x
    return -x1 * x2 * x3 * x4


def constraints(x: Vector) -> Vector:
    x1, x2, x3, x4 = x
    return np.array([x1**3 + x2**2 - 1, x1**2 * x4 - x3, x4**2 - x2])


def gradient(x: Vector) -> Vector:
    x1, x2, x3, x4 = x
    return np.array([-x2 * x3 * x4, -x1 * x3 * x4, -x1 * x2 * x4, -x1 * x2 * x3])


def jacobian(x: Vector) -> Matrix:
    x1, x2, _, x4 = x
    return np.array([[3 * x1**2, 2 * x2, 0, 0], [2 * x1 * x4, 0, -1, x1**2], [0, -1, 0, 2 * x4]])


def hessian(x: Vector, y: Vector) -> Matrix:
    x1, x2, x3, x4 = x
    y1, y2, y3 = y
    h = np.zeros((4, 4))
    h[0, 0] = 6 * x1 * y1 + 2 * x4 * y2
    h[0, 1] = h[1, 0] = -x3 * x4
    h[0, 2] = h[2, 0] = -x2 * x4
    h[0, 3] = h[3, 0] = 2 * x1 * y2 - x2 * x3
    h[1, 1] = 2 * y1
    h[1, 2] = h[2, 1] = -x1 * x4
    h[1, 3] = h[3, 1] = -x1 * x3
    h[2, 3] = h[3, 2] = -x1 * x2
    h[3, 3] = 2 * y3
    return h
