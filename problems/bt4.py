"""BT4: problem 4 of Boggs and Tolle, SIAM J. Numer. Anal. 26 (1989).

It follows CUTEst's BT4.SIF.
"""

import numpy as np

from csf_bench.problem import Matrix, Vector

x0 = [4.0382, -2.947, -0.09115]
optimum = -45.510551


def objective(x: Vector) -> float:
    x1, x2, _ = x
    return x1 - x2 + x2**3


def constraints(x: Vector) -> Vector:
    x1, x2, x3 = x
    return np.array([x1**2 + x2**2 + x3**2 - 25, x1 + x2 + x3 - 1])


def gradient(x: Vector) -> Vector:
    _, x2, _ = x
    return np.array([1, 3 * x2**2 - 1, 0])


def jacobian(x: Vector) -> Matrix:
    x1, x2, x3 = x
    return np.array([[2 * x1, 2 * x2, 2 * x3], [1, 1, 1]])


def hessian(x: Vector, y: Vector) -> Matrix:
    _, x2, _ = x
    y1, _ = y
    h = np.zeros((3, 3))
    h[0, 0] = 2 * y1
    h[1, 1] = 6 * x2 + 2 * y1
    h[2, 2] = 2 * y1
    return h
