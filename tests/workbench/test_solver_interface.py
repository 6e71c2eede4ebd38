"""Products with the Hessian, and results with more in them than a record holds."""

import numpy as np
import pytest
from support import cli, load, records, write

from csf_bench.problem import EvaluationCounter, with_differences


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
