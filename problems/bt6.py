"""BT6: problem 6 of Boggs and Tolle, SIAM J. Numer. Anal. 26 (1989).

It follows CUTEst's BT6.SIF.
"""

import numpy as np
from numpy import cos, sin, sqrt

from csf_bench.problem import Matrix, Vector

x0 = [2, 2, 2, 2, 2]
optimum = 0.2770448


def objective(x: Vector) -> float:
    x1, x2, x3, x4, x5 = x
    return (x1 - 1) ** 2 + (x1 - x2) ** 2 + (x3 - 1) ** 2 + (x4 - 1) ** 4 + (x5 - 1) ** 6


def constraints(x: Vector) -> Vector:
    x1, x2, x3, x4, x5 = x
    return np.array([x1**2 * x4 + sin(x4 - x5) - 2 * sqrt(2), x2 + x3**4 * x2**2 - 8 - sqrt(2)])


def gradient(x: Vector) -> Vector:
    x1, x2, x3, x4, x5 = x
    return np.array([4 * x1 - 2 * x2 - 2, -2 * x1 + 2 * x2, 2 * x3 - 2, 4 * (x4 - 1) ** 3, 6 * (x5 - 1) ** 5])


def jacobian(x: Vector) -> Matrix:
    x1, x2, x3, x4, x5 = x
    return np.array(
        [
            [2 * x1 * x4, 0, 0, x1**2 + cos(x4 - x5), -cos(x4 - x5)],
            [0, 2 * x2 * x3**4 + 1, 4 * x2**2 * x3**3, 0, 0],
        ]
    )


def hessian(x: Vector, y: Vector) -> Matrix:
    x1, x2, x3, x4, x5 = x
    y1, y2 = y
    h = np.zeros((5, 5))
    h[0, 0] = 2 * x4 * y1 + 4
    h[0, 1] = h[1, 0] = -2
    h[0, 3] = h[3, 0] = 2 * x1 * y1
    h[1, 1] = 2 * x3**4 * y2 + 2
    h[1, 2] = h[2, 1] = 8 * x2 * x3**3 * y2
    h[2, 2] = 12 * x2**2 * x3**2 * y2 + 2
    h[3, 3] = -y1 * sin(x4 - x5) + 12 * (x4 - 1) ** 2
    h[3, 4] = h[4, 3] = y1 * sin(x4 - x5)
    h[4, 4] = -y1 * sin(x4 - x5) + 30 * (x5 - 1) ** 4
    return h
