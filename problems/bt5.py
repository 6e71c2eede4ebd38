"""BT5: problem 5 of Boggs and Tolle, SIAM J. Numer. Anal. 26 (1989).

It follows CUTEst's BT5.SIF.
"""

import numpy as np

from csf_bench.problem import Matrix, Vector

x0 = [2, 2, 2]
optimum = 961.7151721


def objective(x: Vector) -> float:
    x1, x2, x3 = x
    return 1000 - x1**2 - 2 * x2**2 - x3**2 - x1 * x2 - x1 * x3


def constraints(x: Vector) -> Vector:
    x1, x2, x3 = x
    return np.array([x1**2 + x2**2 + x3**2 - 25, 8 * x1 + 14 * x2 + 7 * x3 - 56])


def gradient(x: Vector) -> Vector:
    x1, x2, x3 = x
    return np.array([-2 * x1 - x2 - x3, -x1 - 4 * x2, -x1 - 2 * x3])


def jacobian(x: Vector) -> Matrix:
    x1, x2, x3 = x
    return np.array([[2 * x1, 2 * x2, 2 * x3], [8, 14, 7]])


def hessian(x: Vector, y: Vector) -> Matrix:
    y1, _ = y
    h = np.zeros((3, 3))
    h[0, 0] = 2 * y1 - 2
    h[0, 1] = h[1, 0] = -1
    h[0, 2] = h[2, 0] = -1
    h[1, 1] = 2 * y1 - 4
    h[2, 2] = 2 * y1 - 2
    return h
