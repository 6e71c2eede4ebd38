"""LUKVLE1: the chained Rosenbrock function with trigonometric-exponential constraints.

Problem 5.1 of Lukšan and Vlček, Technical Report 767, Czech Academy of Sciences (1999).
It follows CUTEst's LUKVLE1.SIF, with N variables and N − 2 constraints.
"""

import numpy as np
from scipy.sparse import diags_array

from csf_bench.problem import Matrix, Vector

sizes = {"N": range(3, 1_000_001)}


def start(N: int = 10) -> Vector:
    return np.resize([-1.2, 1.0], N)


x0 = start()


def objective(x: Vector) -> float:
    return float(np.sum(100 * (x[:-1] ** 2 - x[1:]) ** 2 + (x[:-1] - 1) ** 2))


def constraints(x: Vector) -> Vector:
    a, b, c = x[:-2], x[1:-1], x[2:]
    return 3 * b * b * b + 2 * c + np.sin(b - c) * np.sin(b + c) + 4 * b - a * np.exp(a - b) - 8


def gradient(x: Vector) -> Vector:
    valley = x[:-1] ** 2 - x[1:]
    g = np.zeros(x.size)
    g[:-1] = 400 * x[:-1] * valley + 2 * (x[:-1] - 1)
    g[1:] -= 200 * valley
    return g


def jacobian(x: Vector) -> Matrix:
    a, b, c = x[:-2], x[1:-1], x[2:]
    growth = np.exp(a - b)
    bands = [-(1 + a) * growth, 9 * b**2 + np.sin(2 * b) + 4 + a * growth, 2 - np.sin(2 * c)]
    return diags_array(bands, offsets=[0, 1, 2], shape=(x.size - 2, x.size))


def hessian(x: Vector, y: Vector) -> Matrix:
    a, b, c = x[:-2], x[1:-1], x[2:]
    growth = np.exp(a - b)
    diagonal = np.zeros(x.size)
    diagonal[:-1] = 1200 * x[:-1] ** 2 - 400 * x[1:] + 2
    diagonal[1:] += 200
    diagonal[:-2] -= y * (2 + a) * growth
    diagonal[1:-1] += y * (18 * b + 2 * np.cos(2 * b) - a * growth)
    diagonal[2:] -= 2 * y * np.cos(2 * c)
    beside = -400 * x[:-1]
    beside[:-1] += y * (1 + a) * growth
    return diags_array([beside, diagonal, beside], offsets=[-1, 0, 1])
