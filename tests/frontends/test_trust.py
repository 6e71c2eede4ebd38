"""No false success, in any units."""

import re

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, rosen, rosen_der
from support import ROOT, load

import csf_bench
from benchmarks.scipy_forms import Scales, as_scipy
from csf_bench.referee.verdict import judge
from csf_bench.sources import cutest

VARIANTS = pytest.mark.parametrize("variant", ["csf", "csf-plus"])
BUNDLED = [path.stem.upper() for path in sorted((ROOT / "problems").glob("[bhm]*.py"))]
SIGMA = np.array([1, 1.3, 1.6, 2]) / 100


def equal(function):
    return {"type": "eq", "fun": function}


def q(x):
    return (x - [1, 2, 3]) @ (x - [1, 2, 3])


SUM = equal(lambda x: x.sum() - 1)


@pytest.mark.parametrize("name", BUNDLED)
def test_the_solution_does_not_depend_on_the_units(name):
    problem, random = load(name), np.random.default_rng(BUNDLED.index(name))
    derivatives = ("exact", "first", "none")[BUNDLED.index(name) % 3]
    plain = csf_bench.csf_plus(**as_scipy(problem, derivatives))
    assert plain.success and judge(problem, plain.x, 1e-5).solved
    for _ in range(2):
        scales = Scales(*10 ** random.uniform(-9, 9, 2), 10 ** random.uniform(-9, 9, problem.m))
        scaled = csf_bench.csf_plus(**as_scipy(problem, derivatives, scales))
        assert scaled.success and scaled.fun / scales.f == pytest.approx(plain.fun, rel=1e-6, abs=1e-6)


def test_algorithm_3_solves_most_problems_in_other_units_and_claims_no_others():
    successes = []
    for seed, problem in enumerate(problem for problem in map(load, BUNDLED) if problem.is_plain):
        random, derivatives = np.random.default_rng(seed), ("exact", "first", "none")[seed % 3]
        scales = Scales(*10 ** random.uniform(-9, 9, 2), 10 ** random.uniform(-9, 9, problem.m))
        result = csf_bench.minimize(**as_scipy(problem, derivatives, scales), variant="csf", maxiter=200)
        assert not result.success or judge(problem, result.x / scales.x, 1e-3).solved
        successes.append(result.success)
    assert np.mean(successes) > 0.8


@VARIANTS
@pytest.mark.parametrize(
    ("objective", "x0", "constraints", "solution"),
    [
        (lambda w: np.var((w * SIGMA) ** 2), [0.25] * 4, SUM, 1 / SIGMA / (1 / SIGMA).sum()),
        (lambda x: 1e8 * x[0] + (x[1] - 3) ** 2, [1, 0], equal(lambda x: x[0] - 1), [1, 3]),
        (sum, [2, 1], equal(lambda x: 1e-10 * (x @ x - 2)), [-1, -1]),
        (sum, [2, 1], equal(lambda x: 1e12 * (x @ x - 2)), [-1, -1]),
        (
            lambda x: -np.exp(-((x / 1e-6 - [1, 2]) ** 2).sum()),
            [1.5e-6] * 2,
            equal(lambda x: x.sum() / 1e-6 - 3),
            [1e-6, 2e-6],
        ),
        (lambda x: -np.exp(-((x / 1e-9 - [1, 2]) ** 2).sum()), [0, 0], (), [1e-9, 2e-9]),
        (q, [1e-20] * 3, (), [1, 2, 3]),
        (lambda x: q(x / 1e8), [1, 1, 1], (), [1e8, 2e8, 3e8]),
        (lambda x: q(x / [1e-9, 1, 1e9]), [0, 1, 0], (), [1e-9, 2, 3e9]),
        (lambda x: x[0] ** 3 + x[0] ** 4 + (x[1] - 2) ** 2, [1, 1], (), [-0.75, 2]),
        (lambda x: x @ x, [0, 0], SUM, [0.5, 0.5]),
    ],
)
def test_problems_in_awkward_units(variant, objective, x0, constraints, solution):
    result = csf_bench.minimize(objective, x0, constraints=constraints, variant=variant)
    assert result.success
    np.testing.assert_allclose(result.x, solution, rtol=1e-4)


@VARIANTS
def test_accuracy_is_not_relative_to_an_offset_or_a_far_start(variant):
    offset = csf_bench.minimize(lambda x: np.cosh(x - 1e6).sum(), [1e6 + 1, 1e6 - 2], variant=variant)
    assert offset.success and offset.x == pytest.approx([1e6, 1e6], abs=1e-4)
    far = csf_bench.minimize(rosen, [-1200, 1000], jac=rosen_der, variant=variant)
    assert far.success and far.x == pytest.approx([1, 1], abs=1e-5)


@VARIANTS
def test_the_floor_of_a_narrow_valley_is_no_solution(variant):
    result = csf_bench.minimize(
        lambda x: 1e8 * (x[0] - x[1]) ** 2 + 1e-3 * (x.sum() - 3) ** 2, [1, 0], variant=variant
    )
    assert result.x == pytest.approx([1.5, 1.5], abs=1e-3)


@VARIANTS
@pytest.mark.parametrize("x0", [[2, 2], [0, 0]])
def test_a_maximum_is_left(variant, x0):
    result = csf_bench.minimize(
        lambda x: ((x**2 - 1) ** 2).sum(), x0, constraints=equal(sum), variant=variant
    )
    assert result.success and np.abs(result.x) == pytest.approx([1, 1], abs=1e-5)


@VARIANTS
@pytest.mark.parametrize(
    ("value", "slope"),
    [
        (lambda t: -np.log(t), None),
        (lambda t: -np.log(t), lambda t: -1 / t),
        (lambda t: np.exp(-t), None),
        (lambda t: 1 + np.exp(-t), None),
        (lambda t: 1 + np.exp(-t), lambda t: -np.exp(-t)),
        (lambda t: -np.arctan(t), None),
    ],
)
def test_a_run_that_drifts_off_has_not_converged(variant, value, slope):
    result = csf_bench.minimize(
        lambda x: value(x[0]),
        [1, 1],
        jac=slope and (lambda x: [slope(x[0]), 0]),
        constraints=LinearConstraint([1, -1], 0, 0),
        variant=variant,
        maxiter=300,
    )
    if value(1e300) < -100:
        assert result.outcome == "unbounded"
    else:
        assert result.outcome != "unbounded" and re.search("at infinity|too flat|plateau", result.message)


@VARIANTS
def test_an_asymptote_is_not_feasible(variant):
    result = csf_bench.minimize(
        lambda x: x[1] ** 2, [1, 3], constraints=equal(lambda x: np.exp(-x[0])), variant=variant
    )
    assert not result.success


@VARIANTS
@pytest.mark.parametrize(
    ("objective", "constraints", "least"),
    [
        (lambda x: 5, equal(lambda x: x @ x - 2), 5),
        (lambda x: max(0, 4 - x[0]) ** 2 + x[1] ** 2, (), 0),
        (lambda x: (x**4).sum(), (), 0),
        (q, equal(lambda x: x[0] ** 2), 1),
        (q, equal(lambda x: (x.sum() + 1e10) - (1e10 + 1.1)), 4.9**2 / 3),
    ],
)
def test_flat_and_degenerate_solutions_are_confirmed(variant, objective, constraints, least):
    result = csf_bench.minimize(objective, [1, 1, 1], constraints=constraints, variant=variant)
    assert result.success and result.fun == pytest.approx(least, abs=1e-3)


@VARIANTS
@pytest.mark.parametrize("seed", range(8))
def test_variables_that_start_at_zero_in_units_far_apart(variant, seed):
    units = 10 ** np.random.default_rng(seed).uniform([-9, -1, 3], [-3, 1, 9])
    result = csf_bench.minimize(lambda x: q(x / units), [0, units[1], 0], variant=variant)
    assert result.success
    np.testing.assert_allclose(result.x / units, [1, 2, 3], rtol=1e-4)


@VARIANTS
def test_a_bad_guess_at_a_size_gives_no_false_success(variant):
    reached = []
    for name, seed in [("HS100", 1)] * (variant != "csf") + [("HS100LNP", seed) for seed in (1, 5, 8, 9)]:
        problem = load(name)
        scales = Scales(x=10 ** np.random.default_rng(seed).uniform(-9, 9, problem.n))
        result = csf_bench.minimize(**as_scipy(problem, "none", scales), variant=variant)
        reached += [result.fun] * result.success
    assert len(reached) >= 3 and reached == pytest.approx([680.6300573] * len(reached))


@VARIANTS
def test_a_wrong_gradient_is_named(variant):
    result = csf_bench.minimize(
        q, [0, 0, 1], jac=lambda x: 2 * x - [1, 2, 3], constraints=SUM, variant=variant, maxiter=200
    )
    assert not result.success and "jac does not agree" in result.message


def test_a_wrong_row_of_the_jacobian_is_named():
    sphere = {"type": "eq", "fun": lambda x: x @ x - 1, "jac": lambda x: -x}
    result = csf_bench.csf_plus(q, [0, 0, 1], constraints=sphere, maxiter=200)
    assert not result.success and "row 0 of the constraints' Jacobian does not agree" in result.message


@pytest.mark.parametrize("width", [1e-7, 1e-6, 1e-5])
def test_a_right_gradient_is_not_blamed_for_a_cliff_nearby(width):
    def across(x):
        return 4 * (x[0] - 1) / width - 12

    result = csf_bench.csf_plus(
        lambda x: (x[0] - 3) ** 4 + 0.01 * np.tanh(across(x)),
        [1.0],
        jac=lambda x: 4 * (x - 3) ** 3 + 0.04 / width * (1 - np.tanh(across(x)) ** 2),
        maxiter=0,
    )
    assert result.message == "max_iter: the limit of 0 iterations was reached"


@pytest.mark.parametrize(
    ("name", "derivatives"),
    [
        # A steep start excuses no residual.
        ("SPANHYD", "exact"),
        ("SPANHYD", "first"),
        ("SPANHYD", "none"),
        ("AVION2", "first"),
        # Nor do the wild multipliers of a barrier method that has lost its way.
        ("MINMAXBD", "none"),
        ("POLAK6", "none"),
    ],
)
def test_a_success_on_a_badly_scaled_problem_is_true(name, derivatives):
    if reason := cutest.missing():
        pytest.skip(reason)
    problem = load(name, "pycutest")
    result = csf_bench.csf_plus(**as_scipy(problem, derivatives))
    assert result.success and judge(problem, result.x, 1e-3).solved


def test_a_narrow_box_shortens_the_differences():
    if reason := cutest.missing():
        pytest.skip(reason)
    # Two shares below 0.5 stand beside variables of 200.
    problem = load("HS105", "pycutest")
    assert judge(problem, csf_bench.csf_plus(**as_scipy(problem, "none")).x).solved


@VARIANTS
@pytest.mark.parametrize("factor", [1e-5, 4e-5, 1e-4])
def test_a_small_constraint_is_met_in_its_own_size(variant, factor):
    problem = load("HS26")
    result = csf_bench.minimize(**as_scipy(problem, "first", Scales(c=factor)), variant=variant)
    assert result.success and judge(problem, result.x, 1e-3).solved


def test_a_doubt_stands_if_the_attempt_to_clear_it_runs_out_of_iterations():
    if reason := cutest.missing():
        pytest.skip(reason)
    problem = load("POWERSUMB", "pycutest")
    result = csf_bench.csf_plus(**as_scipy(problem, "none"))
    # Its least value is zero.
    assert result.fun < (1e-9 if result.success else 0.01)


@pytest.mark.skipif(bool(cutest.missing()), reason=str(cutest.missing()))
def test_a_wavy_function_is_not_taken_for_one_with_a_kink():
    frame = csf_bench.run("SINROSNB", "csf-plus", source="pycutest", parameters={"safeguards": "on"})
    assert frame.solved[0] and frame.f[0] == pytest.approx(0, abs=1e-10)
