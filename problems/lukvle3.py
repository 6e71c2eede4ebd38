"""LUKVLE3: the chained Powell singular function with two trigonometric-exponential constraints.

Problem 5.3 of Lukšan and Vlček, Technical Report 767, Czech Academy of Sciences (1999).
It follows CUTEst's LUKVLE3.SIF, with N variables.
"""

import numpy as np
from scipy.sparse import coo_array

from csf_bench.problem import Matrix, Vector

sizes = {"N": range(4, 1_000_001)}

# Each term is weight·(p·x[i + first] + q·x[i + second])^power, summed over the even i.
TERMS = [
    # weight, power, first, p, second, q
    (1, 2, 0, 1, 1, 10),
    (5, 2, 2, 1, 3, -1),
    (1, 4, 1, 1, 2, -2),
    (10, 4, 0, 1, 3, -1),
]


def start(N: int = 10) -> Vector:
    return np.resize([3.0, -1.0, 0.0, 1.0], N)


x0 = start()


def objective(x: Vector) -> float:
    i = np.arange(0, x.size - 3, 2)
    return float(sum(w * np.sum((p * x[i + j] + q * x[i + k]) ** e) for w, e, j, p, k, q in TERMS))


def constraints(x: Vector) -> Vector:
    a, b, u, v = x[0], x[1], x[-2], x[-1]
    return np.array([3 * a**3 + 2 * b + np.sin(a - b) * np.sin(a + b) - 5, 4 * u - u * np.exp(u - v) - 3])


def gradient(x: Vector) -> Vector:
    i = np.arange(0, x.size - 3, 2)
    g = np.zeros(x.size)
    for w, e, j, p, k, q in TERMS:
        slope = w * e * (p * x[i + j] + q * x[i + k]) ** (e - 1)
        g[i + j] += p * slope
        g[i + k] += q * slope
    return g


def jacobian(x: Vector) -> Matrix:
    n, a, b, u, growth = x.size, x[0], x[1], x[-2], np.exp(x[-2] - x[-1])
    values = [9 * a**2 + np.sin(2 * a), 2 - np.sin(2 * b), 4 - (1 + u) * growth, u * growth]
    return coo_array((values, ([0, 0, 1, 1], [0, 1, n - 2, n - 1])), shape=(2, n))


def hessian(x: Vector, y: Vector) -> Matrix:
    n, a, b, u, growth = x.size, x[0], x[1], x[-2], np.exp(x[-2] - x[-1])
    rows = [np.array([0, 1, n - 2, n - 2, n - 1, n - 1])]
    columns = [np.array([0, 1, n - 2, n - 1, n - 2, n - 1])]
    values = [
        y[0] * np.array([18 * a + 2 * np.cos(2 * a), -2 * np.cos(2 * b)]),
        y[1] * growth * np.array([-2 - u, 1 + u, 1 + u, -u]),
    ]
    i = np.arange(0, n - 3, 2)
    for w, e, j, p, k, q in TERMS:
        curvature = w * e * (e - 1) * (p * x[i + j] + q * x[i + k]) ** (e - 2)
        rows += [i + j, i + j, i + k, i + k]
        columns += [i + j, i + k, i + j, i + k]
        values += [p * p * curvature, p * q * curvature, p * q * curvature, q * q * curvature]
    return coo_array((np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))), shape=(n, n))
