"""HS60: problem 60 of Hock and Schittkowski, Test Examples for Nonlinear Programming Codes (1981).

This is the paper's HS60*: the bounds of ±10, which are inactive at the solution, are dropped.
Otherwise it follows CUTEst's HS60.SIF.
"""

import numpy as np

from csf_bench.problem import Matrix, Vector

x0 = [2, 2, 2]
optimum = 0.03256820


def objective(x: Vector) -> float:
    x1, x2, x3 = x
    return (x1 - 1) ** 2 + (x1 - x2) ** 2 + (x2 - x3) ** 4


def constraints(x: Vector) -> Vector:
    x1, x2, x3 = x
    return np.array([x1 * (1 + x2**2) + x3**4 - 8.242640687])


def gradient(x: Vector) -> Vector:
    x1, x2, x3 = x
    return np.array([4 * x1 - 2 * x2 - 2, -2 * x1 + 2 * x2 + 4 * (x2 - x3) ** 3, -4 * (x2 - x3) ** 3])


def jacobian(x: Vector) -> Matrix:
    x1, x2, x3 = x
    return np.array([[x2**2 + 1, 2 * x1 * x2, 4 * x3**3]])


def hessian(x: Vector, y: Vector) -> Matrix:
    x1, x2, x3 = x
    (y1,) = y
    h = np.zeros((3, 3))
    h[0, 0] = 4
    h[0, 1] = h[1, 0] = 2 * x2 * y1 - 2
    h[1, 1] = 2 * x1 * y1 + 12 * (x2 - x3) ** 2 + 2
    h[1, 2] = h[2, 1] = -12 * (x2 - x3) ** 2
    h[2, 2] = 12 * x3**2 * y1 + 12 * (x2 - x3) ** 2
    return h
