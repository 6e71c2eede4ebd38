from collections import Counter

import numpy as np
import pytest
from scipy import optimize, sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from scipy.sparse.linalg import aslinearoperator
from support import load

import csf_bench

CIRCLE = {"type": "eq", "fun": lambda x: x @ x - 2}
EXACT_CIRCLE = NonlinearConstraint(
    lambda x: x @ x, 2, 2, jac=lambda x: 2 * x, hess=lambda x, y: 2 * y[0] * np.eye(2)
)


@pytest.mark.parametrize("variant", ["csf", "csf-plus"])
@pytest.mark.parametrize(
    "constraints",
    [
        CIRCLE,
        [{"type": "EQ", "fun": lambda x, r: x @ x - r, "jac": lambda x, r: 2 * x, "args": (2,)}],
        EXACT_CIRCLE,
        (NonlinearConstraint(lambda x: x @ x, 2, 2), LinearConstraint(sparse.csr_array([[1, -1]]), 0, 0)),
    ],
)
def test_it_is_a_method_of_scipy(variant, constraints):
    result = optimize.minimize(
        sum,
        [-2, -1],
        method=csf_bench.minimize,
        constraints=constraints,
        tol=1e-8,
        options={"variant": variant},
    )
    assert isinstance(result, optimize.OptimizeResult) and result.success and result.status == 0
    np.testing.assert_allclose(result.x, [-1, -1], atol=1e-6)
    assert result.constr_violation <= 1e-8


@pytest.mark.parametrize("variant", ["csf", "csf-plus"])
def test_counts_and_multipliers(variant):
    calls = Counter()

    def counted(name, function):
        return lambda x, scale: calls.update([name]) or scale * function(x)

    result = csf_bench.minimize(
        counted("f", sum),
        [2, 1],
        args=3,
        jac=counted("g", np.ones_like),
        hess=counted("h", lambda x: np.zeros((2, 2))),
        constraints=EXACT_CIRCLE,
        variant=variant,
    )
    assert (result.nfev, result.njev, result.nhev) == (calls["f"], calls["g"], calls["h"])
    assert result.hessian == "exact" and result.nhev > 0
    assert result.multipliers == pytest.approx([1.5])


def test_bfgs_serves_when_a_second_derivative_is_missing():
    result = csf_bench.minimize(
        lambda x: (x.sum(), np.ones(2)), [2, 1], jac=True, hess=lambda x: np.zeros((2, 2)), constraints=CIRCLE
    )
    assert (result.hessian, result.nhev, result.fun) == ("bfgs", 0, pytest.approx(-2))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"bounds": [(0, None), (None, None)], "variant": "csf"}, "csf-plus takes bounds"),
        ({"constraints": [CIRCLE, {"type": "ineq", "fun": sum}], "variant": "csf"}, "csf-plus takes bounds"),
        ({"bounds": [(0, 1)] * 3}, "3 pairs"),
        ({"constraints": {"type": "less", "fun": sum}}, "'eq' or 'ineq'"),
        ({"constraints": [sum]}, "must be a dict"),
        ({"hessian": "exact"}, "needs hess"),
        ({"variant": "best"}, "variant must be"),
        ({"v1": 0.9}, "v1 must be"),
        ({"delat0": 1}, "unknown parameter 'delat0'; did you mean 'delta0'"),
        ({"jac": lambda x: np.ones(3)}, "jac must return 2 numbers"),
    ],
)
def test_refusals(arguments, words):
    with pytest.raises(ValueError, match=words):
        csf_bench.minimize(sum, [2, 1], **arguments)


def test_infinite_bounds_are_no_bounds():
    assert csf_bench.minimize(sum, [2, 1], constraints=CIRCLE, bounds=[(None, np.inf)] * 2).success


@pytest.mark.parametrize("variant", ["csf", "csf-plus"])
def test_callbacks(variant):
    seen = []
    result = csf_bench.minimize(sum, [2, 1], constraints=CIRCLE, callback=seen.append, variant=variant)
    np.testing.assert_array_equal(seen[-1], result.x)

    def stop(intermediate_result):
        seen.append(intermediate_result.x)
        raise StopIteration

    stopped = csf_bench.minimize(sum, [2, 1], constraints=CIRCLE, callback=stop, variant=variant)
    assert not stopped.success and "StopIteration" in stopped.message
    np.testing.assert_array_equal(seen[-1], stopped.x)


@pytest.mark.parametrize("variant", ["csf", "csf-plus"])
@pytest.mark.parametrize("size", [40, 3000])
@pytest.mark.parametrize("form", ["sparse", "operator", "hessp", "none"])
def test_sparse_derivatives_and_operators(variant, size, form):
    problem = load(f"LUKVLE3:N={size}")

    def of_objective(x):
        return sparse.csr_array(problem.hessian(x, np.zeros(2)))

    second = {
        "sparse": {"hess": of_objective},
        "operator": {"hess": lambda x: aslinearoperator(of_objective(x))},
        "hessp": {"hessp": lambda x, p: of_objective(x) @ p},
        "none": {},
    }[form]
    constraint = NonlinearConstraint(
        problem.constraints,
        0,
        0,
        jac=problem.jacobian,
        hess=lambda x, y: sparse.csr_array(problem.hessian(x, y)) - of_objective(x),
    )
    result = csf_bench.minimize(
        problem.objective, problem.x0, jac=problem.gradient, constraints=constraint, variant=variant, **second
    )
    assert result.success and result.fun == pytest.approx(27.58658)
    assert result.hessian == ("exact" if second else "bfgs" if size == 40 else "lbfgs")


@pytest.mark.parametrize("bounds", [[(1, 5)] * 4, Bounds(1, 5)])
@pytest.mark.parametrize(
    "constraints",
    [
        [{"type": "ineq", "fun": lambda x: x.prod() - 25}, {"type": "eq", "fun": lambda x: x @ x - 40}],
        NonlinearConstraint(lambda x: [x.prod(), x @ x], [25, 40], [np.inf, 40]),
    ],
)
def test_hs71_without_derivatives_stays_within_its_bounds(bounds, constraints):
    def objective(x):
        assert (x >= 1).all() and (x <= 5).all()
        return x[0] * x[3] * x[:3].sum() + x[2]

    result = optimize.minimize(
        objective, [0, 5, 6, 1], method=csf_bench.minimize, bounds=bounds, constraints=constraints
    )
    assert (result.success, result.variant, result.fun) == (True, "csf-plus", pytest.approx(17.0140173))
    assert result.multipliers == pytest.approx([-0.55229366, 0.16146857], rel=1e-5)
    assert result.bound_multipliers == pytest.approx([-1.08787121, 0, 0, 0], abs=1e-5)


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_linear_inequalities_and_a_fixed_variable(form):
    rows = LinearConstraint(form([[1.0, 1, 1], [1, -1, 0]]), [-np.inf, 0.5], [3, 4])
    result = csf_bench.minimize(
        lambda x: (x - 2) @ (x - 2), np.zeros(3), bounds=[(None, None), (0, None), (1, 1)], constraints=rows
    )
    assert result.success and result.x == pytest.approx([1.25, 0.75, 1])
