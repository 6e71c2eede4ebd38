import numpy as np
import pytest
from support import dense, formula_problem, load, records

from csf_bench.errors import Unsupported
from csf_bench.problem import complete_problem
from csf_bench.sources.loading import with_start
from csf_bench.sources.model import Model
from csf_bench.sources.reformulate import equality_form, scaled

INF = np.inf
BASE = formula_problem("a*b*c + a**4", ["a**2*b + c", "b*c**2", "a*c"], [1, 2, 3])


def assert_derivatives_match_differences(problem):
    random = np.random.default_rng(0)
    x, y = problem.x0 + 0.1 * random.random(problem.n), random.standard_normal(problem.m)
    first = complete_problem(x, problem.m, problem.objective, problem.constraints)
    second = complete_problem(
        x, problem.m, problem.objective, problem.constraints, problem.gradient, problem.jacobian
    )
    np.testing.assert_allclose(problem.gradient(x), first.gradient(x), rtol=1e-5, atol=1e-4)
    np.testing.assert_allclose(dense(problem.jacobian(x)), first.jacobian(x), rtol=1e-5, atol=1e-5)
    np.testing.assert_allclose(dense(problem.hessian(x, y)), second.hessian(x, y), rtol=1e-5, atol=1e-5)


def test_fixed_variables_are_eliminated():
    problem, has_slacks = equality_form(
        Model(BASE, (np.array([-INF, 5, -1e20]), np.array([INF, 5, 1e20]))), False
    )
    assert (problem.n, problem.m, has_slacks) == (2, 3, False)
    assert problem.objective(np.array([2.0, 3])) == 2 * 5 * 3 + 16
    assert_derivatives_match_differences(problem)


def test_every_kind_of_limit_gets_a_squared_slack():
    bounds = np.array([0, -INF, -INF]), np.array([INF, INF, 9])
    model = Model(BASE, bounds, (np.array([4, -1, -INF]), np.array([4, 20, INF])))
    with pytest.raises(Unsupported, match=r"2 bound.*2 inequality.*--reformulate slacks"):
        equality_form(model, slacks=False)
    problem, _ = equality_form(model, slacks=True)
    # At (1, 2, 3) c is (5, 18, 3), and each slack starts at 1.
    assert sorted(problem.constraints(problem.x0)) == sorted(
        [5 - 4, 18 + 1 - 1, 20 - 18 - 1, 1 - 0 - 1, 9 - 3 - 1]
    )
    assert_derivatives_match_differences(problem)


def test_slacks_keep_a_large_problem_sparse():
    large = load("LUKVLE1:N=260")
    lower = np.full(260, -INF)
    lower[:3], upper = (-5, 1, -5), np.where(np.arange(260) == 1, 1, INF)
    problem, _ = equality_form(
        Model(large, (lower, upper), (np.zeros(258), np.where(np.arange(258) < 4, INF, 0))), True
    )
    assert (problem.n, problem.m) == (259 + 6, 258 + 2)
    assert hasattr(problem.jacobian(problem.x0), "tocsr") and hasattr(
        problem.hessian(problem.x0, np.ones(260)), "tocsr"
    )
    assert_derivatives_match_differences(problem)


def test_scaling():
    problem = scaled(BASE, 1e-2, 30)
    assert problem.objective(BASE.x0) == pytest.approx(0.07)
    assert_derivatives_match_differences(problem)


def test_hs71_needs_slacks_and_then_reaches_its_optimum():
    (refused,) = records("--problems HS71", status=1)
    assert refused["status"] == "unsupported" and "--reformulate slacks" in refused["message"]
    solved, untouched = records("--problems HS71,HS6 --reformulate slacks --solver csf-plus")
    assert (solved["formulation"], untouched["formulation"]) == ("slacks", "")
    assert solved["solved"] and solved["f"] == pytest.approx(17.0140173)


def test_starts_depend_on_problem_number_and_seed_alone():
    def start(*key):
        return tuple(with_start(BASE, *key).x0)

    assert start("P", 0, 7) == (1, 2, 3) and start("P", 1, 7) == start("P", 1, 7)
    assert (
        len({start("P", 0, 7), start("P", 1, 7), start("P", 2, 7), start("P", 1, 8), start("Q", 1, 7)}) == 5
    )
