"""MARATOS: the example of the Maratos effect in CUTEst, after Brown and Bartholomew-Biggs (1987).

It follows CUTEst's MARATOS.SIF.
"""

import numpy as np

from csf_bench.problem import Matrix, Vector

x0 = [1.1, 0.1]
optimum = -1.0


def objective(x: Vector) -> float:
    x1, x2 = x
    return -x1 + 1e-6 * (x1**2 + x2**2 - 1)


def constraints(x: Vector) -> Vector:
    x1, x2 = x
    return np.array([x1**2 + x2**2 - 1])


def gradient(x: Vector) -> Vector:
    x1, x2 = x
    return np.array([2.0e-6 * x1 - 1, 2.0e-6 * x2])


def jacobian(x: Vector) -> Matrix:
    x1, x2 = x
    return np.array([[2 * x1, 2 * x2]])


def hessian(x: Vector, y: Vector) -> Matrix:
    (y1,) = y
    h = np.zeros((2, 2))
    h[0, 0] = 2 * y1 + 2.0e-6
    h[1, 1] = 2 * y1 + 2.0e-6
    return h
