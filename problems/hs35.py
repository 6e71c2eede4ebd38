"""HS35: problem 35 of Hock and Schittkowski, Test Examples for Nonlinear Programming Codes (1981).

It follows CUTEst's HS35.SIF.
"""

import numpy as np

from csf_bench.problem import Matrix, Vector

x0 = [0.5, 0.5, 0.5]
bounds = [(0, None)] * 3
constraint_bounds = [(0, None)]
optimum = 1 / 9


def objective(x: Vector) -> float:
    x1, x2, x3 = x
    return 9 - 8 * x1 - 6 * x2 - 4 * x3 + 2 * x1**2 + 2 * x2**2 + x3**2 + 2 * x1 * x2 + 2 * x1 * x3


def constraints(x: Vector) -> Vector:
    x1, x2, x3 = x
    return np.array([3 - x1 - x2 - 2 * x3])


def gradient(x: Vector) -> Vector:
    x1, x2, x3 = x
    return np.array([4 * x1 + 2 * x2 + 2 * x3 - 8, 2 * x1 + 4 * x2 - 6, 2 * x1 + 2 * x3 - 4])


def jacobian(x: Vector) -> Matrix:
    return np.array([[-1, -1, -2]])


def hessian(x: Vector, y: Vector) -> Matrix:
    return np.array([[4, 2, 2], [2, 4, 0], [2, 0, 2]])
