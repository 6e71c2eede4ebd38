"""BT1: problem 1 of Boggs and Tolle, SIAM J. Numer. Anal. 26 (1989).

It follows CUTEst's BT1.SIF.
"""

import numpy as np

from csf_bench.problem import Matrix, Vector

x0 = [0.08, 0.06]
optimum = -1.0


def objective(x: Vector) -> float:
    x1, x2 = x
    return 100 * (x1**2 + x2**2 - 1) - x1


def constraints(x: Vector) -> Vector:
    x1, x2 = x
    return np.array([x1**2 + x2**2 - 1])


def gradient(x: Vector) -> Vector:
    x1, x2 = x
    return np.array([200 * x1 - 1, 200 * x2])


def jacobian(x: Vector) -> Matrix:
    x1, x2 = x
    return np.array([[2 * x1, 2 * x2]])


def hessian(x: Vector, y: Vector) -> Matrix:
    (y1,) = y
    h = np.zeros((2, 2))
    h[0, 0] = 2 * y1 + 200
    h[1, 1] = 2 * y1 + 200
    return h
