"""Both solvers end every hard case with a true status, on both kinds of linear algebra."""

from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest
from support import formula_problem

from csf_bench.method.driver import solve
from csf_bench.referee.verdict import judge

CIRCLE = "a**2 + b**2 - 2"
# objective, constraints, start, and the optimum or the status
CASES = {
    "duplicated": ("a + b", (CIRCLE, CIRCLE), (2, 1), -2),
    "dependent": ("a**2 + b**2 + c**2", ("a + b - 1", "b + c - 1", "a + 2*b + c - 2"), (3, 0, 5), 2 / 3),
    "square": ("a", (CIRCLE, "a - b"), (3, 1), 1),
    "more constraints than variables": ("a*b", ("a - 1", "b - 2", "a*b - 2"), (5, 5), 2),
    "no constraints": ("100*(b - a**2)**2 + (1 - a)**2", (), (-1.2, 1), 0),
    "one variable": ("(a - 3)**2", (), (0,), 0),
    "zero Jacobian": ("a + b", (CIRCLE,), (0, 0), -2),
    "zero Jacobian and gradient": ("a**2 + 2*b**2", (CIRCLE,), (0, 0), 2),
    "zero Jacobian, constant objective": ("1", (CIRCLE,), (0, 0), 1),
    "constraint that is always zero": ("(a - 1)**2 + b**2", ("0",), (4, 4), 0),
    "singular solution": ("(b - 1)**2", ("a**2",), (1, 3), 0),
    "start at the solution": ("a + b", (CIRCLE,), (-1, -1), -2),
    "objective undefined nearby": ("a - log(a) + b**2", ("b - 1",), (30, 0), 2),
    "constraint undefined nearby": ("(b - 1)**2", ("log(a) + 3",), (5, 0), 0),
    "overflow nearby": ("exp(a**2) + b**2", ("a + b - 1",), (4, 1), None),
    "no feasible point": ("a + b", ("a**2 + b**2 + 1",), (1, 2), "infeasible"),
    "parallel planes": ("a**2 + b**2", ("a + b - 1", "a + b - 2"), (0, 0), "infeasible"),
    "separate circles": ("b", ("a**2 + b**2 - 1", "(a - 5)**2 + b**2 - 1"), (1, 2), "infeasible"),
    "inconsistent and overdetermined": ("0", ("a - 1", "b - 1", "a*b - 5"), (0, 3), "infeasible"),
    "constant constraint": ("a**2", ("1",), (1, 2), "infeasible"),
    "unbounded on a line": ("-a - b", ("a - b",), (0, 1), "unbounded"),
    "unbounded and concave": ("-a**2", ("b - 1",), (1, 0), "unbounded"),
    "unbounded without constraints": ("a + b**2", (), (1, 1), "unbounded"),
    "unbounded and cubic": ("a**3 + b**2", ("3*b - a/7 - 1",), (-1, 0), "unbounded"),
}
EVERY_WAY = [
    pytest.param(variant, hessian, {"linear_algebra": algebra}, id=f"{variant}-{hessian}-{algebra}")
    for variant, (hessian, algebra) in product(
        ["csf", "csf-plus"],
        [("exact", "dense"), ("bfgs", "dense"), ("sr1", "dense"), ("exact", "sparse"), ("lbfgs", "sparse")],
    )
]


@cache
def hard_problem(name):
    return formula_problem(*CASES[name][:3])


@pytest.mark.parametrize(("variant", "hessian", "settings"), EVERY_WAY)
@pytest.mark.parametrize("name", CASES)
def test_hard_case(name, variant, hessian, settings):
    problem, expected = hard_problem(name), CASES[name][3]
    outcome = solve(problem, variant, hessian, settings=settings)
    if isinstance(expected, str):
        assert outcome.status == expected, outcome.message
    else:
        verdict = judge(problem, outcome.x)
        assert (outcome.status, verdict.solved) == ("converged", True), outcome.message
        assert expected is None or verdict.f == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("variant", ["csf", "csf-plus"])
@pytest.mark.parametrize(
    ("function", "words"),
    [
        ("objective", "objective"),
        ("constraints", "constraints"),
        ("gradient", "gradient"),
        ("jacobian", "Jacobian"),
    ],
)
def test_nan_at_the_start_is_named(variant, function, words):
    problem = hard_problem("duplicated")
    spoilt = replace(problem, **{function: lambda x: np.nan * getattr(problem, function)(x)})
    outcome = solve(spoilt, variant)
    assert outcome.status == "error"
    assert words in outcome.message and "start" in outcome.message


@pytest.mark.parametrize("variant", ["csf", "csf-plus"])
@pytest.mark.parametrize("function", ["objective", "constraints", "gradient", "jacobian", "hessian"])
@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("call", [2, 3])
def test_one_bad_value_is_survived(variant, function, bad, call):
    problem, calls = formula_problem("(1 - a)**2", ["10*(b - a**2)"], [-1.2, 1]), []

    def spoilt(*point):
        calls.append(point)
        return getattr(problem, function)(*point) + (bad if len(calls) == call else 0)

    outcome = solve(replace(problem, **{function: spoilt}), variant)
    assert len(calls) >= call
    assert outcome.status == "converged", outcome.message
    np.testing.assert_allclose(outcome.x, [1, 1], atol=1e-5)


@pytest.mark.parametrize("variant", ["csf", "csf-plus"])
def test_a_wrong_gradient_is_not_called_converged(variant):
    problem = hard_problem("no constraints")
    outcome = solve(replace(problem, gradient=lambda x: -problem.gradient(x)), variant, max_iter=200)
    assert outcome.status in ("stalled", "max_iter")


@pytest.mark.parametrize("variant", ["csf", "csf-plus"])
def test_the_iteration_limit_holds(variant):
    outcome = solve(hard_problem("no constraints"), variant, max_iter=3)
    assert (outcome.status, outcome.iterations) == ("max_iter", 3)


def test_a_long_newton_step_onto_a_maximum_is_not_the_end():
    problem = formula_problem("(a**2 - 1)**2 + (b**2 - 1)**2", ["a + b"], [2, 2])
    outcome = solve(problem, "csf-plus")
    assert outcome.status == "converged" and np.abs(outcome.x) == pytest.approx([1, 1])
