"""The bundled problems, and our evaluation of S2MPJ's groups, against S2MPJ's own methods."""

import numpy as np
import pytest
from support import assert_same_functions, dense, load

from csf_bench.problem import Problem
from csf_bench.sources import bundled, s2mpj
from csf_bench.sources.loading import load_problem
from csf_bench.sources.names import resolve_member, resolve_problems
from csf_bench.sources.sets import members


def native(name, sizes=()):
    theirs = s2mpj.native_problem(name, sizes)
    n, m = theirs.n, getattr(theirs, "m", 0)
    has_objective = len(theirs.objgrps) or hasattr(theirs, "H")
    return Problem(
        theirs.x0.ravel(),
        m,
        lambda x: np.ravel(theirs.fx(x))[0] if has_objective else 0.0,
        lambda x: theirs.cx(x).ravel() if m else np.zeros(0),
        lambda x: theirs.fgx(x)[1].ravel() if has_objective else np.zeros(n),
        lambda x: theirs.cJx(x)[1] if m else np.zeros((0, n)),
        lambda x, y: theirs.LgHxy(x, y)[2],
    )


@pytest.mark.parametrize("name", [name for name in bundled.names() if name != "HS100"])
def test_bundled_problem(name):
    # S2MPJ lacks HS111LNP, which is HS111 without its bounds.
    assert_same_functions(load(name, "bundled"), native({"HS111LNP": "HS111"}.get(name, name)))


@pytest.mark.parametrize(
    ("name", "size", "value"),
    [
        ("LUKVLE1", "N", 23),
        ("LUKVLE3", "N", 13),
        ("LUKVLE3", "N", 4),
        ("ORTHREGD", "NPTS", 7),
        ("SVANBERG", "N", 14),
        ("GENROSEB", "N", 7),
    ],
)
def test_bundled_problem_at_another_size(name, size, value):
    assert_same_functions(load(f"{name}:{size}={value}", "bundled"), native(name, ((size, value),)))


@pytest.mark.parametrize("name", ["HS60", "HS100", "LUKVLE1:N=300", "LUKVLE3:N=300", "ORTHREGD:NPTS=150"])
def test_bundled_and_s2mpj_sources_agree(name):
    ours, theirs = load(name, "bundled"), load(name, "s2mpj")
    assert_same_functions(ours, theirs)
    assert (
        hasattr(theirs.jacobian(theirs.x0), "tocsr")
        == hasattr(ours.jacobian(ours.x0), "tocsr")
        == (ours.n > 250)
    )


def test_hs100_is_three_inequalities_with_squared_slacks():
    ours, original = load("HS100"), native("HS100")
    x = np.random.default_rng(0).standard_normal(10)
    np.testing.assert_allclose(ours.constraints(x), original.constraints(x[:7])[[0, 1, 3]] - x[7:] ** 2)
    assert ours.objective(x) == pytest.approx(original.objective(x[:7]))
    np.testing.assert_array_equal(ours.x0, [1, 2, 0, 4, 0, 1, 1, 1, 1, 1])


# Between them: group functions with parameters, scales, a quadratic term, global parameters, no objective.
@pytest.mark.parametrize(
    "name",
    ["DIXCHLNG", "EIGENACO", "LUKVLE9", "SPINOP", "HS112", "HS268", "ARGTRIG", "ROSENBR", "STREGNE", "HS105"],
)
def test_group_evaluation(name):
    (spec,) = resolve_problems([name], "s2mpj")
    assert_same_functions(s2mpj.load(spec).problem, native(name), spread=0.01)


@pytest.mark.parametrize(
    ("name", "count"),
    [("@cutest-eq", 76), ("@cutest-ne", 51), ("@cutest-small", 384), ("@cutest-bound", 145)],
)
def test_sets_have_the_sizes_that_they_promise(name, count):
    assert len(members(name)) == count
    for member in members(name)[:: 1 + count // 100]:
        problem = load_problem(resolve_member(member, "s2mpj")).problem
        assert (problem.n, problem.m) == member.shape, member.name


def test_the_sets_that_need_no_extra():
    assert [len(resolve_problems([name], "bundled")) for name in ("@paper", "@hs-eq", "@bt")] == [9, 22, 12]


def test_the_whole_hock_schittkowski_collection_loads_with_slacks():
    for member in members("@hs"):
        problem = load(member.name, "s2mpj", slacks=True)
        assert dense(problem.jacobian(problem.x0)).shape == (problem.m, problem.n), member.name


@pytest.mark.parametrize("name", ["HS21", "HS35", "HS38", "HS43", "HS71"])
def test_bundled_limits(name):
    ours, theirs = load(name, "bundled"), load(name, "s2mpj")
    for side in ("lower", "upper", "constraint_lower", "constraint_upper"):
        np.testing.assert_array_equal(getattr(ours, side), getattr(theirs, side))
