"""The sparse path of csf-plus, and the choice between the paths."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from support import formula_problem, load

from csf_bench.method.algebra.factors import Factors
from csf_bench.method.algebra.newton_system import NewtonSystem
from csf_bench.method.core.limited_memory import CompactMatrix
from csf_bench.method.driver import solve
from csf_bench.problem import EvaluationCounter
from csf_bench.referee.verdict import judge

SPARSE = {"linear_algebra": "sparse", "second_attempt": False, "changeover": False}


def traced(problem, hessian="exact", **settings):
    events, counter = [], EvaluationCounter(problem)
    outcome = solve(counter.problem, "csf-plus", hessian, settings=settings, observer=events.append)
    return outcome, {event.kind for event in events}, counter.points


@pytest.mark.parametrize("is_low_rank", [False, True])
def test_a_newton_system_with_dependent_rows(is_low_rank):
    random = np.random.default_rng(0)
    rows, steps = random.standard_normal((4, 9)), random.standard_normal((3, 9))
    jacobian, block = (
        sparse.csr_array(np.vstack([rows, rows[0] + rows[1]])),
        sparse.csr_array(np.diag(np.arange(9.0))),
    )

    def system(shift):
        hessian = block + shift * sparse.eye_array(9, format="csr")
        hessian = CompactMatrix(2.0, steps, 3 * steps).plus(hessian) if is_low_rank else hessian
        return NewtonSystem(Factors(), hessian, jacobian, jacobian.T, 1.0, 1.0), hessian @ np.eye(9)

    convex, hessian = system(1.0)
    top, bottom = random.standard_normal(9), jacobian @ random.standard_normal(9)
    assert convex.factorize(np.ones(9), np.zeros(5)) and not system(-50.0)[0].factorize(
        np.ones(9), np.zeros(5)
    )
    x, y = convex.solve(top, bottom)
    np.testing.assert_allclose(
        np.append(hessian @ x + x + y @ jacobian, jacobian @ x), np.append(top, bottom), atol=1e-6
    )


@pytest.mark.parametrize("hessian", ["exact", "lbfgs"])
def test_the_multipliers_of_hs71_and_no_evaluation_outside_the_bounds(hessian):
    problem, visited = load("HS71"), []
    watched = EvaluationCounter(replace(problem, x0=np.array([0.0, 9, 5, 1])), visited.append).problem
    outcome = solve(watched, "csf-plus", hessian, settings=SPARSE)
    assert outcome.status == "converged" and np.min(visited) >= 1 and np.max(visited) <= 5
    assert outcome.multipliers == pytest.approx([0.16146857, -0.55229366], abs=1e-6)
    assert outcome.bound_multipliers == pytest.approx([-1.08787123, 0, 0, 0], abs=1e-5)


def bounded(objective, constraints, x0, lower, upper=np.inf):
    problem = formula_problem(objective, constraints, x0)
    return replace(problem, lower=np.broadcast_to(lower, problem.n), upper=np.broadcast_to(upper, problem.n))


# Wächter and Biegler's example, on which a line search alone never becomes feasible.
JAMMING = ("a", ["a**2 - b - 1", "a - c - 0.5"], [-2, 3, 1], [-np.inf, 0, 0])
CASES = {
    "jamming": (JAMMING, 1),
    "no interior": (("(a - 1)**2 + (b - 2)**2 + (c - 3)**2", ["a + b"], [1, 1, 1], 0), 5),
    "repeated constraint": (("a*b + c", ["a + b + c - 3", "2*a + 2*b + 2*c - 6"], [1, 0.5, 2], 0), 0),
    "a fixed variable": (("(a - 3)**2 + (b - a)**2", [], [0, 0], [0, 1], [9, 1]), 2),
    "logarithms": (("a*log(a) + b*log(b)", ["a + b - 1"], [0, 5], 0), -np.log(2)),
    "infeasible": (("a", ["a**2 + b**2 - 1"], [3, 3], 2), "infeasible"),
    "unbounded": (("-a - b", ["a - b"], [1, 2], 0), "unbounded"),
}


@pytest.mark.parametrize("hessian", ["exact", "lbfgs"])
@pytest.mark.parametrize("case", CASES)
def test_hard_case(case, hessian):
    problem, expected = bounded(*CASES[case][0]), CASES[case][1]
    outcome = solve(problem, "csf-plus", hessian, settings=SPARSE)
    if isinstance(expected, str):
        assert outcome.status == expected, outcome.message
    else:
        assert outcome.status == "converged" and judge(problem, outcome.x).solved
        assert outcome.f == pytest.approx(expected, abs=1e-5)


def test_it_is_restoration_that_ends_the_jamming():
    assert "restored" in traced(bounded(*JAMMING), **SPARSE)[1]
    assert traced(bounded(*JAMMING), **SPARSE, restoration=False)[0].status != "converged"


def test_a_second_order_correction_saves_the_full_step():
    problem = formula_problem("2*(a**2 + b**2 - 1) - a", ["a**2 + b**2 - 1"], [np.cos(0.5), np.sin(0.5)])
    (_, kinds, _), (plain, _, _) = (traced(problem, **SPARSE, correction=on) for on in (True, False))
    assert "correction" in kinds and plain.status == "converged"


def test_the_shift_for_a_small_variable_does_not_hold_back_a_large_one():
    problem, events = formula_problem("(a**2 - 1)**2/1e3 + (b - 3e4)**2/1e6", [], [0.1, 1e4]), []
    outcome = solve(problem, "csf-plus", settings=SPARSE, observer=events.append)
    assert outcome.x == pytest.approx([1, 3e4], rel=1e-4) and events[1].x[1] > 2e4


def test_a_saddle_far_from_zero_is_left():
    problem = formula_problem("cos(a/100 - 10) + (a - 1000)**2/1e6", [], [1000])
    outcome, kinds, _ = traced(problem, **SPARSE)
    assert "curvature" in kinds and outcome.status == "converged" and outcome.f < -0.9


def test_steps_on_the_model_save_evaluations():
    problem = load("GENROSEB:N=500")
    assert traced(problem)[2] < 0.8 * traced(problem, model_steps=False)[2]


def test_steps_on_the_model_are_not_held_back_by_its_shift():
    # The shift that a*c needs is a hundred times b's curvature.
    problem = bounded("a*c + (b - 1)**2/100", [], [0, 0, 0], -1, 2)
    outcome, _, points = traced(problem, **SPARSE)
    assert outcome.status == "converged" and outcome.f == pytest.approx(-2) and points < 10


@pytest.mark.parametrize(
    ("name", "kind"),
    [("SVANBERG:N=20", "composite"), ("SVANBERG:N=100", "barrier"), ("GENROSEB:N=100", "composite")],
)
def test_the_path_goes_by_its_cost(name, kind):
    assert traced(load(name))[1] & {"composite", "barrier"} == {kind}


def test_a_crawling_path_gives_way_to_the_other_and_then_goes_on(monkeypatch):
    problem = load("HS43")
    monkeypatch.setattr("csf_bench.method.paths.DENSE_PATIENCE", 5)
    outcome, kinds, _ = traced(problem, delta0=1e-9)
    assert {"composite", "barrier"} <= kinds and outcome.f == pytest.approx(-44)
    assert "barrier" not in traced(problem, delta0=1e-9, changeover=False)[1]
    monkeypatch.setattr("csf_bench.method.paths.DETOUR", 1)
    assert judge(problem, traced(problem, delta0=1e-9)[0].x).solved


def test_a_tolerance_below_rounding_ends_the_run_soon():
    # The rows are nearly parallel, so y is about 1e6 and the residual is lost in its rounding.
    problem = formula_problem(
        "a + 3*b + exp(c) - c", ["a + b + sin(c)/7 - 1", "a + 1.000001*b + sin(c)/7 - 1"], [0.3, 2, 1]
    )
    outcome = solve(problem, "csf-plus", tol=1e-13, settings=SPARSE)
    assert outcome.status == "stalled" and "rounding keeps" in outcome.message and outcome.iterations < 40
    assert judge(problem, outcome.x).solved
