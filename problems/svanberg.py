"""SVANBERG: a structural design with bounds, and one inequality for each variable and its eight neighbours.

From Svanberg, International Journal for Numerical Methods in Engineering 24 (1987), 359-373.
It follows CUTEst's SVANBERG.SIF, with an even number N of variables on a ring.
"""

import numpy as np
from scipy.sparse import csr_array, diags_array

from csf_bench.problem import Indices, Matrix, Vector

sizes = {"N": range(10, 1_000_001, 2)}
bounds = [(-0.8, 0.8)]
constraint_bounds = [(None, 0)]

# Every term is 1 / (1 + sx). These are the s of the first constraint's neighbours; the next has the opposite.
SIGNS = np.array([1, -1, -1, 1, -1, -1, 1, -1, 1])


def start(N: int = 10) -> Vector:
    return np.zeros(N)


x0 = start()


def _objective_terms(x: Vector) -> tuple[Vector, Vector, Vector]:
    """The weight, the s and the value of each."""
    signs, place = np.resize([1.0, -1.0], x.size), np.arange(1, x.size + 1) / x.size
    return np.where(signs > 0, 1 + 2 * place, 5 - 3 * place), signs, 1 / (1 + signs * x)


def _constraint_terms(x: Vector) -> tuple[Indices, Matrix, Matrix]:
    """The variable, the s and the value of each, with one row for each constraint."""
    columns = (np.arange(x.size)[:, None] + np.arange(-4, 5)) % x.size
    signs = np.resize([1.0, -1.0], x.size)[:, None] * SIGNS
    return columns, signs, 1 / (1 + signs * x[columns])


def objective(x: Vector) -> float:
    weights, _, terms = _objective_terms(x)
    return float(weights @ terms)


def constraints(x: Vector) -> Vector:
    return _constraint_terms(x)[2].sum(axis=1) - 10 - 5 * np.arange(1, x.size + 1) / x.size


def gradient(x: Vector) -> Vector:
    weights, signs, terms = _objective_terms(x)
    return -weights * signs * terms**2


def jacobian(x: Vector) -> Matrix:
    columns, signs, terms = _constraint_terms(x)
    return csr_array(((-signs * terms**2).ravel(), columns.ravel(), 9 * np.arange(x.size + 1)))


def hessian(x: Vector, y: Vector) -> Matrix:
    (weights, _, own), (columns, _, terms) = _objective_terms(x), _constraint_terms(x)
    of_constraints = np.bincount(columns.ravel(), (y[:, None] * terms**3).ravel(), x.size)
    return diags_array(2 * (weights * own**3 + of_constraints))
