"""HS21: problem 21 of Hock and Schittkowski, Test Examples for Nonlinear Programming Codes (1981).

It follows CUTEst's HS21.SIF.
"""

import numpy as np

from csf_bench.problem import Matrix, Vector

x0 = [-1, -1]
bounds = [(2, 50), (-50, 50)]
constraint_bounds = [(0, None)]
optimum = -99.96


def objective(x: Vector) -> float:
    x1, x2 = x
    return 0.01 * x1**2 + x2**2 - 100


def constraints(x: Vector) -> Vector:
    x1, x2 = x
    return np.array([10 * x1 - x2 - 10])


def gradient(x: Vector) -> Vector:
    x1, x2 = x
    return np.array([0.02 * x1, 2 * x2])


def jacobian(x: Vector) -> Matrix:
    return np.array([[10, -1]])


def hessian(x: Vector, y: Vector) -> Matrix:
    return np.diag([0.02, 2])
