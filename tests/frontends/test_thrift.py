"""What confirmation costs, and problems whose scale or shape misleads."""

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import gammaln, ndtri
from support import load

import csf_bench
from benchmarks.scipy_forms import as_scipy
from csf_bench.method import driver
from csf_bench.problem import EvaluationCounter


@pytest.mark.parametrize("name", ["HS6", "HS7", "HS42", "HS71", "BT2"])
def test_exact_hessians_need_no_probes(name):
    alone, confirmed = EvaluationCounter(load(name)), EvaluationCounter(load(name))
    driver.solve(alone.problem, "csf-plus")
    assert csf_bench.csf_plus(**as_scipy(confirmed.problem, "exact")).success
    assert confirmed.points <= alone.points + 1


@pytest.mark.parametrize("x0", [[1, 0], [1.001, 0], [0, 2.5], [1, 1]])
def test_a_variable_that_starts_at_its_minimum(x0):
    result = csf_bench.csf_plus(lambda x: (x[0] - 1) ** 2 + (x[1] - 2.5) ** 2, x0, verify=False)
    assert result.success and result.x == pytest.approx([1, 2.5], abs=1e-6) and result.nfev <= 33


@pytest.mark.parametrize("has_gradient", [False, True])
@pytest.mark.parametrize("noise", [0, 10])
def test_a_start_at_the_solution(has_gradient, noise):
    random = np.random.default_rng(0)
    matrix = random.normal(size=(15, 5)) * np.logspace(0, 1.5, 5)
    data = matrix @ random.normal(size=5) + noise * random.normal(size=15)
    solution = np.linalg.lstsq(matrix, data)[0]
    result = csf_bench.csf_plus(
        lambda x: ((matrix @ x - data) ** 2).sum(),
        solution,
        jac=(lambda x: 2 * (matrix @ x - data) @ matrix) if has_gradient else None,
        verify=False,
    )
    assert result.success and result.x == pytest.approx(solution, abs=1e-7)
    assert result.nfev <= (10 if has_gradient else 80)


@pytest.mark.parametrize("x0", [0.0, 2.0])
def test_a_quartic_started_at_a_minimum(x0):
    result = csf_bench.csf_plus(lambda x: x[0] ** 4 - 4 * x[0] ** 3 + 4 * x[0] ** 2, [x0], bounds=[(-5, 5)])
    assert result.success and result.x == pytest.approx([x0], abs=1e-6) and result.nfev < 40


@pytest.mark.parametrize("date", [2459000.0, 1.7e9, -5e4])
@pytest.mark.parametrize("room", [100, np.inf])
def test_the_centre_of_a_pulse_far_from_zero(date, room):
    times = date + np.linspace(-0.5, 0.5, 21)

    def pulse(centre):
        return np.exp(-(((times - centre) / 0.2) ** 2))

    result = csf_bench.csf_plus(
        lambda p: ((pulse(p[0]) - pulse(date + 0.1)) ** 2).sum(), [date], bounds=[(date - room, date + room)]
    )
    assert result.success and result.x - date == pytest.approx([0.1], abs=1e-4)


@pytest.mark.parametrize("is_boxed", [True, False])
def test_a_dip_at_a_date_has_no_multipliers(is_boxed):
    date, width = 2459000, 0.02
    times = date + np.linspace(-6 * width, 6 * width, 41)

    def dip(p):
        return 1 - p[0] * np.exp(-0.5 * ((times - p[1]) / p[2]) ** 2)

    data = dip([0.3, date + width / 2, width]) + 0.01 * np.sin(7 * np.arange(41))
    bounds = [(0, 1), (times[0], times[-1] if is_boxed else None), (width / 10, 10 * width)]
    result = csf_bench.csf_plus(lambda p: ((dip(p) - data) ** 2).sum(), [0.2, date, 0.03], bounds=bounds)
    assert result.success and result.fun == pytest.approx(0.00193868, abs=1e-7)
    assert not result.bound_multipliers.any()


@pytest.mark.parametrize("seed", range(3))
def test_a_likelihood_has_no_long_tail(seed):
    random = np.random.default_rng(seed)
    signal, background = random.uniform(1, 10, 10), random.uniform(20, 500, 10)
    tau, counts = random.uniform(0.05, 0.2, 10) ** -2, random.poisson(background + signal)

    def likelihood(x):
        mean, side = x[0] * signal + x[1:] * background, x[1:] * tau
        constants = gammaln(counts + 1) + gammaln(tau + 1)
        return (mean - counts * np.log(mean) + side - tau * np.log(side) + constants).sum()

    bounds = [(0, 10)] + [(1e-10, 10)] * 10
    result = csf_bench.csf_plus(likelihood, np.ones(11), bounds=bounds)
    peer = minimize(likelihood, np.ones(11), method="SLSQP", bounds=bounds, options={"ftol": 1e-10})
    assert result.success and result.fun <= peer.fun + 1e-6 and result.nfev < 4 * peer.nfev


@pytest.mark.parametrize(("first", "second", "gap"), [(30, 20, 5), (25, 25, 6), (40, 15, 4)])
def test_a_mixture_with_equal_components_is_left(first, second, gap):
    data = np.r_[ndtri((np.arange(first) + 0.5) / first), gap + ndtri((np.arange(second) + 0.5) / second)]

    def likelihood(p):
        share, mean, spread = p.reshape(3, 2, 1)
        return -np.log((share / spread * np.exp(-0.5 * ((data - mean) / spread) ** 2)).sum(0)).sum()

    result = csf_bench.csf_plus(
        likelihood,
        np.repeat([0.5, data.mean(), data.std()], 2),
        bounds=[(0, 1)] * 2 + [(None, None)] * 2 + [(0.1, None)] * 2,
        constraints={"type": "eq", "fun": lambda p: p[:2].sum() - 1},
    )
    assert result.success and np.sort(result.x[2:4]) == pytest.approx([0, gap], abs=0.1)


def test_a_kink_ends_the_run_soon_and_is_named():
    random = np.random.default_rng(0)
    loadings = 0.15 * random.normal(0.5, 0.5, (12, 3))
    covariance, held = loadings @ loadings.T + np.diag(random.uniform(0.1, 0.4, 12) ** 2), np.full(12, 1 / 12)
    limits = [
        {"type": "eq", "fun": lambda w: w.sum() - 1},
        {"type": "ineq", "fun": lambda w: 0.3 - np.abs(w - held).sum()},
    ]
    result = csf_bench.csf_plus(
        lambda w: np.sqrt(w @ covariance @ w), held, bounds=[(0, 1)] * 12, constraints=limits
    )
    assert result.fun == pytest.approx(0.12080768, abs=1e-4) and result.nit < 300
    assert not result.success and "kink" in result.message


def test_a_corner_that_differences_take_for_a_minimum():
    """Each variable alone raises f from the corner, and both together lower it."""
    result = csf_bench.csf_plus(
        lambda x: x.sum() - 3 * np.sqrt(x.prod()) + x @ x, [0.0, 0.0], bounds=[(0, None)] * 2
    )
    assert result.success and result.x == pytest.approx([0.25, 0.25], abs=1e-5)


@pytest.mark.parametrize("size", [1e160, 1e-160])
def test_a_gradient_whose_square_is_out_of_range(size):
    result = csf_bench.csf_plus(
        lambda x: size * ((x - 1) ** 2).sum(), [2.0, 3.0], jac=lambda x: 2 * size * (x - 1)
    )
    assert result.success and result.x == pytest.approx([1, 1])


def test_the_state_has_the_derivatives_and_multipliers():
    states, circle = [], {"type": "eq", "fun": lambda x: x @ x - 2, "jac": lambda x: 2 * x}
    csf_bench.csf_plus(
        lambda x: 3 * x.sum(), [2, 1], constraints=circle, callback=lambda x, state: states.append(state)
    )
    assert all(state.grad == pytest.approx([3, 3]) and state.tr_radius > 0 for state in states)
    assert states[-1].v[0] == pytest.approx([1.5]) and states[-1].optimality < 1e-5
