"""`minimize`, the executable and `run --set safeguards=on` go through the same attempts."""

import os
import sys

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import lsq_linear, rosen
from support import load, procrustes, records, write

import csf_bench
from benchmarks.scipy_forms import as_scipy

LINKS = [1, 0.8, 0.5]
MATRIX = [[1.0, 2, 0], [0, 1, 3], [2, 0, 1]]


def arm(t, m):
    angles = np.cumsum(t)
    reach, height = (sum(a * turn(b) for a, b in zip(LINKS, angles, strict=True)) for turn in (m.cos, m.sin))
    return (reach - 1.5) ** 2 + height**2


def orthogonality(x):
    rows = np.array(x, object).reshape(3, 3)
    return [rows[i] @ rows[j] - (i == j) for i in range(3) for j in range(3)]


# f, x0, the bounds, the rows that are ≥ 0 and those that are 0, and the least f.
CASES = {
    "a flat corner": (
        lambda x, m: -x[0] * x[1] * x[2],
        [0, 0, 0],
        (0, None),
        lambda x: ([6 - sum(x)], []),
        -8,
    ),
    "Cobb-Douglas from zero": (
        lambda x, m: -(x[0] ** 0.3) * x[1] ** 0.5,
        [0, 0],
        (0, None),
        lambda x: ([12 - 2 * x[0] - 3 * x[1]], []),
        -(2.25**0.3) * 2.5**0.5,
    ),
    "large variables": (
        lambda x, m: -sum(i * m.log(one) for i, one in enumerate(x, 1)),
        [1e6] * 3,
        (1, None),
        lambda x: ([6e7 - sum(x)], []),
        -sum(i * np.log(i * 1e7) for i in (1, 2, 3)),
    ),
    "a tiny objective": (
        lambda x, m: 1e-9 * ((x[0] - 3) ** 2 + (x[1] - 1) ** 2),
        [0, 0],
        (None, None),
        lambda x: ([], [x[0] - x[1]]),
        2e-9,
    ),
    "redundant equalities": (
        lambda x, m: -sum(a * b for a, b in zip(np.ravel(MATRIX), x, strict=True)),
        procrustes()[0].x0,
        (None, None),
        lambda x: ([], orthogonality(x)),
        -np.linalg.svd(MATRIX)[1].sum(),
    ),
    "a straight arm": (arm, [0, 0, 0], (-3, 3), lambda x: ([], []), 0),
    "fixed within the tolerance": (
        lambda x, m: x[0] ** 2 + x[1] ** 2,
        [15 - 1e-12] * 2,
        (15 - 1e-12,) * 2,
        lambda x: ([x[0] + x[1] - 30], []),
        450,
    ),
}


def through_minimize(f, x0, bounds, rows):
    constraints = [
        {"type": kind, "fun": lambda x, place=place: np.array(rows(x)[place], float)}
        for place, kind in enumerate(("ineq", "eq"))
        if rows(x0)[place]
    ]
    result = csf_bench.csf_plus(lambda x: f(x, np), x0, bounds=[bounds] * len(x0), constraints=constraints)
    return result.success, result.fun


def through_pyomo(f, x0, bounds, rows):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(len(x0)), bounds=bounds, initialize=dict(enumerate(x0)))
    x = list(model.x.values())
    model.cost, model.rows = pyo.Objective(expr=f(x, pyo)), pyo.ConstraintList()
    for row in [*(one >= 0 for one in rows(x)[0]), *(one == 0 for one in rows(x)[1])]:
        model.rows.add(row)
    return pyo.check_optimal_termination(pyo.SolverFactory("asl:csf-plus").solve(model)), model.cost()


@pytest.mark.parametrize("route", [through_minimize, through_pyomo], ids=["minimize", "pyomo"])
@pytest.mark.parametrize("name", CASES)
def test_both_routes_reach_the_solution(name, route, monkeypatch):
    monkeypatch.setenv("PATH", os.path.dirname(sys.executable), prepend=os.pathsep)
    *problem, least = CASES[name]
    assert route(*problem) == (True, pytest.approx(least, rel=1e-7, abs=1e-15 if least else 1e-12))


@pytest.mark.parametrize("penalty", [1e6, 1e12, 1e20])
def test_a_jump_is_not_taken_for_noise(penalty):
    result = csf_bench.csf_plus(
        lambda x: penalty if x.sum() > 2 else (x[0] - 3) ** 2 + 2 * (x[1] - 2) ** 2,
        [0.0, 0.0],
        constraints={"type": "ineq", "fun": lambda x: 2 - x.sum()},
        maxiter=150,
    )
    assert not result.success or result.fun == pytest.approx(6, abs=1e-5)


@pytest.mark.parametrize("bounds", [(0, 1), (-5, 5)], ids=["most bounds active", "none active"])
def test_a_start_at_the_answer_costs_a_few_gradients(bounds):
    random = np.random.default_rng(1)
    matrix, target = random.normal(size=(30, 20)), 5 * random.normal(size=30)
    answer = lsq_linear(matrix, target, bounds, method="bvls").x
    result = csf_bench.csf_plus(
        lambda x: ((matrix @ x - target) ** 2).sum(), answer, bounds=[bounds] * 20, verify=False
    )
    assert result.success and result.nfev < 10 * answer.size


def test_a_limit_on_absolute_values_ends_soon_after_f_is_right():
    random, values = np.random.default_rng(0), []
    loadings = 0.15 * random.normal(0.5, 0.5, (12, 3))
    covariance = loadings @ loadings.T + np.diag(random.uniform(0.1, 0.4, 12) ** 2)
    returns = random.normal(0.05, 0.1, 12)
    result = csf_bench.csf_plus(
        lambda w: 3 * w @ covariance @ w - returns @ w,
        np.full(12, 1 / 12),
        constraints=[
            {"type": "eq", "fun": lambda w: w.sum() - 1},
            {"type": "ineq", "fun": lambda w: 1.5 - np.abs(w).sum()},
        ],
        callback=lambda intermediate_result: values.append(intermediate_result.fun),
    )
    first_right = np.isclose(values, result.fun, rtol=1e-3).argmax()
    assert "kink" in result.message and result.nit < first_right + 200


def test_the_limit_that_is_named_is_that_of_all_attempts():
    # The start is a saddle in the last variable, so that a second attempt follows the first.
    result = csf_bench.csf_plus(
        lambda x: rosen(x[:2] + 1) + 100 * rosen([x[2] ** 2 - 3, x[3] + 9]), np.zeros(4), maxiter=12
    )
    assert result.nit == 12 and "the limit of 12 iterations" in result.message


def test_run_is_bare_unless_it_is_asked_for_the_safeguards():
    write(
        "corner.py",
        "x0 = [0, 0, 0]\nbounds = [(0, 2)] * 3\nobjective = lambda x: -x[0] * x[1] * x[2]",
    )
    line = "--problems corner.py --solver csf-plus"
    [bare], [guarded] = records(line), records(f"{line} --set safeguards=on")
    assert (bare["f"], bare["second_order"]) == (0, "failed")
    assert (guarded["f"], guarded["second_order"]) == (pytest.approx(-8), "passed")


def test_the_safeguards_of_run_are_those_of_minimize():
    [record] = records("--problems HS100 --solver csf-plus --hessian exact --set safeguards=on")
    result = csf_bench.csf_plus(**as_scipy(load("HS100"), "exact"))
    assert (record["iter"], record["f"]) == (result.nit, pytest.approx(result.fun, rel=1e-12))


def test_a_referee_checks_what_minimize_returns():
    problem, best = procrustes()
    result = csf_bench.csf_plus(**as_scipy(problem, "exact"), referee_tol=1e-6)
    assert result.success and result.x == pytest.approx(best, abs=1e-6)
    assert not csf_bench.csf_plus(**as_scipy(problem, "exact"), referee_tol=1e-30).success
