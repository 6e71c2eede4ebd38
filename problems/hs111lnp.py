"""HS111LNP: problem 111 of Hock and Schittkowski, Test Examples for Nonlinear Programming Codes (1981).

A chemical equilibrium, in the logarithms of the amounts. It follows CUTEst's HS111.SIF, without the bounds.
"""

import numpy as np

from csf_bench.problem import Matrix, Vector

x0 = [-2.3] * 10
optimum = -47.76109086

FREE_ENERGIES = -np.array([6.089, 17.164, 34.054, 5.914, 24.721, 14.986, 24.1, 10.708, 26.662, 22.179])
# The atoms of each element in each compound, and in the whole mixture.
ATOMS = np.array(
    [
        [1, 2, 2, 0, 0, 1, 0, 0, 0, 1],
        [0, 0, 0, 1, 2, 1, 1, 0, 0, 0],
        [0, 0, 1, 0, 0, 0, 1, 1, 2, 1],
    ]
)
TOTALS = np.array([2, 1, 1])


def objective(x: Vector) -> float:
    return float(gradient(x).sum())


def constraints(x: Vector) -> Vector:
    return ATOMS @ np.exp(x) - TOTALS


def gradient(x: Vector) -> Vector:
    """Each entry is also one term of the objective."""
    amounts = np.exp(x)
    return amounts * (FREE_ENERGIES + x - np.log(amounts.sum()))


def jacobian(x: Vector) -> Matrix:
    return ATOMS * np.exp(x)


def hessian(x: Vector, y: Vector) -> Matrix:
    amounts = np.exp(x)
    diagonal = gradient(x) + amounts * (1 + y @ ATOMS)
    return np.diag(diagonal) - np.outer(amounts, amounts) / amounts.sum()
