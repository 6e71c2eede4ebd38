from dataclasses import replace

import numpy as np
import pytest
from support import dense, formula_problem, load, records, write

from csf_bench.common.errors import Unsupported
from csf_bench.problem import complete_problem
from csf_bench.sources.loading import with_start
from csf_bench.sources.names import resolve_problems
from csf_bench.sources.reformulate import posed, scaled, without_fixed_variables

INF = np.inf
BASE = formula_problem("a*b*c + a**4", ["a**2*b + c", "b*c**2", "a*c"], [1, 2, 3])
LIMITED = replace(
    BASE,
    lower=[0, -INF, -INF],
    upper=[INF, INF, 9],
    constraint_lower=[4, -1, -INF],
    constraint_upper=[4, 20, INF],
)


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
    problem = without_fixed_variables(replace(BASE, lower=[-INF, 5, -INF], upper=[INF, 5, INF]))
    assert (problem.n, problem.m, problem.is_plain) == (2, 3, True)
    assert problem.objective(np.array([2.0, 3])) == 2 * 5 * 3 + 16
    assert_derivatives_match_differences(problem)


def test_every_kind_of_limit_gets_a_squared_slack():
    with pytest.raises(Unsupported, match=r"2 bounds.*2 inequality.*--reformulate slacks"):
        posed(LIMITED, set(), may_add_slacks=False)
    problem = posed(LIMITED, set(), may_add_slacks=True)
    assert problem.is_plain
    # At (1, 2, 3) c is (5, 18, 3), and each slack starts at 1.
    assert sorted(problem.constraints(problem.x0)) == sorted(
        [5 - 4, 18 + 1 - 1, 20 - 18 - 1, 1 - 0 - 1, 9 - 3 - 1]
    )
    assert_derivatives_match_differences(problem)


def test_slacks_keep_a_large_problem_sparse():
    large = load("LUKVLE1:N=260")
    lower = np.full(260, -INF)
    lower[:3], upper = (-5, 1, -5), np.where(np.arange(260) == 1, 1, INF)
    limited = replace(large, lower=lower, upper=upper, constraint_upper=np.where(np.arange(258) < 4, INF, 0))
    problem = posed(without_fixed_variables(limited), set(), may_add_slacks=True)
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


@pytest.mark.parametrize(("handled", "m"), [("bounds", 3), ("inequalities", 5)])
def test_only_what_a_solver_lacks_gets_slacks(handled, m):
    problem = posed(LIMITED, {handled}, may_add_slacks=True)
    assert (problem.kinds, problem.n, problem.m) == ({handled}, 5, m)
    assert_derivatives_match_differences(problem)


def test_other_starts_stay_within_the_bounds():
    problem = replace(BASE, lower=[1, 2.5, 3], upper=[INF, 2.6, 3 + 1e-9])
    starts = np.array([with_start(problem, "P", start, 0).x0 for start in range(1, 50)])
    assert (problem.lower < starts).all() and (starts < problem.upper).all()


def test_auto_gives_slacks_to_csf_alone_and_judges_the_original():
    ours, peer = records("--problems HS21 --solver csf,ipopt --reformulate auto")
    assert (ours["formulation"], peer["formulation"]) == ("slacks", "")
    for row in (ours, peer):
        assert (row["n"], row["m"], row["solved"]) == (2, 1, True)
        assert row["x"] == pytest.approx([2, 0], abs=1e-5)


def test_a_stationary_point_of_the_slack_form_alone_is_not_solved():
    write("line.py", "x0 = [0.5]\nbounds = [(0, 1)]\ndef objective(x): return x[0]")
    write("top.py", "def solve(problem): return [1, 1, 0]")
    line = "--problems line.py --solver top.py --reformulate"
    assert [records(line, form)[0]["verdict"] for form in ("slacks", "auto")] == ["saddle", "none"]


def test_only_the_papers_set_and_the_plain_names_have_the_papers_forms():
    rows = records("--problems HS60,HS100,HS60:original,hs100:ORIGINAL --solver ipopt --out out")
    assert [(row["n"], row["m"], row["formulation"]) for row in rows] == [
        (3, 1, "no-bounds"),
        (10, 3, "reconstruction"),
        (3, 1, ""),
        (7, 4, ""),
    ]
    assert records("--problems HS60,HS100,HS60:original,HS100:original --solver ipopt --out out") == rows
    for name, expected in [("@hs", 2), ("@cutest-small", 2), ("@paper", 0)]:
        assert sum(spec.is_original for spec in resolve_problems([name])) == expected
    assert records("--problems HS100:original", status=1)[0]["paper_nf"] is None
