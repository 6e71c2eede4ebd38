"""BT9: problem 9 of Boggs and Tolle, SIAM J. Numer. Anal. 26 (1989).

It follows CUTEst's BT9.SIF.
"""

import numpy as np

from csf_bench.problem import Matrix, Vector

x0 = [2, 2, 2, 2]
optimum = -1.0


def objective(x: Vector) -> float:
    x1, _, _, _ = x
    return -x1


def constraints(x: Vector) -> Vector:
    x1, x2, x3, x4 = x
    return np.array([x2 - x1**3 - x3**2, x1**2 - x2 - x4**2])


def gradient(x: Vector) -> Vector:
    return np.array([-1, 0, 0, 0], dtype=float)


def jacobian(x: Vector) -> Matrix:
    x1, _, x3, x4 = x
    return np.array([[-3 * x1**2, 1, -2 * x3, 0], [2 * x1, -1, 0, -2 * x4]])


def hessian(x: Vector, y: Vector) -> Matrix:
    x1, _, _, _ = x
    y1, y2 = y
    h = np.zeros((4, 4))
    h[0, 0] = -6 * x1 * y1 + 2 * y2
    h[2, 2] = -2 * y1
    h[3, 3] = -2 * y2
    return h
