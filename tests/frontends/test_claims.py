"""Our solvers claim only what they can show."""

import numpy as np
import pyomo.environ as pyo
import pytest
from ampl_models import answer, saved, scalar
from scipy.optimize import LinearConstraint, NonlinearConstraint
from support import formula_problem, load

import csf_bench
from benchmarks import traps
from benchmarks.scipy_forms import Scales, as_scipy
from csf_bench.frontends.executable.main import main
from csf_bench.method import driver
from csf_bench.problem import EvaluationCounter
from csf_bench.referee.verdict import judge
from csf_bench.sources.alter import altered


@pytest.mark.parametrize("route", list(traps.ROUTES)[:4])
@pytest.mark.parametrize("family", traps.FAMILIES)
def test_a_trap_ends_at_its_minimum_or_in_an_admitted_failure(family, route):
    may_fail = family in (traps.hilbert_bowl, traps.saturated_switch)
    assert traps.through(traps.trap_of(family, 0), route) in ("Right", *["Admitted failure"] * may_fail)


@pytest.mark.parametrize("delta0", [0.25, 0.03, 0.01])
def test_a_fit_whose_model_has_died_out_is_no_success(delta0):
    t = np.linspace(600, 700, 31)

    def peak(b):
        return b[0] / b[1] * np.exp(-0.5 * ((t - b[2]) / b[1]) ** 2)

    data = peak([3, 6, 655]) + 1e-4 * np.sin(7.0 * np.arange(t.size) ** 2)
    result = csf_bench.csf_plus(lambda b: np.sum((peak(b) - data) ** 2), [1.8, 12, 704], delta0=delta0)
    assert result.success == (result.fun < 1e-6)


@pytest.mark.parametrize("derivatives", ["first", "none"])
@pytest.mark.parametrize(
    ("objective", "constraint", "start", "least"),
    [
        ("a*b + a**4", "b - a**2", [0.5, 0.5], -27 / 256),
        ("a*(1 - b)", "a**2 + b**2 - 1", [0.3, 0.9], -3 * 3**0.5 / 4),
    ],
)
def test_an_inflection_on_a_curved_constraint_is_passed(objective, constraint, start, least, derivatives):
    problem = formula_problem(objective, [constraint], start)
    for weight in (1e-3, 1.0, 1e5):
        result = csf_bench.minimize(**as_scipy(problem, derivatives, Scales(weight, 1.0, 1.0)))
        assert result.success and result.fun / weight == pytest.approx(least)


def test_an_inflection_that_is_hit_to_ten_digits_is_passed():
    assert traps.through(traps.trap_of(traps.bent_inflection, 2), "No derivatives") == "Right"


def test_a_pole_on_a_bound_is_no_minimum():
    result = csf_bench.csf_plus(
        lambda p: -np.array([3, 2, -0.5]) @ np.log(p),
        [0.3, 0.3, 0.4],
        bounds=[(0, 1)] * 3,
        constraints=LinearConstraint([[1, 1, 1]], 1, 1),
    )
    assert not result.success and result.x[2] < 1e-6


def test_the_referee_costs_nothing_at_a_vertex_and_little_on_a_small_face():
    def calls(upper, **options):
        target = np.arange(1.0, 41)
        result = csf_bench.csf_plus(
            lambda x: (x - target) @ (x - target),
            np.zeros(40),
            jac=lambda x: 2 * (x - target),
            bounds=[(-1, upper)] * 40,
            **options,
        )
        assert result.success and result.x == pytest.approx(np.minimum(target, upper))
        return result.nfev + result.njev

    assert calls(0.5) == calls(0.5, verify=False)
    assert 0 < calls(2.5) - calls(2.5, verify=False) <= 10


def test_the_message_says_when_only_some_directions_were_checked():
    result = csf_bench.csf_plus(lambda x: (x - 1) @ (x - 1), np.zeros(600), jac=lambda x: 2 * (x - 1))
    assert result.success and "only some directions" in result.message


def test_a_bar_needs_no_derivatives():
    disc = NonlinearConstraint(lambda x: x @ x, -np.inf, 2)
    result = csf_bench.csf_plus(np.sum, [2.0, 1.0], constraints=disc, referee_tol=1e-6)
    assert result.success and result.x == pytest.approx([-1, -1], abs=1e-4)


def test_a_fixed_variable_has_its_true_multiplier_or_none():
    problem = {"fun": lambda x: (x[0] - 3) ** 2 + x[0] * x[1], "x0": [0, 2], "bounds": [(None, None), (2, 2)]}
    exact = csf_bench.csf_plus(**problem, jac=lambda x: [2 * (x[0] - 3) + x[1], x[0]])
    assert exact.bound_multipliers[1] == pytest.approx(-2)
    assert np.isnan(csf_bench.csf_plus(**problem).bound_multipliers[1])


def test_a_huge_x_excuses_no_violation():
    both = LinearConstraint([[1, -1], [1, -1]], [1, 1.5], [1, 1.5])
    result = csf_bench.csf_plus(lambda x: -x[0] - x[1], [0, 0], constraints=both)
    assert result.outcome == "infeasible" and "(= 1.5)" in result.message


@pytest.mark.parametrize("variant", ["csf", "csf-plus"])
def test_neither_a_long_fall_nor_a_flat_violation_is_a_claim(variant):
    far = driver.solve(formula_problem("a**2 / 1e13 - 2 * a", ["a - b"], [0, 0]), variant)
    assert far.success and far.f == pytest.approx(-1e13)
    flat = driver.solve(formula_problem("b**2", ["1 / (1 + exp(150 - a)) - 1 / 2"], [0, 1]), variant)
    assert flat.status == "stalled" and "flat" in flat.message


@pytest.mark.parametrize("path", ["dense", "sparse"])
@pytest.mark.parametrize("name", ["HS35", "HS43", "HS71"])
def test_a_convex_conflict_is_found_in_a_few_points(name, path):
    counter = EvaluationCounter(problem := altered(load(name), "infeasible"))
    outcome = driver.solve(counter.problem, "csf-plus", settings={"linear_algebra": path})
    assert judge(problem, outcome.x, status=outcome.status).verdict == "infeasible" and counter.points <= 25


def test_a_violation_spread_over_many_rows_costs_no_look_for_a_conflict():
    outcome = driver.solve(csf_bench.load("LUKVLE1:N=30000"), "csf-plus")
    assert outcome.status == "converged" and outcome.restoration_steps == 0


def test_the_executable_tells_infeasible_from_unbounded():
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(initialize=0), pyo.Var(initialize=0)
    model.above = pyo.Constraint(expr=model.y >= model.x**2)
    model.f = pyo.Objective(expr=model.x, sense=pyo.maximize)
    assert answer(model).code == 300
    model.z = pyo.Var([0, 1], initialize=0)
    model.supply = pyo.Constraint(expr=model.z[0] + model.z[1] <= 1)
    model.demand = pyo.Constraint(expr=model.z[0] + model.z[1] >= 1.001)
    assert answer(model).code == 200


def test_a_limit_that_is_huge_inwards_counts():
    solution = answer(scalar(lambda x: x, lambda x: 6e23 * x >= 3e23, start=1))
    assert solution.code == 0 and solution.x == pytest.approx([0.5])


def test_integer_variables_are_refused(capsys):
    assert main([str(saved(scalar(lambda x: x**2, within=pyo.Binary))), "-AMPL"]) == 2
    assert "relax_integrality=yes" in capsys.readouterr().err


@pytest.mark.parametrize("hessian", ["exact", "bfgs"])
def test_a_conflict_that_only_a_symmetry_makes_is_passed(hessian):
    problem = formula_problem("a**2 + b**2", ["a + b**2 - 1", "a"], [0.3, 0])
    outcome = driver.solve(problem, "csf-plus", hessian)
    assert outcome.success and np.abs(outcome.x) == pytest.approx([0, 1], abs=1e-6)
