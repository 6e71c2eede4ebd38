from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import formula_problem

from csf_bench.method.barrier.line_search import BarrierFilter, FilterSearch
from csf_bench.method.core.acceptance import Filter
from csf_bench.method.core.curvature import ConstraintCurvature
from csf_bench.method.core.hessians import bfgs_update, sr1_update
from csf_bench.method.core.limited_memory import CompactMatrix
from csf_bench.method.core.parameters import CsfParameters, PlusParameters
from csf_bench.method.core.point import Point, Space
from csf_bench.method.core.steps import reduction_ratio
from csf_bench.method.csf.radius import Trial, algorithm_2


def test_filter_envelope_is_formula_1_13():
    pairs = Filter(beta=0.98, gamma=0.05)
    pairs.add(1.0, 10.0)
    assert pairs.accepts(0.98, 1e9) and not pairs.accepts(0.99, 10.0)
    assert pairs.accepts(2.0, 9.9) and not pairs.accepts(2.0, 9.91)


def test_a_pair_has_to_improve_on_every_entry():
    pairs = Filter(beta=0.98, gamma=0.05)
    pairs.add(1.0, 10.0), pairs.add(4.0, 2.0)
    assert pairs.accepts(2.0, 5.0)
    assert not pairs.accepts(2.0, 11.0) and not pairs.accepts(5.0, 5.0)
    assert pairs.least_infeasibility() == 1.0


def test_the_barriers_filter_overlooks_what_rounding_could_make():
    pairs = BarrierFilter()
    pairs.add(1e-12, 1.0)
    assert not pairs.accepts(2e-12, 1 + 1e-13)
    pairs.noise = 1e-12
    assert pairs.accepts(2e-12, 1 + 1e-13) and not pairs.accepts(2e-12, 2.0)
    pairs.floor = 1e-11
    assert pairs.accepts(2e-12, 2.0)


def test_the_barriers_search_bars_the_way_back_for_one_mu():
    def iterate(theta, f):
        return SimpleNamespace(infeasibility=theta, point=SimpleNamespace(f=f), gaps=None)

    form, left = SimpleNamespace(unit=1.0, barrier=lambda gaps: 0.0), iterate(1.0, 10.0)
    search = FilterSearch(None, form, left, corrects=False, is_cautious=False)
    search.leave(left, mu=0.1)
    assert not search.admits(left, 0.1) and not search.admits(iterate(2.0, 11.0), 0.1)
    assert search.admits(iterate(0.5, 11.0), 0.1) and search.admits(iterate(2.0, 9.0), 0.1)
    assert search.admits(left, 0.01)


@settings(derandomize=True, max_examples=60, database=None, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 6), st.integers(-3, 3)), min_size=1, max_size=12))
def test_filter_keeps_exactly_the_undominated_pairs(added):
    pairs = Filter(0.98, 0.05)
    for pair in added:
        pairs.add(*pair)
    undominated = {a for a in added if not any(b != a and b[0] <= a[0] and b[1] <= a[1] for b in added)}
    assert sorted(pairs.entries) == sorted(undominated)


def test_radius_follows_algorithm_2():
    parameters = CsfParameters(v1=0.5, v2=1.1, v3=2.0)
    space = Space(formula_problem("0", ["a"], [0]), 1e-7, "auto")
    trials = [
        Trial(4.0, 1.0, 0.5, accepted, Point(space, np.array([c])))
        for accepted, c in [(False, 0.0), (True, 0.0), (True, 1.0)]
    ]
    assert [algorithm_2(trial, parameters) for trial in trials] == pytest.approx([2, 8, 4.4])


def test_ratio_survives_cancellation():
    assert reduction_ratio(1.0, 4.0, 1.0) == pytest.approx(0.25)
    assert reduction_ratio(-1e-17, 1e-18, 1.0) == pytest.approx(1, abs=0.01)


def test_updates_meet_the_secant_equation_and_damping_keeps_bfgs_positive():
    step, change = np.array([1.0, 2, 0]), np.array([3.0, 1, 1])
    for update in (bfgs_update, sr1_update):
        np.testing.assert_allclose(update(np.eye(3) * 2, step, change) @ step, change)
    assert np.linalg.eigvalsh(bfgs_update(np.eye(3), step, -change)).min() > 0


def test_compact_form_equals_repeated_bfgs_updates():
    steps = np.random.default_rng(0).standard_normal((3, 6))
    changes, matrix = steps * np.linspace(1, 3, 6), 2 * np.eye(6)
    for step, change in zip(steps, changes, strict=True):
        product = matrix @ step
        matrix = (
            matrix
            + np.outer(change, change) / (step @ change)
            - np.outer(product, product) / (step @ product)
        )
    np.testing.assert_allclose(CompactMatrix(2.0, steps, changes) @ np.eye(6), matrix, atol=1e-12)


def test_quadratic_constraints_are_learnt_in_n_steps():
    problem = formula_problem("0", ["a*b + c**2", "a**2 - 3*b*c", "a + b"], [1, 2, 3])
    point = Point(Space(problem, 1e-7, "auto"), problem.x0)
    curvature = ConstraintCurvature(point, wanted=True)
    for step in np.random.default_rng(5).standard_normal((3, 3)):
        last, point = point, point.moved(step)
        curvature.learn(last, point)
    y = np.array([2.0, -1, 5])
    np.testing.assert_allclose(curvature.weighted_sum(y), problem.hessian(point.x, y), atol=1e-10)


@pytest.mark.parametrize(
    ("name", "inside", "outside"),
    [
        ("v1", 0.75, 0.25),
        ("v2", 1, 1.25),
        ("v3", 2, 1.2),
        ("eta3", 0.5, 1),
        ("alpha2", 0, 1.1),
        ("delta0", 1e3, 0),
    ],
)
def test_parameters_keep_to_the_papers_ranges(name, inside, outside):
    assert getattr(CsfParameters.from_settings({name: str(inside)}), name) == inside
    with pytest.raises(ValueError, match=f"{name} must be"):
        CsfParameters.from_settings({name: outside})


@pytest.mark.parametrize(
    "chosen",
    [
        {"gamma": 0.99},
        {"delta0": "nan"},
        {"delta0": "inf"},
        {"memory": 2.5},
        {"curvature": "maybe"},
        {"v1": 0.5},
    ],
)
def test_bad_parameters_are_named(chosen):
    with pytest.raises(ValueError, match=next(iter(chosen))):
        PlusParameters.from_settings(chosen)
