"""HS9: problem 9 of Hock and Schittkowski, Test Examples for Nonlinear Programming Codes (1981).

It follows CUTEst's HS9.SIF.
"""

import numpy as np
from numpy import cos, pi, sin

from csf_bench.problem import Matrix, Vector

x0 = [0, 0]
optimum = -0.5


def objective(x: Vector) -> float:
    x1, x2 = x
    return sin(pi * x1 / 12) * cos(pi * x2 / 16)


def constraints(x: Vector) -> Vector:
    x1, x2 = x
    return np.array([4 * x1 - 3 * x2])


def gradient(x: Vector) -> Vector:
    x1, x2 = x
    return np.array(
        [pi * cos(pi * x1 / 12) * cos(pi * x2 / 16) / 12, -pi * sin(pi * x1 / 12) * sin(pi * x2 / 16) / 16]
    )


def jacobian(x: Vector) -> Matrix:
    return np.array([[4, -3]], dtype=float)


def hessian(x: Vector, y: Vector) -> Matrix:
    x1, x2 = x
    h = np.zeros((2, 2))
    h[0, 0] = -(pi**2) * sin(pi * x1 / 12) * cos(pi * x2 / 16) / 144
    h[0, 1] = h[1, 0] = -(pi**2) * sin(pi * x2 / 16) * cos(pi * x1 / 12) / 192
    h[1, 1] = -(pi**2) * sin(pi * x1 / 12) * cos(pi * x2 / 16) / 256
    return h
