"""HS38: problem 38 of Hock and Schittkowski, Test Examples for Nonlinear Programming Codes (1981).

It follows CUTEst's HS38.SIF.
"""

import numpy as np

from csf_bench.problem import Matrix, Vector

x0 = [-3, -1, -3, -1]
bounds = [(-10, 10)] * 4
optimum = 0


def objective(x: Vector) -> float:
    x1, x2, x3, x4 = x
    return (
        100 * (x2 - x1**2) ** 2
        + (1 - x1) ** 2
        + 90 * (x4 - x3**2) ** 2
        + (1 - x3) ** 2
        + 10.1 * ((x2 - 1) ** 2 + (x4 - 1) ** 2)
        + 19.8 * (x2 - 1) * (x4 - 1)
    )


def gradient(x: Vector) -> Vector:
    x1, x2, x3, x4 = x
    return np.array(
        [
            -400 * x1 * (x2 - x1**2) + 2 * (x1 - 1),
            200 * (x2 - x1**2) + 20.2 * (x2 - 1) + 19.8 * (x4 - 1),
            -360 * x3 * (x4 - x3**2) + 2 * (x3 - 1),
            180 * (x4 - x3**2) + 20.2 * (x4 - 1) + 19.8 * (x2 - 1),
        ]
    )


def hessian(x: Vector, y: Vector) -> Matrix:
    x1, x2, x3, x4 = x
    return np.array(
        [
            [1200 * x1**2 - 400 * x2 + 2, -400 * x1, 0, 0],
            [-400 * x1, 220.2, 0, 19.8],
            [0, 0, 1080 * x3**2 - 360 * x4 + 2, -360 * x3],
            [0, 19.8, -360 * x3, 200.2],
        ]
    )
