"""Wrong points that have multipliers, and right ones that must be left alone, in any units."""

from dataclasses import replace
from itertools import cycle

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import least_squares
from support import dense, formula_problem, load, procrustes

from csf_bench.method.driver import solve
from csf_bench.problem import Problem, with_differences
from csf_bench.referee.verdict import judge
from csf_bench.sources import bundled

INF = np.inf
FORMS = pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])


def posed(objective, constraints, x0, form=np.asarray, **limits):
    problem = formula_problem(objective, constraints, x0)
    return replace(problem, jacobian=lambda x: form(problem.jacobian(x)), **limits)


def has_multipliers(problem, x):
    verdict = judge(problem, x)
    return max(verdict.violation, verdict.stationarity) <= 1e-6


def assert_refuted(problem, x):
    """The test of the multipliers passes it, and the witness is what the message says."""
    x = np.array(x, dtype=float)
    verdict = judge(problem, x)
    assert has_multipliers(problem, x) and not verdict.solved
    point, c = verdict.witness, problem.constraints(verdict.witness)
    assert (problem.inside(point) == point).all()
    assert np.allclose(c, np.clip(c, problem.constraint_lower, problem.constraint_upper), 1e-12, 1e-11)
    fall = float(verdict.objection.rpartition("has f lower by ")[2])
    assert problem.objective(x) - problem.objective(point) == pytest.approx(fall, rel=0.06)


LOGS, BUDGET = "-log(a) - 2*log(b) - 3*log(c)", {"constraint_lower": [-INF], "constraint_upper": [6e7]}
WRONG = {
    "narrow bounds": ("((a - 8e-7) * 1e7)**2", [], [2e-7], {"lower": [1e-9], "upper": [1e-6]}),
    "a narrow range": ("((a - 8e-7) * 1e7)**2", ["a"], [2e-7], {"constraint_upper": [1e-6]}),
    "near one bound": ("((a - 1e-7) * 1e7)**2", [], [5e-7], {"lower": [0]}),
    "millions": (LOGS, ["a + b + c"], [12.4e6, 22.1e6, 25.5e6], BUDGET),
    "millions, from zero": ("(a / 1e7 - 1)**2 + (b - 1)**2", [], [0, 1], {"lower": [0, 0]}),
    "a faint objective": ("1e-9 * ((a - 3)**2 + (b - 1)**2)", ["a - b"], [0, 0], {}),
    "a faint valley": ("1e-9 * (100 * (b - a**2)**2 + (1 - a)**2)", [], [0.7, 0.49], {}),
    "a faint inequality": ("a", ["1e-8 * (a - 1)"], [2], {"constraint_upper": [INF]}),
    "mixed units": ("1e-9 * ((1e2*a - 1)**2 + (1e-8*b - 1)**2)", ["1e2*a - 1e-8*b"], [8e-3, 8e7], {}),
}


@FORMS
@pytest.mark.parametrize("case", WRONG)
def test_a_point_that_passes_only_by_its_units_is_refuted(case, form):
    objective, constraints, x, limits = WRONG[case]
    assert_refuted(posed(objective, constraints, x, form, **limits), x)


@FORMS
@pytest.mark.parametrize("violation", [1e-7, 1e-8, 1e-9])
def test_redundant_equalities_give_no_false_rank(violation, form):
    angle = 2.0
    twice = posed("a + b", ["a**2 + b**2 - 1", "(a**2 + b**2 - 1) * (a + 2)"], [1, 1], form)
    assert_refuted(twice, (1 + violation) * np.array([np.cos(angle), np.sin(angle)]))
    assert judge(twice, (1 + violation) * np.full(2, -(0.5**0.5))).solved


def test_redundant_orthogonality_gives_no_false_rank():
    problem, best = procrustes()
    random, passed = np.random.default_rng(0), 0
    for _ in range(10):
        x = np.linalg.qr(random.standard_normal((3, 3)))[0].ravel() + 3e-8 * random.standard_normal(9)
        passed += has_multipliers(problem, x)
        assert not judge(problem, x).solved
    assert passed > 3 and judge(problem, best + 1e-8 * random.standard_normal(9)).solved


@FORMS
@pytest.mark.parametrize(
    ("constraint", "limits"),
    [
        ("1e-8 * (a + b - 2)", {}),
        ("1e-8 * (a + b - 2)", {"constraint_upper": [INF]}),
        ("1e-8 * (a**2 + b**2 - 2)", {}),
    ],
)
def test_a_faint_constraint_is_not_met_by_being_small(constraint, limits, form):
    verdict = judge(posed("a**2 + b**2", [constraint], [0, 0], form, **limits), np.zeros(2))
    assert not verdict.solved and "c[0] is violated by 2e-08, which is" in verdict.objection


def test_a_looser_tolerance_loosens_the_search_too():
    problem, x = posed("1e-4 * (a - 1)**2", ["1e-3 * b"], [0, 1]), np.array([0.98, 5e-3])
    assert judge(problem, x, tolerance=1e-3).solved and not judge(problem, x, tolerance=5e-6 - 1e-9).solved


def test_a_narrow_box_is_not_met_by_being_small():
    verdict = judge(posed("-a", [], [0], lower=[0], upper=[1e-7]), np.array([5e-7]))
    assert verdict.objection == "the bound on x[0] is violated by 4e-07, which is 400% of its own size"


RIGHT = {
    "millions": (LOGS, ["a + b + c"], [1e6] * 3, [1e7 + 1, 2e7, 3e7 - 1], BUDGET),
    "a Julian date": ("(a - 2460000.5)**2", [], [2.46e6], [2460000.5 + 1e-7], {}),
    "narrow bounds": ("((a - 8e-7) * 1e3)**2", [], [2e-7], [8e-7], {"lower": [1e-9], "upper": [1e-6]}),
    "a flat minimum": ("(a - 1)**6", [], [2], [1.04], {}),
    "a barrier's gap from a start at the solution": ("a**2", [], [0], [3e-4], {"lower": [0]}),
    "a barrier's gap in a narrow box": ("-a", [], [77], [77.01 - 9e-7], {"lower": [77], "upper": [77.01]}),
    "residuals that start at zero": ("b**2", ["a - 1 - b"], [3, 0], [1 + 1e-8, 1e-8], {}),
    "a gradient that vanishes": ("a + b", ["a * b"], [0, 0], [1e-9, 1e-9], {"lower": [0, 0]}),
    "a degenerate constraint": ("a + b**2", ["a**2"], [1, 1], [3e-4, 0], {}),
    "a lower basin nearby": ("a**2 - 50 * a**3", [], [-1], [1e-9], {}),
    "a start at an earlier answer": ("a**2 + (b - 2)**2", [], [1e-9, 2], [1e-9, 2], {}),
    "a relaxed bound": ("a", [], [0], [-1e-8], {"lower": [0]}),
    "a row that is constant": ("a**2", ["1e-12"], [1], [0], {}),
}


@FORMS
@pytest.mark.parametrize("case", RIGHT)
def test_a_solution_is_left_alone(case, form):
    objective, constraints, x0, x, limits = RIGHT[case]
    verdict = judge(posed(objective, constraints, x0, form, **limits), np.array(x, dtype=float))
    assert verdict.solved and verdict.second_order != "failed" and not verdict.objection


@FORMS
@pytest.mark.parametrize("as_rows", [False, True])
def test_a_flat_corner_is_stationary_but_no_minimum(as_rows, form):
    rows = ["6 - a - b - c", *["a", "b", "c"] * as_rows]
    limits = {"constraint_upper": [INF] * len(rows), "lower": [-INF if as_rows else 0] * 3}
    verdict = judge(posed("-a*b*c", rows, [0, 0, 0], form, **limits), np.zeros(3))
    assert (verdict.verdict, verdict.solved, verdict.second_order) == ("saddle", False, "failed")
    assert "% away has f lower by" in verdict.objection and verdict.witness.min() > 0


def test_a_slope_that_is_wrong_on_a_bound_does_not_help():
    problem = replace(posed("a - 2*sqrt(a)", [], [1], lower=[0]), gradient=lambda x: np.ones(1))
    assert_refuted(problem, [0])


def test_a_large_sparse_problem_is_searched_within_its_bounds():
    n = 5000
    weights, pairs = 1.0 + np.arange(n) % 2, sparse.kron(sparse.eye_array(n // 2), [[1.0, 1.0]]).tocsr()

    def objective(x):
        if (x < 1).any():
            pytest.fail("f was evaluated outside the bounds")
        return -weights @ np.log(x / 1e7)

    functions = objective, lambda x: pairs @ x - 3e7, lambda x: -weights / x, lambda x: pairs, None
    problem = Problem(np.full(n, 1e6), n // 2, *functions, lower=np.ones(n))
    assert_refuted(problem, np.full(n, 1.5e7))
    assert judge(problem, 1e7 * weights).solved


def test_a_function_that_raises_nearby_costs_no_verdict():
    def objective(x):
        return 0.0 if x[0] == 1 else 1 / 0

    assert judge(replace(posed("(a - 1)**2", [], [2], lower=[1]), objective=objective), np.ones(1)).solved


@pytest.mark.parametrize(
    ("objective", "constraint", "culprit"),
    [
        ("1e12 * ((a - 1/3)**2 + (b - 1/7)**2)", "3*a - 7*b", "objective"),
        ("a + b", "1e11 * (a**2 + 3*b**2 - 1)", "constraint"),
    ],
)
def test_a_miss_that_is_only_rounding_is_certified_or_called_so(objective, constraint, culprit):
    x = np.array([1 / 3, 1 / 7]) if culprit == "objective" else -np.array([3, 1]) / 12**0.5
    problem = posed(objective, [constraint], x)
    assert judge(problem, np.nextafter(x, INF)).second_order == "passed"
    # Without a Hessian there is no certificate.
    problem = replace(problem, hessian=None)
    verdict = judge(problem, np.nextafter(x, INF))
    assert not verdict.solved and verdict.objection.endswith(
        f"rounding alone explains: scale the {culprit} down"
    )
    assert "rounding" not in judge(problem, x * (1 + 1e-9)).objection


def test_a_large_problem_without_limits_gets_a_verdict():
    n = 300
    functions = lambda x: x @ x, lambda x: x[:0], lambda x: 2 * x, lambda x: sparse.csr_array((0, n)), None
    assert "gradient" in judge(Problem(np.ones(n), 0, *functions), np.ones(n)).objection


def in_units(problem, of_f, of_c, of_x):
    """With f, c and x multiplied by these."""
    return Problem(
        problem.x0 * of_x,
        problem.m,
        lambda u: of_f * problem.objective(u / of_x),
        lambda u: of_c * problem.constraints(u / of_x),
        lambda u: of_f * problem.gradient(u / of_x) / of_x,
        lambda u: of_c[:, None] * dense(problem.jacobian(u / of_x)) / of_x,
        lambda u, y: of_f * dense(problem.hessian(u / of_x, y * of_c / of_f)) / of_x / of_x[:, None],
        lower=problem.lower * of_x,
        upper=problem.upper * of_x,
        constraint_lower=problem.constraint_lower * of_c,
        constraint_upper=problem.constraint_upper * of_c,
    )


def feasible_near(problem, x):
    def excess(point):
        c = problem.constraints(point)
        return np.append(
            c - np.clip(c, problem.constraint_lower, problem.constraint_upper), point - problem.inside(point)
        )

    point = problem.inside(least_squares(excess, problem.inside(x), xtol=1e-15, ftol=None, gtol=1e-15).x)
    return point if np.abs(excess(point)).max() < 1e-12 and np.abs(point - x).max() < 2 else None


SMALL_SIZES = {
    "GENROSEB": ":N=10",
    "LUKVLE1": ":N=10",
    "LUKVLE3": ":N=10",
    "ORTHREGD": ":NPTS=5",
    "SVANBERG": ":N=10",
}


@pytest.mark.parametrize("name", sorted(set(bundled.names()) - {"HS8", "BT10"}))
def test_a_worse_point_is_never_solved_in_any_units(name):
    """HS8 and BT10 are left out, because their feasible points are isolated."""
    problem, random = load(name + SMALL_SIZES.get(name, ""), "bundled"), np.random.default_rng(0)
    solution = solve(problem, "csf-plus").x
    best, sizes, passed = problem.objective(solution), np.maximum(1, np.abs(solution)), 0
    ways = [problem.x0 - solution, *(sizes * random.choice([-1, 1], (12, problem.n)))]
    points = [x for way in ways if (x := feasible_near(problem, solution + 0.1 * way)) is not None]
    worse = [x for x in points if problem.objective(x) > best + 1.5e-4 * max(1, abs(best))]
    for trial, x in zip(range(24), cycle(worse)):
        # Half of the trials have a faint f, which is what passes the test of the multipliers.
        of_f = 10 ** random.uniform(-9, 9 if trial % 2 else -7)
        of_c, of_x = 10 ** random.uniform(-9, 9, problem.m), 10 ** random.uniform(-9, 9, problem.n)
        of_x = [of_x, np.full(problem.n, of_x[0]), np.sqrt(1e9 * of_x) / 100][trial % 3]
        posed = in_units(replace(problem, x0=problem.x0 if trial < 18 else x), of_f, of_c, of_x)
        passed += has_multipliers(posed, x * of_x)
        assert not judge(posed, x * of_x).solved, (x, of_f, of_c, of_x)
    assert passed


def test_a_lower_basin_behind_a_ridge_refutes_no_minimum():
    """f has a strict local minimum at 1, in a basin that is 2% wide, and falls steadily beyond it."""
    problem = formula_problem("1e-3 * ((a - 1) ** 2 - 50 * (a - 1) ** 3)", [], [1.0])
    assert judge(problem, np.array([1 + 1e-9])).solved


@pytest.mark.parametrize("has_hessian", [True, False])
@pytest.mark.parametrize(("start", "x"), [(0, 0), (0, 1e-12), (1e-12, 1e-12)])
def test_a_saddle_is_refuted_just_off_zero_too(start, x, has_hessian):
    problem = posed("(a**2 - 1)**2 + b**2", [], [start, 1])
    problem = problem if has_hessian else with_differences(problem, {"hessian"})
    assert judge(problem, np.array([x, 0.0])).verdict == "saddle"


def test_clear_negative_curvature_is_a_saddle_though_f_hardly_falls():
    problem = posed("5 + ((a - 1)**2 - 1e-8)**2 * 1e6 + (b - 1)**2", [], [2, 2])
    assert judge(problem, np.ones(2)).verdict == "saddle"
    assert judge(problem, np.array([1 + 1e-4, 1])).verdict == "minimum"


@pytest.mark.parametrize(
    ("objective", "constraints", "x"),
    [
        ("(a**2 + b**2 - 1)**2", [], [1 - 1e-8, 0]),
        ("a**2 + b**2", ["a**2 + b**2 - 1"], [1 + 1e-9, 0]),
        ("b**2 - a**2", ["a**2"], [0, 0]),
    ],
)
def test_curvature_that_an_error_or_a_degenerate_limit_explains_is_no_saddle(objective, constraints, x):
    assert judge(posed(objective, constraints, [1, 1]), np.array(x, dtype=float)).solved


@pytest.mark.parametrize("objective", ["1e3 + 1e-7 * (a + b)", "1 + 1e-8 * (a - 5)**2 + (b - 1)**2"])
def test_a_constant_or_a_larger_term_hides_no_distant_minimum(objective):
    problem = posed(objective, [], [1, 1], lower=[-9, -9])
    assert judge(problem, np.ones(2)).verdict == "none"


def test_the_gap_that_a_barrier_leaves_may_hold_another_variable_far_off():
    # This is the minimum of the barrier function for mu = 1e-7.
    problem = posed("9 + (a - 1)**2 + 1e-3 * b", ["c - 5000 * b - 1"], [3, 1, 1], lower=[-9, 0, -9])
    verdict = judge(problem, np.array([1, 1e-4, 1.5]))
    assert verdict.solved and verdict.f_error >= 1e-7


def test_a_saddle_is_found_where_a_hessian_is_too_large_to_take():
    n = 600
    weights = np.append(-1.0, np.linspace(1, 10, n - 1))
    problem = Problem(
        np.ones(n),
        0,
        lambda x: weights @ x**2 + x[0] ** 4,
        lambda x: x[:0],
        lambda x: 2 * weights * x + 4 * x**3 * (weights < 0),
        lambda x: sparse.csr_array((0, n)),
        None,
    )
    assert judge(problem, np.zeros(n)).verdict == "saddle"
    assert judge(problem, 0.5**0.5 * (weights < 0)).verdict == "stationary"


def test_a_valley_that_falls_slowly_at_first_is_no_minimum():
    times = np.linspace(0, 48, 25)
    data = (np.exp(-0.1 * times) - np.exp(-0.2 * times)) / 2
    terms = (f"(a*exp(-c*{t}) + b*exp(-d*{t}) - {y})**2" for t, y in zip(times, data, strict=True))
    problem = posed(" + ".join(terms), [], [30, -30, 0.14, 0.142])
    x = np.array([37.35, -37.348, 0.1374, 0.1387])
    # Onto the floor of the valley, with the first variable held.
    for _ in range(30):
        x[1:] -= np.linalg.solve(problem.hessian(x, x[:0])[1:, 1:], problem.gradient(x)[1:])
    assert has_multipliers(problem, x) and problem.objective(x) > 1e-5 and not judge(problem, x).solved


def test_a_gap_to_a_pole_is_not_negligible():
    assert_refuted(posed("log(a) + b**2", [], [1, 1], lower=[0, -INF]), [1e-9, 0])
    assert judge(posed("1e9 * a + b**2 + 5", [], [1, 1], lower=[0, -INF]), np.array([1e-12, 0])).solved
