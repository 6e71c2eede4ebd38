"""BT8: problem 8 of Boggs and Tolle, SIAM J. Numer. Anal. 26 (1989).

It follows CUTEst's BT8.SIF.
"""

import numpy as np

from csf_bench.problem import Matrix, Vector

x0 = [1, 1, 1, 0, 0]
optimum = 1.0


def objective(x: Vector) -> float:
    x1, x2, x3, _, _ = x
    return x1**2 + x2**2 + x3**2


def constraints(x: Vector) -> Vector:
    x1, x2, _, x4, x5 = x
    return np.array([x1 + x2**2 - x4**2 - 1, x1**2 + x2**2 - x5**2 - 1])


def gradient(x: Vector) -> Vector:
    x1, x2, x3, _, _ = x
    return np.array([2 * x1, 2 * x2, 2 * x3, 0, 0])


def jacobian(x: Vector) -> Matrix:
    x1, x2, _, x4, x5 = x
    return np.array([[1, 2 * x2, 0, -2 * x4, 0], [2 * x1, 2 * x2, 0, 0, -2 * x5]])


def hessian(x: Vector, y: Vector) -> Matrix:
    y1, y2 = y
    h = np.zeros((5, 5))
    h[0, 0] = 2 * y2 + 2
    h[1, 1] = 2 * y1 + 2 * y2 + 2
    h[2, 2] = 2
    h[3, 3] = -2 * y1
    h[4, 4] = -2 * y2
    return h
