"""Products with the Hessian, and results with more in them than a record holds."""

from dataclasses import replace

import numpy as np
import pytest
from support import cli, load, records, write

import csf_bench
from csf_bench.problem import EvaluationCounter, complete_problem, with_differences


@pytest.mark.parametrize("differenced", [set(), {"hessian"}], ids=["exact", "differenced"])
def test_a_product_is_counted_apart(differenced):
    problem = load("HS39")
    counter = EvaluationCounter(with_differences(problem, differenced))
    random = np.random.default_rng(0)
    for x, y in [(problem.x0, np.ones(2)), (problem.x0, np.array([3.0, -1])), (problem.x0 + 1, np.ones(2))]:
        for v in random.normal(size=(2, 4)):
            assert counter.problem.hessp(x, y, v) == pytest.approx(problem.hessian(x, y) @ v, abs=1e-6)
            assert problem.hessp(x, y, v) == pytest.approx(problem.hessian(x, y) @ v)
    assert (counter.calls["nhp"], counter.calls["nh"]) == (6, 0)
    assert bool(counter.calls["ng"]) == bool(differenced)


def test_products_are_recorded_and_flagged_in_a_mode_without_hessians():
    write("mine.py", "def solve(p):\n    return p.x0 - 0 * p.hessp(p.x0, [1.0], p.x0)")
    exact, bfgs = records("--problems HS6 --solver mine.py --hessian exact,bfgs")
    assert (exact["nhp"], exact["nh"]) == (1, 0)
    assert "it used the exact Hessian" in bfgs["message"] and "it used" not in exact["message"]


def test_a_field_that_cannot_be_stored_gets_one_notice():
    write("mine.py", "def solve(p):\n    return {'x': p.x0, 'path': [1, 2], 'rho': 2.0, 'y': None}")
    said = cli("run --problems HS6,HS7 --solver mine.py").stderr
    assert said.count("mine.py:solve returns path, which no record keeps") == 1


def test_the_standard_form_is_dense_and_costs_one_evaluation():
    whole = csf_bench.load("LUKVLE1:N=300")
    lower, upper = np.zeros(298), np.zeros(298)
    lower[:4], upper[:4] = [1, -np.inf, -2, -np.inf], [np.inf, 3, 2, np.inf]
    counter = EvaluationCounter(replace(whole, constraint_lower=lower, constraint_upper=upper))
    form, x = counter.problem.standard_form(), whole.x0
    c, slopes = whole.constraints(x), whole.jacobian(x).toarray()
    assert form.equalities(x) == pytest.approx(c[4:])
    assert form.inequalities(list(x)) == pytest.approx([c[0] - 1, c[2] + 2, 3 - c[1], 2 - c[2]])
    np.testing.assert_array_equal(form.equality_jacobian(x), slopes[4:])
    np.testing.assert_array_equal(form.inequality_jacobian(x), [slopes[0], slopes[2], -slopes[1], -slopes[2]])
    assert (counter.calls["nc"], counter.calls["nj"], form.n_equalities, form.n_inequalities) == (
        1,
        1,
        294,
        4,
    )


def test_a_kind_that_a_problem_lacks_costs_nothing():
    counter = EvaluationCounter(csf_bench.load("HS6"))
    form = counter.problem.standard_form()
    assert (form.inequalities([1, 2]).shape, form.inequality_jacobian([1, 2]).shape) == ((0,), (0, 2))
    assert not any(counter.calls.values())


def test_the_patterns_cost_nothing_and_leave_the_noise_alone():
    def solve(problem, asks):
        sizes = {}
        if asks:
            sizes = {name: getattr(problem.sparsity(), name).rows.size for name in ("jacobian", "hessian")}
        return {"x": problem.x0, "seen": problem.jacobian(problem.x0)[0, 0], **sizes}

    plain, asking = csf_bench.run("HS39", solve, sweep={"asks": [0, 1]}, noise=0.1).iloc
    assert (asking.extra["jacobian"], asking.extra["hessian"], asking.nj, asking.nh) == (6, 3, 1, 0)
    assert asking.extra["seen"] == plain.extra["seen"]


def test_a_users_solver_begins_again_with_a_wider_pattern():
    def solve(problem):
        values = problem.sparsity().jacobian.values(problem.jacobian(np.array([1.0, 9.0])))
        return {"x": problem.x0, "slope": values[-1]}

    problem = complete_problem(
        np.zeros(2),
        1,
        np.sum,
        lambda x: [x[0] + max(0, x[1] - 5) ** 2],
        jacobian=lambda x: [[1, 2 * max(0, x[1] - 5)]],
    )
    (row,) = csf_bench.run(problem, solve, "bfgs").iloc
    assert (row.extra["slope"], row.nj) == (8, 1)
