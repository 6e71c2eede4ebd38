"""HS100LNP: problem 100 of Hock and Schittkowski, Test Examples for Nonlinear Programming Codes (1981).

The two inequalities that are active at the solution are equalities here.
It follows CUTEst's HS100LNP.SIF.
"""

import numpy as np

from csf_bench.problem import Matrix, Vector

x0 = [1, 2, 0, 4, 0, 1, 1]
optimum = 680.6300574

# CUTEst's value for the book's 3.
WEIGHT = 1 / 0.3333333333


def objective(x: Vector) -> float:
    x1, x2, x3, x4, x5, x6, x7 = x
    return (
        (x1 - 10) ** 2
        + 5 * (x2 - 12) ** 2
        + x3**4
        + WEIGHT * (x4 - 11) ** 2
        + 10 * x5**6
        + 7 * x6**2
        + x7**4
        - 4 * x6 * x7
        - 10 * x6
        - 8 * x7
    )


def constraints(x: Vector) -> Vector:
    x1, x2, x3, x4, x5, x6, x7 = x
    return np.array(
        [
            127 - 2 * x1**2 - 3 * x2**4 - x3 - 4 * x4**2 - 5 * x5,
            -4 * x1**2 - x2**2 + 3 * x1 * x2 - 2 * x3**2 - 5 * x6 + 11 * x7,
        ]
    )


def gradient(x: Vector) -> Vector:
    x1, x2, x3, x4, x5, x6, x7 = x
    return np.array(
        [
            2 * x1 - 20,
            10 * x2 - 120,
            4 * x3**3,
            WEIGHT * (2 * x4 - 22),
            60 * x5**5,
            14 * x6 - 4 * x7 - 10,
            -4 * x6 + 4 * x7**3 - 8,
        ]
    )


def jacobian(x: Vector) -> Matrix:
    x1, x2, x3, x4, _, _, _ = x
    return np.array(
        [
            [-4 * x1, -12 * x2**3, -1, -8 * x4, -5, 0, 0],
            [-8 * x1 + 3 * x2, 3 * x1 - 2 * x2, -4 * x3, 0, 0, -5, 11],
        ]
    )


def hessian(x: Vector, y: Vector) -> Matrix:
    _, x2, x3, _, x5, _, x7 = x
    y1, y2 = y
    h = np.zeros((7, 7))
    h[0, 0] = -4 * y1 - 8 * y2 + 2
    h[0, 1] = h[1, 0] = 3 * y2
    h[1, 1] = -36 * x2**2 * y1 - 2 * y2 + 10
    h[2, 2] = 12 * x3**2 - 4 * y2
    h[3, 3] = 2 * WEIGHT - 8 * y1
    h[4, 4] = 300 * x5**4
    h[5, 5] = 14
    h[5, 6] = h[6, 5] = -4
    h[6, 6] = 12 * x7**2
    return h
