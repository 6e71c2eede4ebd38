"""HS100: problem 100 of Hock and Schittkowski, Test Examples for Nonlinear Programming Codes (1981).

This is a reconstruction of the paper's HS100*, of which only n = 10 and m = 3 are known. Inequalities
1, 2 and 4 become g(x) − z² = 0, with the slacks x8, x9 and x10 starting at 1.
Otherwise it follows CUTEst's HS100.SIF.
"""

import numpy as np

from csf_bench.problem import Matrix, Vector

x0 = [1, 2, 0, 4, 0, 1, 1, 1, 1, 1]
optimum = 680.6300574

# CUTEst's value for the book's 3.
WEIGHT = 1 / 0.3333333333


def objective(x: Vector) -> float:
    x1, x2, x3, x4, x5, x6, x7, _, _, _ = x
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
    x1, x2, x3, x4, x5, x6, x7, x8, x9, x10 = x
    return np.array(
        [
            127 - 2 * x1**2 - 3 * x2**4 - x3 - 4 * x4**2 - 5 * x5 - x8**2,
            282 - 7 * x1 - 3 * x2 - 10 * x3**2 - x4 + x5 - x9**2,
            -4 * x1**2 - x2**2 + 3 * x1 * x2 - 2 * x3**2 - 5 * x6 + 11 * x7 - x10**2,
        ]
    )


def gradient(x: Vector) -> Vector:
    x1, x2, x3, x4, x5, x6, x7, _, _, _ = x
    return np.array(
        [
            2 * x1 - 20,
            10 * x2 - 120,
            4 * x3**3,
            WEIGHT * (2 * x4 - 22),
            60 * x5**5,
            14 * x6 - 4 * x7 - 10,
            -4 * x6 + 4 * x7**3 - 8,
            0,
            0,
            0,
        ]
    )


def jacobian(x: Vector) -> Matrix:
    x1, x2, x3, x4, _, _, _, x8, x9, x10 = x
    return np.array(
        [
            [-4 * x1, -12 * x2**3, -1, -8 * x4, -5, 0, 0, -2 * x8, 0, 0],
            [-7, -3, -20 * x3, -1, 1, 0, 0, 0, -2 * x9, 0],
            [-8 * x1 + 3 * x2, 3 * x1 - 2 * x2, -4 * x3, 0, 0, -5, 11, 0, 0, -2 * x10],
        ]
    )


def hessian(x: Vector, y: Vector) -> Matrix:
    _, x2, x3, _, x5, _, x7, _, _, _ = x
    y1, y2, y3 = y
    h = np.zeros((10, 10))
    h[0, 0] = -4 * y1 - 8 * y3 + 2
    h[0, 1] = h[1, 0] = 3 * y3
    h[1, 1] = -36 * x2**2 * y1 - 2 * y3 + 10
    h[2, 2] = 12 * x3**2 - 20 * y2 - 4 * y3
    h[3, 3] = 2 * WEIGHT - 8 * y1
    h[4, 4] = 300 * x5**4
    h[5, 5] = 14
    h[5, 6] = h[6, 5] = -4
    h[6, 6] = 12 * x7**2
    h[7, 7] = -2 * y1
    h[8, 8] = -2 * y2
    h[9, 9] = -2 * y3
    return h
