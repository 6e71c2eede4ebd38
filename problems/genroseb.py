"""GENROSEB: the generalised Rosenbrock function, with bounds alone.

Problem 5 of Nash, SIAM Journal on Numerical Analysis 21 (1984), 770-788.
It follows CUTEst's GENROSEB.SIF, with N variables.
"""

import numpy as np
from scipy.sparse import diags_array

from csf_bench.problem import Matrix, Vector

sizes = {"N": range(2, 1_000_001)}
bounds = [(0.2, 0.5)]


def start(N: int = 10) -> Vector:
    return np.arange(1, N + 1) / (N + 1)


x0 = start()


def objective(x: Vector) -> float:
    return float(1 + np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (x[1:] - 1) ** 2))


def gradient(x: Vector) -> Vector:
    valley = x[1:] - x[:-1] ** 2
    return np.append(-400 * x[:-1] * valley, 0) + np.append(0, 200 * valley + 2 * (x[1:] - 1))


def hessian(x: Vector, y: Vector) -> Matrix:
    diagonal, beside = np.append(1200 * x[:-1] ** 2 - 400 * x[1:], 0), -400 * x[:-1]
    diagonal[1:] += 202
    return diags_array([beside, diagonal, beside], offsets=[-1, 0, 1])
