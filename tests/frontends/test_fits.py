"""Data fits, whose parameters differ in size and whose minima lie in curved valleys."""

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import least_squares, minimize, nnls

import csf_bench
from benchmarks.fits import Fit, from_pyomo, without_derivatives

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

CASES = {
    "saturation": ("b1*(1-exp(-b2*x))", (1, 12), [120, 0.4], [60, 0.7]),
    "growth": ("b1/(1+exp(b2-b3*x))**(1/b4)", (1, 15), [650, 5, 0.8, 1.3], [100, 9, 1, 0.9]),
    "rational": (
        "(b1+b2*x+b3*x**2)/(1+b4*x+b5*x**2)",
        (10, 370),
        [2, -0.1, 3e-3, -2e-3, 2e-5],
        [1, -0.2, 2e-3, -1e-3, 1e-5],
    ),
    "resistance": ("b1*exp(b2/(x+b3))", (30, 110), [0.004, 5200, 310], [0.01, 4000, 250]),
    "valley": ("b1*(b2+x)**(-1/b3)", (5, 12), [800, 28, 1.1], [650, 32, 0.95]),
}


def values_of(formula, x, parameters):
    return Fit("", formula, np.column_stack([0 * x, x]), [], 0).residuals(parameters)


def fit_of(name):
    """Its least f is that of Levenberg-Marquardt from the true parameters."""
    formula, ends, truth, start = CASES[name]
    x = np.linspace(*ends, 20)
    y = values_of(formula, x, truth)
    data = np.column_stack([y + 1e-3 * np.abs(y).mean() * np.cos(3.0 * np.arange(20) ** 2), x])
    residuals = Fit(name, formula, data, [], 0).residuals
    best = least_squares(residuals, truth, x_scale=np.abs(truth), ftol=1e-15, xtol=1e-15, gtol=None)
    return Fit(name, formula, data, [np.array(start, float)], 2 * best.cost)


@pytest.mark.parametrize(
    ("name", "route"),
    [
        *((name, from_pyomo("csf-plus")) for name in CASES),
        *((name, without_derivatives) for name in ("saturation", "growth", "rational", "resistance")),
    ],
)
def test_the_fit_is_found(name, route):
    fit = fit_of(name)
    answer = route(fit, fit.starts[0])
    assert answer is not None and fit.is_right(answer)


def test_a_close_fit_from_pyomo_goes_on_though_its_slopes_are_tiny():
    formula, truth, x = "b1*exp(-b2*x)+b3*exp(-b4*x)", [1e-3, 1.2, 2e-3, 3.5], np.linspace(0, 1.2, 20)
    y = values_of(formula, x, truth)
    answer = from_pyomo("csf-plus")(
        Fit("", formula, np.column_stack([y, x]), [], 0), np.array([2e-3, 1, 3e-3, 5])
    )
    assert answer == pytest.approx(truth, rel=1e-4)


def test_no_success_is_claimed_part_of_the_way_down_a_valley():
    fit = fit_of("valley")
    answer = without_derivatives(fit, fit.starts[0])
    assert answer is None or fit.squares(answer) <= 1.005 * fit.least


@pytest.mark.parametrize("start", [[50, 150, -100, 1, 2], [50, 120, -90, 1, 2], [50, 150, -100, 1, 3]])
def test_no_success_is_claimed_where_a_decay_is_so_fast_that_it_fits_one_observation(start):
    formula, x = "b1+b2*exp(-x*b4)+b3*exp(-x*b5)", np.linspace(0, 320, 33)
    y = values_of(formula, x, [0.35, 2, -1.5, 0.012, 0.025])
    fit = Fit("", formula, np.column_stack([y + 1e-3 * np.cos(3.0 * np.arange(33) ** 2), x]), [], 0)
    answer = without_derivatives(fit, np.array(start, float))
    assert answer is None or not fit.falls_from(answer)


@pytest.mark.parametrize("penalty", [1e3, 1e10])
def test_a_jump_at_a_constraint_is_no_minimum(penalty):
    inside = {"type": "ineq", "fun": lambda x: 4 - x @ x}
    result = minimize(
        lambda x: penalty if x @ x > 4 else -x[0] - 2 * x[1],
        [0, 0],
        method=csf_bench.csf_plus,
        constraints=inside,
    )
    assert not result.success or result.fun == pytest.approx(-2 * 5**0.5, abs=1e-3)


def test_a_start_that_is_tiny_by_accident_does_not_hold_its_variable_back():
    result = minimize(
        lambda x: np.sum((x - [3, 2]) ** 4 + (x - [3, 2]) ** 2), [1, 1e-12], method=csf_bench.csf_plus
    )
    assert result.x == pytest.approx([3, 2], abs=1e-5) and result.nit < 40


def test_a_fit_in_small_units_goes_beyond_the_barriers_last_gap():
    """The nearest rising sequence. NNLS on its dual gives the answer."""
    import csf_bench.pyomo  # noqa: F401

    n = 200
    data = 1e-4 * (1 + np.linspace(0, 1, n) + 0.02 * np.cos(3.0 * np.arange(n) ** 2))
    rises = np.diff(np.eye(n), axis=0)
    best = data + 1e-4 * rises.T @ nnls(rises.T, -1e4 * data)[0]
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(n), initialize=1)
    model.f = pyo.Objective(expr=sum((x[k] - data[k]) ** 2 for k in range(n)))
    model.rising = pyo.Constraint(range(n - 1), rule=lambda _, k: x[k + 1] >= x[k])
    pyo.assert_optimal_termination(pyo.SolverFactory("csf-plus").solve(model))
    assert [one.value for one in x.values()] == pytest.approx(best, rel=2e-3)
