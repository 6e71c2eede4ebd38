import math
import re

import numpy as np
import pytest
from support import assert_same_functions, cli, dense, formula_problem, load, records, without_times, write

import csf_bench
from csf_bench.problem import complete_problem

TRUTH = (
    "exp(a)/3 + sqrt(a**2 + b**2) + atan(b)",
    ["sin(a)*b - 0.1234567890123456789", "log(2 + a**2)"],
    [1, 2],
)


@pytest.mark.parametrize(
    "text",
    [
        """
        import numpy as np
        x0 = np.array([1, 2])
        def objective(x): return float(np.exp(x)[0] / 3 + np.linalg.norm(x) + np.arctan(x[1]))
        def constraints(x):
            c = np.zeros(2)
            c[0], c[1] = np.sin(x[0]) * x[1] - 0.1234567890123456789, np.log(2 + x[0] ** 2)
            return c
        """,
        """
        import math
        from math import exp, sin
        x0 = (1, 2)
        def objective(x): return exp(x[0]) / 3 + math.sqrt(x @ x) + math.atan(x[1])
        def constraints(x): return sin(x[0]) * x[1] - 0.1234567890123456789, math.log(2 + x[0] ** 2)
        """,
    ],
)
def test_missing_derivatives_are_derived_exactly(text):
    problem = load(write("mine.py", text))
    assert not problem.differenced
    assert_same_functions(problem, formula_problem(*TRUTH))


@pytest.mark.parametrize("branch", ["x[0] > 100", "x[0] == 2"])
def test_untraceable_functions_get_counted_finite_differences(branch):
    write(
        "mine.py",
        f"""
        x0 = [2.0, 1.0]
        def objective(x):
            with open("calls", "a") as log:
                log.write(".")
            return x[0] + x[1] + (1e-7 if {branch} else 0)
        def constraints(x): return [x[0] ** 2 + x[1] ** 2 - 2]
        """,
    )
    assert "finite differences" in cli("run --problems mine.py").stderr
    write(
        "watched.py",
        """
        import os
        from csf_bench.method import driver
        def solve(problem):
            before = os.path.getsize("calls")
            return {"x": driver.solve(problem).x, "calls": os.path.getsize("calls") - before}
        """,
    )
    (full,) = records("--problems mine.py --solver watched.py")
    assert full["solved"] and full["f"] == pytest.approx(-2)
    assert full["nf"] == full["extra"]["calls"] > full["ng"]


def traced(formula, x0):
    text = (
        f"import numpy as np\nx0 = {x0}\ndef objective(x): return {formula}\ndef constraints(x): return []\n"
    )
    return load(write("mine.py", text + GUARDED))


GUARDED = """
def guarded_log(value):
    result = np.log(value)
    return 0.0 if result != result else result
"""


@pytest.mark.parametrize(
    "square", ["(1 / (1 + np.exp(400.0 - x[0])) - 0.4) ** 2", "(0.6 - 1 / (1 + np.exp(x[0] - 400.0))) ** 2.0"]
)
def test_an_exponential_with_a_large_shift_is_not_split(square):
    problem, logistic = traced(square, [401.0]), 1 / (1 + np.exp(-1))
    slope = logistic * (1 - logistic)
    assert not problem.differenced
    expected = 2 * slope**2 + 2 * (logistic - 0.4) * slope * (1 - 2 * logistic)
    assert problem.hessian(problem.x0, np.zeros(0))[0, 0] == pytest.approx(expected)


@pytest.mark.parametrize(
    "formula", ["np.nan_to_num(np.log(x))[0]", "np.nansum(np.log(x))", "guarded_log(x[0])"]
)
@pytest.mark.filterwarnings("ignore:invalid value")
def test_a_guard_against_nan_is_not_traced_away(formula):
    assert traced(formula, [2.0]).gradient(np.array([-1.0]))[0] == 0


@pytest.mark.parametrize(
    ("arguments", "gradient"),
    [
        ("axis=1", [0.6, 0.8, 5 / 13, -12 / 13]),
        ("2, -1, True", [0.6, 0.8, 5 / 13, -12 / 13]),
        ("ord=1, axis=0", [1, 1, 1, -1]),
        ("'fro'", np.array([3, 4, 5, -12]) / 194**0.5),
    ],
)
def test_a_norm_along_an_axis_is_traced(arguments, gradient):
    problem = traced(f"np.sum(np.linalg.norm(x.reshape(2, 2), {arguments}))", [3.0, 4, 5, -12])
    assert not problem.differenced and problem.gradient(problem.x0) == pytest.approx(gradient)


HELPER = """
import math
import numpy as np
from math import log
def first(a, b): return math.exp(a) / 3 + math.hypot(a, b) + np.arctan(b)
def maker(sin=math.sin):
    return lambda a, b: sin(a) * b - 0.1234567890123456789
class Second:
    def __init__(self): self.log = log
    def __call__(self, a):
        row = np.zeros(1, dtype=float)
        row[0] = float(self.log(2 + a**2))
        return row[0]
ROWS = {"first": maker(), "second": Second()}
"""


def test_helper_modules_closures_and_methods_are_traced():
    write("helper.py", HELPER)
    text = """
        import helper
        from functools import partial
        from helper import ROWS
        x0 = [1, 2]
        objective = partial(lambda function, x: function(*x), helper.first)
        def constraints(x): return ROWS["first"](*x), ROWS["second"](x[0])
    """
    problem = load(write("mine.py", text))
    assert not problem.differenced
    assert_same_functions(problem, formula_problem(*TRUTH))


def test_a_problem_from_python_is_traced_and_its_module_is_left_as_it_was():
    problem = complete_problem(np.ones(2), 1, lambda x: math.exp(x[0]) + x[1] ** 2, lambda x: [x[0] - x[1]])
    before = dict(globals())
    (row,) = csf_bench.run(problem, "csf-plus", in_process=True).itertuples()
    assert row.solved and row.nf == row.ng < 10
    assert globals().keys() == before.keys() and all(globals()[name] is one for name, one in before.items())


@pytest.mark.parametrize(
    ("formula", "truth"),
    [
        ("math.log(a, 3) + np.log2(b) + math.log10(a) + np.log1p(b)", "log(a,3)+log(b,2)+log(a,10)+log(1+b)"),
        ("math.pow(a, b) + np.power(2, a) + np.expm1(b) + np.square(a)", "a**b + 2**a + exp(b) - 1 + a**2"),
        ("math.atan2(a, b) + np.arctan2(1, b) + math.erf(a)", "atan2(a, b) + atan2(1, b) + erf(a)"),
        ("math.asinh(a) + np.arccosh(b) + np.tanh([a, 1]).sum()", "asinh(a) + acosh(b) + tanh(a) + tanh(1)"),
        ("special.expit(a) + special.erfc(b) + math.fsum([a, b])", "1/(1 + exp(-a)) + erfc(b) + a + b"),
        ("np.std(np.asarray([a, b, 7], dtype=np.float64)) ** 2", "(a**2+b**2+49)/3 - (a+b+7)**2/9"),
        ("np.sum((np.array([0.0, 2]) / a) ** b) + np.sum(np.arange(3) ** b)", "(2/a)**b + 1 + 2**b"),
        ("np.prod(S @ x) + (x @ S).dot(S.T.dot(x))", "3*b*(a + 2*b) + a**2 + (2*a + 3*b)**2"),
        ("np.polyval([a, b], 2.0) * np.cumsum(x.astype(float))[np.array([1])][0]", "(2*a + b)*(a + b)"),
    ],
)
def test_the_functions_that_people_use(formula, truth):
    head = (
        "import math, numpy as np\nfrom scipy import sparse, special\nS = sparse.csr_array([[1, 2], [0, 3]])"
    )
    body = f"def objective(x):\n    a, b = x\n    return {formula}\nbounds = [(0, None)] * 2"
    problem = load(write("mine.py", f"{head}\nx0 = [2, 3]\n{body}"))
    assert not problem.differenced
    assert_same_functions(problem, formula_problem(truth, [], [2, 3]))


def test_a_large_sparse_problem_stays_sparse():
    text = """
        import numpy as np
        x0 = np.linspace(1, 2, 3000)
        def objective(x): return np.sum(np.diff(x) ** 2)
        def constraints(x): return np.exp(x[:-1]) - x[1:] * x[0]
    """
    problem = load(write("mine.py", text))
    x, y = problem.x0, np.ones(2999)
    jacobian, hessian = problem.jacobian(x), problem.hessian(x, y)
    assert not problem.differenced and jacobian.nnz < 9000 and hessian.nnz < 15_000
    assert dense(jacobian[[5], :7])[0] == pytest.approx([-x[6], 0, 0, 0, 0, math.exp(x[5]), -x[0]])
    assert (hessian[5, 5], hessian[0, 5]) == pytest.approx((4 + math.exp(x[5]), -1))


def test_a_trace_is_limited_by_its_size(monkeypatch):
    monkeypatch.setattr("csf_bench.sources.derivatives.symbol.OPERATION_LIMIT", 1000)
    text = """
        x0, bounds = [1.0], [(0, 9)]
        def objective(x):
            old, new = 0, x[0]
            while old != new:
                try:
                    old, new = new, new / 2 + 1
                except Exception:
                    pass
            return new * x[0]
    """
    assert "gradient" in load(write("endless.py", text)).differenced


def test_a_hessian_that_is_too_large_is_taken_from_the_exact_gradient(monkeypatch):
    monkeypatch.setattr("csf_bench.sources.derivatives.formulas.WORK_LIMIT", 1000)
    assert traced("np.exp(x.sum())", [0.0] * 30).differenced == {"hessian"}
    assert not traced("x[0] * np.exp(x).sum()", [0.0] * 30).differenced


def test_a_slow_trace_gives_the_same_run(monkeypatch):
    monkeypatch.setattr("csf_bench.runner.workers.worker.GRACE_SECONDS", 0.0)
    text = """
        import time
        x0 = [1.0, 2.0]
        def objective(x):
            time.sleep({} * (x.dtype == object))
            return x @ x
        def constraints(x): return [x[0] ** 2 - 2]
    """
    quick, slow = (records("--timeout 2 --problems", write("mine.py", text.format(s))) for s in (0, 2.5))
    assert slow[0]["solved"] and without_times(slow) == without_times(quick)


def test_check_and_diff_notice_when_derivatives_become_differences():
    text = "x0 = [2.0, 1]\ndef objective(x): return {}\ndef constraints(x): return [x[0] - x[1] - 1]"
    for name, formula in (("exact", "x @ x"), ("rough", "max(0, x @ x)")):
        write(
            f"{name}.csv", cli("run --format csv --problems", write("mine.py", text.format(formula))).stdout
        )
    said = cli("check --baseline exact.csv --counts iter --slack 100", status=1).stdout
    assert re.search("REGRESSION +differenced none to gradient jacobian hessian", said)
    assert "1 with other derivatives" in cli("diff exact.csv rough.csv").stdout
    write("mine.py", text.format("x @ x"))
    assert re.search("better +differenced .* to none", cli("check --baseline rough.csv").stdout)
    assert records("--problems HS6 --no-derivatives")[0]["differenced"] == "gradient jacobian hessian"
