"""The sparse subproblems with bounds and inequalities, and csf-plus on top of them."""

import tracemalloc

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, minimize
from support import load

import csf_bench
from csf_bench.method.algebra.ldl import Columnwise, Multifrontal, ldl_for
from csf_bench.method.core.point import Point, Space
from csf_bench.method.core.sparse_curvature import SparseCurvature
from csf_bench.method.driver import solve
from csf_bench.problem import EvaluationCounter, Problem
from csf_bench.referee.verdict import judge


def test_a_matrix_that_fills_in_gets_dense_blocks_and_its_inertia():
    full = np.random.default_rng(0).standard_normal((260, 260))
    full += full.T
    banded = sparse.diags_array([1.0, 3.0], offsets=[1, 0], shape=(260, 260), format="csc")
    factors = ldl_for(sparse.csc_array(np.triu(full)))
    assert isinstance(factors, Multifrontal) and isinstance(ldl_for(banded), Columnwise)
    assert factors.factorize(False) == np.count_nonzero(np.linalg.eigvalsh(full) < 0)
    np.testing.assert_allclose(full @ factors.solve(np.ones(260)), 1, atol=1e-5)


@pytest.mark.filterwarnings("ignore:invalid value")
@pytest.mark.parametrize("start", [1.0, 0.0])
def test_sparse_curvature_learns_quadratic_constraints(start):
    """From zero the first Jacobian has no entries at all, so the pattern has to grow."""

    def jacobian(x):
        return sparse.diags_array([x[1:] + 2 * x[:-1], x[:-1]], offsets=[0, 1], shape=(5, 6)).tocsr()

    def constraints(x):
        return x[:-1] * (x[1:] + x[:-1])

    space = Space(Problem(np.ones(6), 5, np.sum, constraints, np.ones_like, jacobian, None), 1e-7, "auto")
    random, last = np.random.default_rng(0), Point(space, np.full(6, start))
    curvature = SparseCurvature(last, True)
    for _ in range(30):
        point = last.moved(random.standard_normal(6))
        curvature.learn(last, point)
        last = point
    step, y = random.standard_normal(6), random.standard_normal(5)
    np.testing.assert_allclose(curvature.pull(y, step), y @ jacobian(step), atol=1e-6)
    np.testing.assert_allclose(curvature.weighted_sum(y) @ step, y @ jacobian(step), atol=1e-6)


@pytest.mark.parametrize("hessian", ["exact", "lbfgs", "bfgs"])
@pytest.mark.parametrize("name", ["HS21", "HS35", "HS43", "HS71", "SVANBERG:N=20", "GENROSEB:N=20"])
def test_the_sparse_path_ends_where_the_dense_one_does(name, hessian):
    problem = load(name)
    outcome = solve(problem, "csf-plus", hessian, settings={"linear_algebra": "sparse"})
    assert outcome.status == "converged" and judge(problem, outcome.x).solved
    assert outcome.f == pytest.approx(solve(problem, "csf-plus").f, rel=1e-6)


@pytest.mark.parametrize(("name", "optimum"), [("SVANBERG:N=500", 835.1869), ("GENROSEB:N=500", 1593.945)])
@pytest.mark.parametrize("hessian", ["exact", "lbfgs"])
def test_the_bundled_problems(name, optimum, hessian):
    problem = load(name)
    outcome = solve(problem, "csf-plus", hessian)
    assert judge(problem, outcome.x).solved and outcome.f == pytest.approx(optimum, rel=1e-6)


def test_a_chain_of_bounds_is_not_freed_one_at_a_time():
    problem = load("GENROSEB:N=20000")
    outcome = solve(problem, "csf-plus")
    assert judge(problem, outcome.x).solved and outcome.iterations < 15


def test_a_quadratic_that_starts_at_its_unconstrained_minimum_takes_one_step():
    n = 1000
    weights, rows = np.linspace(1, 9, n), sparse.diags_array([1.0, 1.0], offsets=[0, 1], shape=(n - 1, n))
    rows = rows.tocsr()[::2]
    values = lambda x: weights @ x**2 / 2, lambda x: rows @ x - 1
    slopes = lambda x: weights * x, lambda x: rows, lambda x, y: sparse.diags_array(weights).tocsr()
    outcome = solve(Problem(np.zeros(n), n // 2, *values, *slopes), "csf-plus")
    assert outcome.status == "converged" and outcome.iterations == 1
    np.testing.assert_allclose(outcome.x[::2], weights[1::2] / (weights[::2] + weights[1::2]))


def test_nothing_dense_is_built():
    problem = load("SVANBERG:N=4000")
    tracemalloc.start()
    solve(problem, "csf-plus", max_iter=3)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 4000**2 / 4


@pytest.mark.parametrize("kind", ["equalities", "bounds", "inequalities"])
@pytest.mark.parametrize("distance", [1, 1e4])
def test_a_convex_quadratic_problem_is_solved_on_its_model(kind, distance):
    n = 1000
    target = distance * np.sin(np.arange(n))
    rows = sparse.diags_array([1.0, -2.0], offsets=[0, 1], shape=(n // 2, n)).tocsr()
    limits = {
        "equalities": {},
        "bounds": {"lower": np.full(n, -distance / 2)},
        "inequalities": {"constraint_upper": np.full(n // 2, np.inf)},
    }[kind]
    problem = Problem(
        np.zeros(n),
        n // 2,
        lambda x: (x - target) @ (x - target),
        lambda x: rows @ x,
        lambda x: 2 * (x - target),
        lambda x: rows,
        lambda x, y: 2 * sparse.eye_array(n, format="csr"),
        **limits,
    )
    counter = EvaluationCounter(problem)
    outcome = solve(counter.problem, "csf-plus")
    assert judge(problem, outcome.x).solved and counter.points <= (2 if kind == "equalities" else 5)


def test_a_concave_problem_leaves_its_maximum_for_a_corner():
    n = 400
    result = csf_bench.csf_plus(
        lambda x: -x @ x,
        np.zeros(n),
        jac=lambda x: -2 * x,
        hess=lambda x: -2 * sparse.eye_array(n),
        bounds=Bounds(-1, 1),
    )
    assert result.success and result.fun == pytest.approx(-n)


@pytest.mark.parametrize(("least", "status"), [(2.0, "infeasible"), (-np.inf, "unbounded")])
def test_large_problems_without_a_solution(least, status):
    n = 400
    rows = LinearConstraint(sparse.eye_array(n, format="csr"), least, np.inf)
    result = csf_bench.csf_plus(
        np.sum,
        np.zeros(n),
        jac=np.ones_like,
        hess=lambda x: sparse.csr_array((n, n)),
        bounds=Bounds(-np.inf, 1),
        constraints=rows,
    )
    assert result.outcome == status


def test_products_alone_give_way_to_a_secant_model():
    target = np.linspace(-1, 1, 400)
    result = csf_bench.csf_plus(
        lambda x: (x - target) @ (x - target),
        np.ones(400),
        jac=lambda x: 2 * (x - target),
        hessp=lambda x, p: 2 * p,
        bounds=Bounds(0, 2),
    )
    assert (
        result.success
        and result.hessian == "bfgs"
        and result.x == pytest.approx(np.maximum(target, 0), abs=1e-6)
    )


def test_a_membrane_under_a_ceiling_costs_lbfgs_about_what_it_costs_l_bfgs_b():
    side = 40
    line = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    stiffness, n = sparse.kronsum(line, line, format="csr"), side**2
    force = np.full(n, 10 / n)

    def energy(x):
        return x @ (stiffness @ x / 2 - force)

    def slopes(x):
        return stiffness @ x - force

    theirs = minimize(
        energy, np.zeros(n), jac=slopes, bounds=Bounds(0, 0.5), options={"ftol": 0, "gtol": 1e-7}
    )
    functions = energy, lambda x: np.zeros(0), slopes, lambda x: np.zeros((0, n)), None
    problem = Problem(np.zeros(n), 0, *functions, lower=np.zeros(n), upper=np.full(n, 0.5))
    ours = solve(problem, "csf-plus", "lbfgs")
    assert ours.status == "converged" and energy(ours.x) == pytest.approx(theirs.fun)
    assert ours.iterations < 1.5 * theirs.nfev
