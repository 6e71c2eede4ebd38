"""Chemical equilibria in logarithms, where the curvatures of f and of the constraints nearly cancel."""

import numpy as np
import pytest
from scipy.optimize import root

from csf_bench.method.driver import solve
from csf_bench.problem import complete_problem


@pytest.mark.parametrize("seed", range(4))
def test_an_equilibrium_is_found_quickly_without_hessians(seed):
    random, n, m = np.random.default_rng(seed), 10, 3
    atoms = np.hstack([np.eye(m), random.integers(1, 3, (m, n - m))])
    energies = -(random.uniform(9, 14, m) @ atoms + random.normal(0, 2, n))
    totals = atoms @ random.uniform(0.05, 0.4, n)

    def gradient(x):
        return np.exp(x) * (energies + x - np.log(np.exp(x).sum()))

    problem = complete_problem(
        np.full(n, -2.3),
        m,
        lambda x: gradient(x).sum(),
        lambda x: atoms @ np.exp(x) - totals,
        gradient=gradient,
        jacobian=lambda x: atoms * np.exp(x),
    )
    outcome = solve(problem, "csf-plus", "bfgs")

    def element_potentials(unknowns):
        shares = np.exp(-energies - unknowns[:m] @ atoms)
        return [*(unknowns[m] * atoms @ shares - totals), shares.sum() - 1]

    truth = root(element_potentials, [*outcome.multipliers, np.exp(outcome.x).sum()])
    assert outcome.success and outcome.iterations < 200
    assert truth.success and outcome.f == pytest.approx(-truth.x[:m] @ totals, rel=1e-6)
