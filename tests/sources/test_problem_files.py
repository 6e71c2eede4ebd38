import textwrap
from pathlib import Path

import numpy as np
import pytest
from support import CIRCLE, assert_same_functions, cli, load, records, without_times, write


def test_a_python_domain_error_rejects_the_step():
    write(
        "mine.py",
        """
        import math
        x0 = [3.0, 0.0]
        def objective(x): return x[0] - math.log(x[0])
        def constraints(x): return x[1] - 1
        """,
    )
    result = cli("run --problems mine.py --trace")
    assert "not finite" in result.stderr and "converged" in result.stdout


def test_a_large_untraceable_file_without_a_hessian_runs_with_lbfgs_alone():
    text = """
        import numpy as np
        x0 = np.zeros(3000)
        def objective(x): return max(0, x @ x)
        def gradient(x): return 2 * x
        def constraints(x): return [x.sum() - 1]
        def jacobian(x): return np.ones((1, x.size))
    """
    exact, limited = records("--solver csf-plus --hessian exact,lbfgs --problems", write("big.py", text))
    assert exact["status"] == "unsupported" and "lbfgs" in exact["message"]
    assert limited["solved"] and limited["f"] == pytest.approx(1 / 3000)


def test_a_file_without_constraints():
    write("mine.py", "x0 = [3]\ndef objective(x): return (x[0] - 1) ** 2\ndef constraints(x): return []")
    rows = records("--problems mine.py --solver csf,csf-plus,ipopt,uno-filtersqp,trust-constr,slsqp")
    assert [(row["m"], row["solved"]) for row in rows] == [(0, True)] * 6


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows(encoding):
    Path("mine.py").write_bytes(textwrap.dedent(CIRCLE).replace("\n", "\r\n").encode(encoding))
    np.testing.assert_array_equal(load("mine.py").x0, [2, 1])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("del x0", "does not define x0"),
        ("x0 = 'abc'", "x0 must be"),
        ("def objective(x) return", "line 8: SyntaxError"),
        ("import nothing_of_the_kind", "line 8: ModuleNotFoundError"),
        ("def gradient(x): return [1, 2, 3]", "gradient must return 2 numbers"),
        ("def objective(x): pass", "objective must return one number"),
        ("def hessian(x): return 0", "hessian(x, y)"),
        ("bounds = [(0, 1)] * 3", "3 pairs, but the number of variables is 2"),
        ("bounds = [(0, 1), (2, 1)]", "bounds[1] is (2, 1)"),
        ("bounds = [(0, 1), (0, float('nan'))]", "bounds[1] is (0, nan)"),
        ("bounds = (0, 1)", "one (min, max) pair for each"),
        ("bounds = [(0, 1, 2), (0, 1, 2)]", "one (min, max) pair for each"),
        ("constraint_bounds = [(0, 1), (0, 1)]", "the number of constraints is 1"),
        ("def inequalities(x): return x", "constraint_bounds"),
    ],
)
def test_a_mistake_in_the_file_is_named_before_anything_runs(change, words):
    write("mine.py", textwrap.dedent(CIRCLE) + change)
    result = cli("run --problems HS6,mine.py", status=2)
    assert words in result.stderr and not result.stdout


@pytest.mark.parametrize(
    "form", ["[(0, None), (None, 2)]", "Bounds([0, -inf], [1e20, 2])", "np.array([[0, inf], [-inf, 2]])"]
)
def test_bounds_alone_in_each_of_scipys_forms(form):
    head = "import numpy as np\nfrom numpy import inf\nfrom scipy.optimize import Bounds\nx0 = [-1, 0]\n"
    problem = load(write("mine.py", f"{head}bounds = {form}\ndef objective(x): return x @ x"))
    assert (problem.m, list(problem.lower), list(problem.upper)) == (0, [0, -np.inf], [np.inf, 2])


QUADRATIC = """
import numpy as np
x0 = [0.0, 0.0, 0.0]
def objective(x): return (x - [1, 2, 3]) @ (x - [1, 2, 3])
def constraints(x): return [x.sum() - 1]
"""


@pytest.mark.parametrize(
    ("slip", "words"),
    [
        (
            "def gradient(x): return 2 * x - [1, 2, 3]",
            "gradient[0] is -1 at the start, but finite differences give -2",
        ),
        ("def jacobian(x): return [[1, 1, 1 + x[2]]]", "jacobian[0, 2]"),
    ],
)
def test_a_wrong_first_derivative_is_bad_input(slip, words):
    write("mine.py", QUADRATIC + slip)
    assert words in cli("run --problems mine.py", status=2).stderr
    cli("run --problems mine.py --no-check-derivatives --max-iter 3")


def test_a_wrong_hessian_gets_a_notice():
    write("mine.py", QUADRATIC + "def hessian(x, y): return [[2, 0, 0], [0, 2, 0], [0, 1, 2]]")
    assert "hessian[2, 1] is 1" in cli("run --problems mine.py").stderr


def test_the_check_is_not_counted():
    write("mine.py", CIRCLE)
    checked, unchecked = (records(f"--problems mine.py --{no}check-derivatives") for no in ("", "no-"))
    assert without_times(checked) == without_times(unchecked)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("def grad(x): return x", "grad, which is not read: the name is gradient"),
        ("def Hessian(x, y): return x", "the name is hessian"),
        ("from numpy import gradient as grad\nfrom scipy.optimize import Bounds", None),
        ("lb, ub = [0] * 3, [1] * 3\nbounds = list(zip(lb, ub))", None),
    ],
)
def test_a_name_that_is_nearly_right_gets_a_notice(line, words):
    said = cli("run --solver slsqp --problems", write("mine.py", QUADRATIC + line)).stderr
    assert words in said if words else "not read" not in said


FIT = """
import numpy as np
t = np.linspace(0, 2, 50)
x0, data = [1.0, 1.0, 0.0], 2.5 * np.exp(-1.3 * t) + 0.5
def misfit(x): return x[0] * np.exp(-x[1] * t) + x[2] - data
"""


@pytest.mark.parametrize(
    "form", ["misfit(x)", "list(misfit(x))", "misfit(x).reshape(2, 25)", "np.split(misfit(x), 2)"]
)
def test_residuals_are_half_a_sum_of_squares(form):
    text = "def objective(x): return misfit(x) @ misfit(x) / 2\ndef constraints(x): return []"
    fit = load(write("fit.py", f"{FIT}def residuals(x): return {form}"))
    assert not fit.differenced
    assert_same_functions(fit, load(write("plain.py", FIT + text)))


def test_a_fit_finds_its_parameters_within_its_limits():
    write("fit.py", FIT + "residuals = misfit")
    write("held.py", FIT + "residuals = misfit\nbounds = [(0, 2)]\ndef constraints(x): return x[2] - 0.5")
    free, held = records("--solver csf-plus --problems fit.py,held.py")
    assert free["x"] == pytest.approx([2.5, 1.3, 0.5]) and held["x"][::2] == pytest.approx([2, 0.5])


def test_an_objective_wins_over_its_helper_named_residuals():
    text = "residuals = misfit\nbounds = [(0, 3)]\ndef objective(x): return 7.0"
    assert load(write("fit.py", FIT + text)).objective(np.ones(3)) == 7


@pytest.mark.parametrize("value", ["None", "[]", "'a'", "[x[0], x]"])
def test_bad_residuals_are_named(value):
    write("fit.py", f"x0 = [1, 2]\ndef residuals(x): return {value}")
    assert "fit.py: residuals must return" in cli("run --problems fit.py", status=2).stderr


def test_the_jacobian_of_residuals_is_not_read_in_silence():
    write("fit.py", FIT + "residuals = misfit\ndef jacobian(x): return np.ones((50, 3))")
    assert "jacobian, which is not read" in cli("run --problems fit.py").stderr
