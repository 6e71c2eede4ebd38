"""csf-plus with bounds and inequalities: known optima, hard cases and random problems."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from random_problems import random_problem
from support import cli, formula_problem, load

from csf_bench.method.core.hessians import HESSIANS
from csf_bench.method.driver import solve
from csf_bench.problem import EvaluationCounter
from csf_bench.referee.verdict import judge

INF = np.inf
FREE, POSITIVE, ZERO, NEGATIVE = (-INF, INF), (0, INF), (0, 0), (-INF, 0)
# objective, constraints with their limits, bounds, start, and the optimum or the status
CASES = {
    "degenerate vertex": (
        "-a - b",
        {"a + b - 2": NEGATIVE, "a - b": NEGATIVE, "2*a + b - 3": NEGATIVE},
        [(0, 1)] * 2,
        (0, 0),
        -2,
    ),
    "repeated inequality": (
        "a + b",
        {"a**2 + b**2 - 2": NEGATIVE, "3*a**2 + 3*b**2": (-INF, 6)},
        [FREE] * 2,
        (2, 1),
        -2,
    ),
    "equality as two inequalities": (
        "a**2 + b**2",
        {"a + b": (2, INF), "b + a + 0.0*a*b": (-INF, 2)},
        [FREE] * 2,
        (5, 0),
        2,
    ),
    "no multipliers": ("(a - 2)**2 + b**2", {"(1 - a)**3 - b": POSITIVE}, [POSITIVE] * 2, (-2, -2), 1),
    "inconsistent linearisation": (
        "a",
        {"a**2 - b - 1": ZERO, "a - c - 0.5": ZERO},
        [FREE, POSITIVE, POSITIVE],
        (-2, 1, 1),
        1,
    ),
    "zero Jacobian": ("a**2 + 2*b**2", {"a**2 + b**2": (1, INF)}, [FREE] * 2, (0, 0), 1),
    "equal bounds": ("(a - 3)**2 + a*b + b**2", {}, [(1, 1), FREE], (0, 0), 3.75),
    "all fixed": ("a + b", {"a*b": (0, 5)}, [(1, 1), (2, 2)], (0, 0), 3),
    "complementarity": ("(a - 1)**2 + (b - 1)**2", {"a*b": NEGATIVE}, [POSITIVE] * 2, (2, 1), 1),
    "complementarity at its corner": ("a + b", {"a*b": ZERO}, [POSITIVE] * 2, (2, 1), 0),
    "undefined outside": ("a*log(a) + (1 - b)**1.5", {}, [(1e-12, INF), (-INF, 1)], (-3, 7), -np.exp(-1)),
    "concave": ("-a**2 - b**2", {"a + b": (-INF, 3)}, [(0, 2)] * 2, (0.6, 0.5), -5),
    "far away": ("a**2 + b**2", {"a + b": (2e6, INF)}, [POSITIVE] * 2, (0, 0), 2e12),
    "deep but bounded": ("-1e12*a**2", {}, [(-1, 1e6)], (1,), -1e24),
    "equality that is not zero": ("a + b", {"a**2 + b**2": (2, 2)}, [FREE] * 2, (2, 1), -2),
    "bounds against a constraint": ("a", {"a + b": (3, INF)}, [(0, 1)] * 2, (0, 0), "infeasible"),
    "separate discs": (
        "b",
        {"a**2 + b**2": (-INF, 1), "(a - 5)**2 + b**2": (-INF, 1)},
        [FREE] * 2,
        (1, 2),
        "infeasible",
    ),
    "fixed and infeasible": ("a", {"a": POSITIVE}, [(-1, -1)], (0,), "infeasible"),
    "unbounded ray": ("-a - b", {"a - b": NEGATIVE}, [POSITIVE] * 2, (0, 1), "unbounded"),
    "unbounded and concave": ("b - a**2", {}, [POSITIVE] * 2, (1, 1), "unbounded"),
}


def limited(problem, limits, bounds):
    (lower, upper), (c_lower, c_upper) = np.array(bounds, dtype=float).T, np.reshape(limits, (-1, 2)).T
    return replace(problem, lower=lower, upper=upper, constraint_lower=c_lower, constraint_upper=c_upper)


def watched(problem):
    """Fails on any evaluation outside the bounds."""

    def watch(function):
        def call(x, *more):
            assert (problem.lower <= x).all() and (x <= problem.upper).all()
            return function(x, *more)

        return call

    names = ("objective", "constraints", "gradient", "jacobian", "hessian")
    return replace(problem, **{name: watch(getattr(problem, name)) for name in names})


@cache
def hard_problem(name):
    objective, constraints, bounds, start, _ = CASES[name]
    return limited(formula_problem(objective, list(constraints), start), list(constraints.values()), bounds)


@pytest.mark.parametrize("hessian", HESSIANS)
@pytest.mark.parametrize("name", CASES)
def test_hard_case(name, hessian):
    problem, expected = hard_problem(name), CASES[name][-1]
    outcome = solve(watched(problem), "csf-plus", hessian)
    if isinstance(expected, str):
        assert outcome.status == expected, outcome.message
        return
    verdict = judge(problem, outcome.x)
    assert (outcome.status, verdict.solved) == ("converged", True), outcome.message
    # Without multipliers, the tolerance on c moves f by its cube root.
    assert verdict.f == pytest.approx(expected, rel=1e-2 if name == "no multipliers" else 1e-6, abs=1e-6)
    residual = (
        problem.gradient(outcome.x)
        + outcome.multipliers @ problem.jacobian(outcome.x)
        + outcome.bound_multipliers
    )
    assert np.abs(residual).max() <= 1e-7 * max(1, np.abs(outcome.gradient).max())


@pytest.mark.parametrize("path", ["dense", "sparse"])
def test_a_constant_row_that_rounding_has_left_unmet_is_met(path):
    problem = formula_problem("(a - 2)**2 + b**2", ["a - b", "3e-12"], [5, 1])
    outcome = solve(problem, "csf-plus", settings={"linear_algebra": path})
    assert outcome.status == "converged" and outcome.x == pytest.approx([1, 1])


@pytest.mark.parametrize("hessian", HESSIANS)
def test_random_limits_give_no_exception_and_no_false_status(hessian):
    statuses = set()
    for seed in range(60):
        problem, random = random_problem(seed), np.random.default_rng(seed)
        kinds = np.array([FREE, POSITIVE, NEGATIVE, (-1, 1), (0.5, 0.5)])
        problem = limited(
            problem, kinds[random.integers(1, 5, problem.m)], kinds[random.integers(0, 4, problem.n)]
        )
        with np.errstate(all="ignore"):
            outcome = solve(watched(problem), "csf-plus", hessian, max_iter=80)
        verdict = judge(problem, outcome.x)
        statuses.add(outcome.status)
        # The bare solver claims a KKT point, and rounding takes one seed to a degenerate saddle.
        assert outcome.status != "converged" or verdict.solved or verdict.verdict == "saddle", seed
        assert outcome.status != "infeasible" or verdict.violation > 1e-7, seed
    assert {"converged", "infeasible"} <= statuses


@pytest.mark.parametrize("hessian", HESSIANS)
def test_hock_and_schittkowskis_optima(hessian):
    optima = {
        "HS21": -99.96,
        "HS35": 1 / 9,
        "HS38": 0,
        "HS43": -44,
        "HS71": 17.0140173,
        "HS100:original": 680.6300574,
    }
    for name, optimum in optima.items():
        outcome = solve(load(name), "csf-plus", hessian)
        assert (outcome.status, outcome.f) == ("converged", pytest.approx(optimum, abs=1e-6)), name


@pytest.mark.parametrize("name", ["HS21", "HS35"])
def test_a_quadratic_programme_takes_one_step(name):
    counter = EvaluationCounter(load(name))
    assert solve(counter.problem, "csf-plus").status == "converged" and counter.points == 2


@pytest.mark.parametrize("bounds", [[(0, 1)], [(-1, 0)], [(-1, 1)]])
def test_a_maximum_is_left(bounds):
    assert solve(limited(formula_problem("-a**2", [], [0]), [], bounds), "csf-plus").f == -1


def test_a_large_entry_of_the_gradient_hides_no_other():
    outcome = solve(formula_problem("1e8*a + (b - 3)**2", ["a - 1"], [1, 0]), "csf-plus")
    assert outcome.status == "converged" and outcome.x == pytest.approx([1, 3])


def test_a_run_can_be_traced_and_drawn(tmp_path):
    result = cli("run --problems HS71 --solver csf-plus --trace --plot run.png")
    assert "composite" in result.stderr and (tmp_path / "run.png").stat().st_size > 10_000


def test_a_second_attempt_rescues_a_run_that_was_led_astray():
    statuses = [
        solve(load("READING5"), "csf-plus", settings={"second_attempt": on, "changeover": False}).status
        for on in (False, True)
    ]
    assert statuses == ["infeasible", "converged"]
