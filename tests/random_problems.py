"""Seeded polynomial problems that are badly scaled, degenerate, infeasible or unbounded as chance has it."""

import numpy as np

from csf_bench.problem import Problem


def random_problem(seed):
    random = np.random.default_rng(seed)
    n, m = random.integers(1, 6), random.integers(0, 6)

    def sparse(*shape):
        return random.standard_normal(shape) * (random.random(shape) < random.choice([0.2, 0.6, 1]))

    # Row 0 is the objective: scale·(constant + linear·x + ½ xᵀ·quadratic·x + quartic·x⁴).
    scale = 10.0 ** (random.integers(-3, 4, m + 1) * random.choice([0, 1, 3, 40], p=[0.4, 0.3, 0.2, 0.1]))
    constant, linear, quartic = sparse(m + 1), sparse(m + 1, n), sparse(m + 1, n)
    quadratic = sparse(m + 1, n, n)
    quadratic += quadratic.transpose(0, 2, 1)
    wall = random.choice([np.inf, 3.0])

    def values(x):
        inside = 1.0 if np.abs(x).max() < wall else np.nan
        return inside * scale * (constant + linear @ x + 0.5 * quadratic @ x @ x + quartic @ x**4)

    def slopes(x):
        return scale[:, None] * (linear + quadratic @ x + 4 * quartic * x**3)

    def hessian(x, y):
        weights = scale * np.append(1, y)
        return np.tensordot(weights, quadratic, 1) + np.diag(12 * (weights @ quartic) * x**2)

    return Problem(
        sparse(n),
        m,
        lambda x: values(x)[0],
        lambda x: values(x)[1:],
        lambda x: slopes(x)[0],
        lambda x: slopes(x)[1:],
        hessian,
    )
