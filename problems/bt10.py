"""BT10: problem 10 of Boggs and Tolle, SIAM J. Numer. Anal. 26 (1989).

It follows CUTEst's BT10.SIF.
"""

import numpy as np

from csf_bench.problem import Matrix, Vector

x0 = [2, 2]
optimum = -1.0


def objective(x: Vector) -> float:
    x1, _ = x
    return -x1


def constraints(x: Vector) -> Vector:
    x1, x2 = x
    return np.array([x2 - x1**3, x1**2 - x2])


def gradient(x: Vector) -> Vector:
    return np.array([-1, 0], dtype=float)


def jacobian(x: Vector) -> Matrix:
    x1, _ = x
    return np.array([[-3 * x1**2, 1], [2 * x1, -1]])


def hessian(x: Vector, y: Vector) -> Matrix:
    x1, _ = x
    y1, y2 = y
    h = np.zeros((2, 2))
    h[0, 0] = -6 * x1 * y1 + 2 * y2
    return h
