"""BT12: problem 12 of Boggs and Tolle, SIAM J. Numer. Anal. 26 (1989).

It follows CUTEst's BT12.SIF.
"""

import numpy as np

from csf_bench.problem import Matrix, Vector

x0 = [15.811, 1.5811, 0, 15.083, 3.7164]
optimum = 6.18811881


def objective(x: Vector) -> float:
    x1, x2, _, _, _ = x
    return x1**2 / 100 + x2**2


def constraints(x: Vector) -> Vector:
    x1, x2, x3, x4, x5 = x
    return np.array([x1 + x2 - x3**2 - 25, x1**2 + x2**2 - x4**2 - 25, x1 - x5**2 - 2])


def gradient(x: Vector) -> Vector:
    x1, x2, _, _, _ = x
    return np.array([x1 / 50, 2 * x2, 0, 0, 0])


def jacobian(x: Vector) -> Matrix:
    x1, x2, x3, x4, x5 = x
    return np.array([[1, 1, -2 * x3, 0, 0], [2 * x1, 2 * x2, 0, -2 * x4, 0], [1, 0, 0, 0, -2 * x5]])


def hessian(x: Vector, y: Vector) -> Matrix:
    y1, y2, y3 = y
    h = np.zeros((5, 5))
    h[0, 0] = 2 * y2 + 1 / 50
    h[1, 1] = 2 * y2 + 2
    h[2, 2] = -2 * y1
    h[3, 3] = -2 * y2
    h[4, 4] = -2 * y3
    return h
