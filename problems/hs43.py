"""HS43: problem 43 of Hock and Schittkowski, Test Examples for Nonlinear Programming Codes (1981).

It follows CUTEst's HS43.SIF.
"""

import numpy as np

from csf_bench.problem import Matrix, Vector

x0 = [0, 0, 0, 0]
constraint_bounds = [(0, None)] * 3
optimum = -44


def objective(x: Vector) -> float:
    x1, x2, x3, x4 = x
    return x1**2 + x2**2 + 2 * x3**2 + x4**2 - 5 * x1 - 5 * x2 - 21 * x3 + 7 * x4


def constraints(x: Vector) -> Vector:
    x1, x2, x3, x4 = x
    return np.array(
        [
            8 - x1**2 - x2**2 - x3**2 - x4**2 - x1 + x2 - x3 + x4,
            10 - x1**2 - 2 * x2**2 - x3**2 - 2 * x4**2 + x1 + x4,
            5 - 2 * x1**2 - x2**2 - x3**2 - 2 * x1 + x2 + x4,
        ]
    )


def gradient(x: Vector) -> Vector:
    x1, x2, x3, x4 = x
    return np.array([2 * x1 - 5, 2 * x2 - 5, 4 * x3 - 21, 2 * x4 + 7])


def jacobian(x: Vector) -> Matrix:
    x1, x2, x3, x4 = x
    return np.array(
        [
            [-2 * x1 - 1, 1 - 2 * x2, -2 * x3 - 1, 1 - 2 * x4],
            [1 - 2 * x1, -4 * x2, -2 * x3, 1 - 4 * x4],
            [-4 * x1 - 2, 1 - 2 * x2, -2 * x3, 1],
        ]
    )


def hessian(x: Vector, y: Vector) -> Matrix:
    return np.diag([2, 2, 4, 2] - y @ np.array([[2, 2, 2, 2], [2, 4, 2, 4], [4, 2, 2, 0]]))
