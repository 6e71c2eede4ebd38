from dataclasses import replace

import numpy as np
import pytest
from support import dense, formula_problem, load

from csf_bench.problem import complete_problem
from csf_bench.referee.derivatives import find_mismatch, is_nearly_flat
from csf_bench.sources import bundled
from csf_bench.sources.sets import members

NAMES = ("gradient", "jacobian", "hessian")


def spoilt(problem, name, entry, change):
    def function(*arguments):
        values = dense(getattr(problem, name)(*arguments)).copy()
        values[entry] = change(values[entry])
        return values

    return replace(problem, **{name: function})


@pytest.mark.parametrize("name", bundled.names())
def test_no_bundled_problem_is_accused(name):
    assert [find_mismatch(load(name), function) for function in NAMES] == [None] * 3


@pytest.mark.parametrize("change", [lambda v: 0, lambda v: -v, lambda v: 1.002 * v])
@pytest.mark.parametrize(("name", "entry"), [("gradient", (2,)), ("jacobian", (1, 2)), ("hessian", (3, 2))])
@pytest.mark.parametrize("problem", ["HS78", "LUKVLE1:N=300"])
def test_a_wrong_entry_is_named(problem, name, entry, change):
    found = find_mismatch(spoilt(load(problem), name, entry, change), name)
    assert found.entry == entry and found.given == pytest.approx(change(found.expected), rel=1e-3)


@pytest.mark.parametrize("scale", ["1e-9*", "1e9*", "1e8*a + "])
def test_a_slip_is_found_at_any_scale_and_where_the_start_hides_it(scale):
    problem = formula_problem(f"{scale}b**2", [], [0, 0])
    assert find_mismatch(spoilt(problem, "gradient", 1, lambda v: v / 2), "gradient").entry == (1,)


@pytest.mark.parametrize(
    ("function", "slope", "x0", "lower"),
    [
        (abs, np.sign, 0, -np.inf),
        (abs, np.sign, 0, 0),
        (lambda x: 5 + np.hypot(x, 1e-40), np.sign, 1e-30, -np.inf),
        (lambda x: max(x, 0), lambda x: float(x >= 0), 0, -np.inf),
        (np.sqrt, lambda x: 0.5 / np.sqrt(x), 0, 0),
        (np.log, lambda x: 1 / x, 1e-9, -np.inf),
        (lambda x: np.float32(1000 + x * x), lambda x: 2 * x, 0.3, -np.inf),
        (lambda x: 1 - np.tanh(x), lambda x: -1 / np.cosh(x) ** 2, 25, -np.inf),
        (lambda x: (1e9 + x * x) - 1e9, lambda x: 2 * x, 0.3, -np.inf),
        (
            lambda x: np.exp(-((1e7 * x - 1) ** 2)),
            lambda x: -2e7 * (1e7 * x - 1) * np.exp(-((1e7 * x - 1) ** 2)),
            0,
            -np.inf,
        ),
        (lambda x: np.sin(1e6 * x), lambda x: 1e6 * np.cos(1e6 * x), 1, -np.inf),
        (lambda x: round(x * x, 6), lambda x: 2 * x, 0.7, -np.inf),
    ],
)
def test_an_awkward_function_is_not_accused(function, slope, x0, lower):
    functions = lambda x: float(function(x[0])), lambda x: x[:0], lambda x: np.array([slope(x[0])])
    problem = complete_problem(np.array([x0], dtype=float), 0, *functions, lower=np.array([lower]))
    assert find_mismatch(problem, "gradient") is None


def test_a_flat_objective_is_told_from_a_constant_one_and_from_a_lucky_start():
    objectives = "1e-9*(a - 1)**2", "3", "a**2", "a"
    assert [is_nearly_flat(formula_problem(f, [], [0]), 1e-6) for f in objectives] == [
        True,
        False,
        False,
        False,
    ]


def test_s2mpj_is_accused_only_of_its_real_slips():
    names = [member.name for member in members("@hs")[::4]] + ["S365", "HS70"]
    assert not any(find_mismatch(load(name, "s2mpj"), function) for name in names for function in NAMES[:2])
    assert find_mismatch(load("HS70", "s2mpj"), "hessian").entry == (2, 2)
