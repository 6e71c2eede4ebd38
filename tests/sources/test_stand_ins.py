"""Traced derivatives beside mpmath's, which SymPy derives and evaluates with 60 digits."""

import mpmath
import numpy as np
import pytest
import sympy
from support import dense, load, write

from csf_bench.sources.derivatives.stand_ins import _ENTRYWISE

A, B = sympy.symbols("a b", real=True)
ANYWHERE = [sign * size for size in (1e-9, 0.3, 0.999, 1.001, 2.9, 3.1, 6.0, 20.0) for sign in (1, -1)]
FAR = [*ANYWHERE, 300.0, -300.0]
POSITIVE, BELOW_ONE = [1e-30, 1e-3, 0.7, 40.0, 1e30], [-0.999, -0.4, 1e-9, 0.6, 0.999]
# Each function as a user writes it, as SymPy has it, and points all over its domain.
FUNCTIONS = {
    "np.exp": (sympy.exp, FAR),
    "np.exp2": (lambda t: 2**t, FAR),
    "np.expm1": (lambda t: sympy.exp(t) - 1, FAR),
    "math.log": (sympy.log, POSITIVE),
    "np.log2": (lambda t: sympy.log(t, 2), POSITIVE),
    "np.log10": (lambda t: sympy.log(t, 10), POSITIVE),
    "np.log1p": (lambda t: sympy.log(1 + t), POSITIVE),
    "np.sqrt": (sympy.sqrt, POSITIVE),
    "math.fabs": (lambda t: sympy.sqrt(t**2 + 0 * sympy.I), FAR),
    "special.erf": (sympy.erf, ANYWHERE),
    "special.erfc": (sympy.erfc, FAR),
    "special.expit": (lambda t: 1 / (1 + sympy.exp(-t)), [*FAR, 800.0, -800.0]),
    **dict.fromkeys(("np.radians", "np.deg2rad"), (lambda t: t * sympy.pi / 180, FAR)),
    **dict.fromkeys(("np.degrees", "np.rad2deg"), (lambda t: t * 180 / sympy.pi, FAR)),
    **{f"np.{name}": (getattr(sympy, name), FAR) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{
        prefix + name: (getattr(sympy, f"a{name}"), points)
        for prefix in ("math.a", "np.arc")
        for name, points in {
            **dict.fromkeys(("sin", "cos", "tanh"), BELOW_ONE),
            **dict.fromkeys(("tan", "sinh"), FAR),
            "cosh": [1.001, 3.0, 1e6],
        }.items()
    },
}
OF_TWO = {"np.hypot": lambda s, t: sympy.sqrt(s**2 + t**2)} | dict.fromkeys(
    ("math.atan2", "np.arctan2"), sympy.atan2
)


def traced(formula, x0):
    text = f"""
        import math, numpy as np
        from scipy import special
        x0, bounds = {x0}, [(None, None)] * 2
        def objective(x):
            a, b = x
            return {formula}
        """
    problem = load(write("mine.py", text))
    assert not problem.differenced, formula
    return problem


def assert_agrees(problem, truth, points, accuracy):
    parts = [truth, truth.diff(A), truth.diff(B), truth.diff(A, A), truth.diff(A, B), truth.diff(B, B)]
    exact = sympy.lambdify([A, B], [part.replace(sympy.DiracDelta, lambda *_: 0) for part in parts], "mpmath")
    for x in map(np.array, points):
        with mpmath.workdps(400):
            expected = np.array(exact(*map(mpmath.mpf, x)), float)
        hessian = dense(problem.hessian(x, np.zeros(0)))
        found = [problem.objective(x), *problem.gradient(x), *hessian[np.triu_indices(2)]]
        # Beside the first derivatives, the second may cancel.
        floor = accuracy * np.abs(expected[1:]).max() * 1e-3 + 1e-300
        np.testing.assert_allclose(found, expected, accuracy, floor, err_msg=f"{truth} at {x}")


def test_every_stand_in_is_tested():
    assert {name.partition(".")[2] for name in (*FUNCTIONS, *OF_TWO)} == set(_ENTRYWISE)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_stand_in_agrees_over_the_whole_range(name):
    function, points = FUNCTIONS[name]
    start = 2.0 if "cosh" in name else 0.5
    assert_agrees(traced(f"{name}(a)", [start, 1.0]), function(A), [(one, 1.0) for one in points], 1e-9)


@pytest.mark.parametrize("name", OF_TWO)
def test_a_stand_in_of_two_agrees_in_every_quadrant(name):
    points = [(s, t) for s in (-3.0, 1e-8, 1e60) for t in (-2.0, 1e-9, 5e60)]
    assert_agrees(traced(f"{name}(a, b)", [1.0, 2.0]), OF_TWO[name](A, B), points, 1e-9)


def random_formula(random, depth):
    """Its text and its truth. Each argument is brought into its function's domain."""
    if depth == 0:
        weights = [
            sympy.Rational(int(one), 8) for one in random.integers(1, 9, 3) * random.choice([-1, 1], 3)
        ]
        return "({} * a + {} * b + {})".format(*weights), weights[0] * A + weights[1] * B + weights[2]
    text, truth = random_formula(random, depth - 1)
    if random.random() < 0.4:
        other, second = random_formula(random, depth - 1)
        pattern = random.choice(["({} - {})", "({} * {})", "({} / (2 + {} ** 2))", "np.hypot({}, {})"])
        join = eval(
            f"lambda s, t: {pattern.format('s', 't').replace('np.hypot', 'hypot')}",
            {"hypot": OF_TWO["np.hypot"]},
        )
        return pattern.format(text, other), join(truth, second)
    name = random.choice(list(FUNCTIONS))
    function, points = FUNCTIONS[name]
    if points is BELOW_ONE or name.split(".")[1] in ("exp", "exp2", "expm1", "sinh", "cosh", "tan"):
        return f"{name}(np.sin({text}) / 2)", function(sympy.sin(truth) / 2)
    if min(points) > 0:
        return f"{name}(2 + {text} ** 2)", function(2 + truth**2)
    return f"{name}({text})", function(truth)


@pytest.mark.parametrize("seed", range(20))
def test_a_random_formula_has_the_true_derivatives_far_from_the_start(seed):
    random = np.random.default_rng(seed)
    text, truth = random_formula(random, 3)
    assert_agrees(traced(text, [0.3, 0.7]), truth, 30 * random.standard_normal((4, 2)), 1e-7)
