"""The two main loops on problems with known optima."""

import tracemalloc
from dataclasses import fields, replace
from itertools import pairwise

import numpy as np
import pytest
from support import dense, formula_problem, load

from csf_bench.method.core.hessians import HESSIANS
from csf_bench.method.core.parameters import PlusParameters
from csf_bench.method.driver import solve
from csf_bench.problem import EvaluationCounter
from csf_bench.referee.verdict import judge
from csf_bench.sources.reformulate import scaled

# From Hock and Schittkowski, and Boggs and Tolle.
OPTIMA = {
    "HS6": 0,
    "HS7": -np.sqrt(3),
    "HS8": -1,
    "HS39": -1,
    "HS42": 13.85786438,
    "HS60": 0.03256820,
    "HS100": 680.6300574,
    "HS100LNP": 680.6300574,
    "BT2": 0.03256820,
    "BT8": 1,
}


def traced(problem, variant, **settings):
    events = []
    return solve(problem, variant, settings=settings, observer=events.append), events


def points(problem, hessian="exact", **settings):
    counter = EvaluationCounter(problem)
    assert solve(counter.problem, "csf-plus", hessian, settings=settings).status == "converged"
    return counter.points


@pytest.mark.parametrize("variant", ["csf", "csf-plus"])
@pytest.mark.parametrize("hessian", HESSIANS)
@pytest.mark.parametrize("settings", [{}, {"normal_step": "vardi"}, {"linear_algebra": "sparse"}], ids=str)
def test_the_papers_problems_reach_their_optima(variant, hessian, settings):
    for name, optimum in OPTIMA.items():
        problem = load(name)
        outcome = solve(problem, variant, hessian, settings=settings)
        verdict = judge(problem, outcome.x)
        gradient, rows = problem.gradient(outcome.x), dense(problem.jacobian(outcome.x))
        residual = gradient + np.linalg.lstsq(rows.T, -gradient)[0] @ rows
        assert outcome.status == "converged" and verdict.violation <= 1e-7, name
        assert np.abs(residual).max() <= 1.001e-7 * max(1, np.abs(gradient).max()), name
        assert verdict.f == pytest.approx(optimum, abs=1e-6), name


def test_csf_takes_tangential_steps_and_keeps_the_radius_over_restoration():
    problem = load("HS7")
    _, events = traced(problem, "csf")
    x = problem.x0
    for event in events:
        if event.kind == "tangential":
            np.testing.assert_allclose(problem.jacobian(x) @ (event.x - x), 0, atol=1e-10)
            assert np.linalg.norm(event.x - x) <= event.radius * (1 + 1e-9)
        if event.accepted:
            x = event.x
    after_restoration = [
        (a, b) for a, b in pairwise(events) if (a.kind, b.kind) == ("restored", "tangential")
    ]
    assert after_restoration and all(a.radius == b.radius for a, b in after_restoration)


def test_csf_restores_without_the_objective():
    _, events = traced(load("BT2"), "csf")
    inner = [a for a, b in pairwise(events) if a.kind == b.kind == "restoration"]
    assert len(inner) > 5 and all(event.f is None for event in inner)


def test_the_lagrangian_ratio_solves_bt1():
    assert solve(load("BT1"), "csf", settings={"ratio": "lagrangian"}).status == "converged"


def test_the_normal_steps_differ_when_the_radius_binds():
    first_steps = [
        next(
            event.x
            for event in traced(load("HS39"), "csf", normal_step=kind, delta0=0.1)[1]
            if event.kind == "restoration"
        )
        for kind in ("vardi", "byrd-omojokun")
    ]
    assert np.abs(first_steps[0] - first_steps[1]).max() > 1e-3


def test_plus_converges_quadratically_on_maratos():
    problem, events = replace(load("MARATOS"), x0=np.array([np.cos(0.8), np.sin(0.8)])), []
    solve(problem, "csf-plus", tol=1e-14, observer=events.append)
    steps = [event for event in events if event.kind != "end"]
    errors = [np.linalg.norm(event.x - [1, 0]) for event in steps]
    local = [
        (a, b, step) for (a, b), step in zip(pairwise(errors), steps[1:], strict=True) if 1e-12 < a < 0.3
    ]
    assert len(local) >= 2 and errors[-1] < 1e-13
    assert all(step.accepted and b <= max(2 * a**2, 1e-15) for a, b, step in local)


@pytest.mark.parametrize("algebra", ["dense", "sparse"])
@pytest.mark.parametrize(
    ("objective", "constraints", "start", "optimum"),
    [
        ("a + b", ["a**2 + b**2 - 2"], [1, 1], -2),
        ("a**2 + 2*b**2 + 3*c**2", ["a**2 + b**2 + c**2 - 1"], [0, 1, 0], 1),
        ("a**2 - b**2 + b**4", [], [0, 0], -0.25),
        ("1e4*a**2 - b**2 + 100*b**4 + c", ["c"], [0, 0, 0], -0.0025),
        ("a**2 - b**2 + 1e6*b**4", [], [0, 0], -2.5e-7),
    ],
)
def test_plus_leaves_a_maximum_or_saddle(objective, constraints, start, optimum, algebra):
    outcome = solve(
        formula_problem(objective, constraints, start), "csf-plus", settings={"linear_algebra": algebra}
    )
    assert (outcome.status, outcome.f) == ("converged", pytest.approx(optimum, rel=1e-4))


def test_plus_solves_a_convex_quadratic_program_in_one_step():
    assert points(load("HS52")) == 2


def test_plus_does_not_depend_on_the_scale_of_the_constraints():
    paths = [
        [event.x for event in traced(scaled(load("BT6"), 1, scale), "csf-plus")[1]][:8] for scale in (1, 1e4)
    ]
    np.testing.assert_allclose(*paths, rtol=1e-6)


@pytest.mark.parametrize(
    ("switch", "name", "hessian"), [("extrapolation", "HS49", "exact"), ("curvature", "BT8", "bfgs")]
)
def test_an_ingredient_saves_points(switch, name, hessian):
    assert points(load(name), hessian) < 0.7 * points(load(name), hessian, **{switch: False})


def test_relaxation_solves_a_problem_without_a_kkt_point():
    problem = load("LUKVLE17")
    assert judge(problem, solve(problem, "csf-plus", max_iter=200).x).solved
    assert not judge(
        problem,
        solve(problem, "csf-plus", max_iter=200, settings={"relaxation": False, "changeover": False}).x,
    ).solved


@pytest.mark.parametrize("switch", [field.name for field in fields(PlusParameters) if field.default is True])
def test_plus_works_with_any_ingredient_off(switch):
    assert solve(load("HS39"), "csf-plus", settings={switch: "off"}).f == pytest.approx(-1)
    assert solve(load("HS43"), "csf-plus", "bfgs", settings={switch: "off"}).f == pytest.approx(-44)


@pytest.mark.parametrize("variant", ["csf", "csf-plus"])
@pytest.mark.parametrize("hessian", ["exact", "lbfgs"])
@pytest.mark.parametrize(("name", "optimum"), [("ORTHREGD:NPTS=2500", None), ("LUKVLE3:N=5000", 27.58658)])
def test_large_problems_build_no_dense_matrix(variant, hessian, name, optimum):
    problem = load(name)
    tracemalloc.start()
    try:
        verdict = judge(problem, solve(EvaluationCounter(problem).problem, variant, hessian, tol=1e-9).x)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert verdict.solved and (optimum is None or verdict.f == pytest.approx(optimum))
    assert peak < 8 * problem.n**2 / 5


def test_bfgs_is_refused_on_a_large_problem():
    with pytest.raises(ValueError, match="use lbfgs"):
        solve(load("LUKVLE1:N=2001"), hessian="bfgs")


def test_guessing_the_first_limits_saves_points():
    problem = load("HS93")
    assert 2 * points(problem) < points(problem, first_multipliers=False)
