import numpy as np
import pytest
from scipy import optimize, sparse
from scipy.special import xlogy

import csf_bench
from csf_bench.common.differences.scaled import Differences

VARIANTS = pytest.mark.parametrize("variant", ["csf", "csf-plus"])
SUM = {"type": "eq", "fun": lambda x: x.sum() - 1}
SOLUTION = np.array([-2, 1, 4]) / 3


def q(x):
    return (x - [1, 2, 3]) @ (x - [1, 2, 3])


def differenced(function, x, sizes, lower=-np.inf, central=True):
    x = np.array(x, dtype=float)
    differences = Differences(function, function(x).size, (np.full(x.size, lower), np.full(x.size, np.inf)))
    differences.always_central = central
    differences.restart(np.array(sizes, dtype=float))
    with np.errstate(all="ignore"):
        return differences.at(x, function(x)), differences.errors()


@pytest.mark.parametrize(("central", "accuracy"), [(False, 1e-6), (True, 1e-9)])
def test_the_step_follows_each_variable(central, accuracy):
    sizes = np.array([1e-9, 1, 1e9])
    slopes, errors = differenced(lambda x: np.exp([(x / sizes).sum()]), sizes / 3, sizes, central=central)
    np.testing.assert_allclose(slopes[0], np.e / sizes, rtol=accuracy)
    assert (np.abs(slopes[0] - np.e / sizes) <= 3 * errors[0]).all()


@pytest.mark.parametrize("lower", [0, -np.inf])
@pytest.mark.parametrize("small", [1e-5, 1e-7, 1e-9])
def test_the_step_shrinks_at_the_edge_of_the_domain(small, lower):
    slopes, _ = differenced(lambda x: np.array([x @ np.log(x)]), [small, 0.5], [1, 1], lower)
    assert slopes[0] == pytest.approx(1 + np.log([small, 0.5]), abs=1e-2)


@VARIANTS
@pytest.mark.parametrize(
    "objective",
    [
        lambda x: np.float32(1000 + q(x)),
        lambda x: float(q(x.astype(np.float32))),
        lambda x: round(q(x), 6),
        lambda x: q(x) + 1e-7 * np.random.default_rng(list(x.tobytes())).standard_normal(),
    ],
)
def test_functions_with_few_digits(variant, objective):
    result = csf_bench.minimize(objective, [1 / 3] * 3, constraints=SUM, variant=variant)
    assert result.success and result.x == pytest.approx(SOLUTION, rel=1e-2)


@VARIANTS
@pytest.mark.parametrize("objective", [lambda x: round(q(x), 1), lambda x: 1e17 + q(x)])
def test_functions_with_too_few_digits(variant, objective):
    assert not csf_bench.minimize(objective, [1 / 3] * 3, constraints=SUM, variant=variant).success


@pytest.mark.parametrize(
    ("variant", "bounds"), [("csf", None), ("csf-plus", None), ("csf-plus", [(-5, 5)] * 3)]
)
def test_errors_do_not_pass_for_rank(variant, bounds):
    functions = (lambda x: x.sum() - 1, lambda x: x[0] - x[1], lambda x: 2 * x[0] + x[2] - 1)
    constraints = [{"type": "eq", "fun": function} for function in functions]
    for x0 in np.random.default_rng(0).uniform(-1, 1, (15, 3)):
        result = csf_bench.minimize(q, x0, bounds=bounds, constraints=constraints, variant=variant)
        assert result.success and result.x == pytest.approx([-1 / 6, -1 / 6, 4 / 3], abs=1e-5)


@pytest.mark.parametrize("n", [30, 600])
def test_a_sparsity_pattern_is_used(n):
    pattern = sparse.diags_array([1.0, 1.0], offsets=[0, 1], shape=(n - 1, n))
    chain = optimize.NonlinearConstraint(lambda x: x[1:] * x[:-1], 4, 4, finite_diff_jac_sparsity=pattern)
    problem = {
        "fun": lambda x: x @ x,
        "x0": np.linspace(2, 3, n),
        "jac": lambda x: 2 * x,
        "constraints": chain,
    }
    assert csf_bench.csf_plus(**problem).success
    result = csf_bench.csf_plus(**problem, verify=False)
    assert result.success and result.x == pytest.approx(np.full(n, 2.0), abs=1e-5)
    assert result.constr_nfev < 10 * result.njev + 20


def test_a_linear_function_costs_one_call_for_its_slopes():
    n = 30
    result = csf_bench.csf_plus(
        lambda x: np.arange(1, n + 1) @ x**2,
        np.ones(n),
        jac=lambda x: 2 * np.arange(1, n + 1) * x,
        constraints=SUM,
        verify=False,
    )
    assert result.success and result.constr_nfev < n * result.njev / 3


MU = np.array([0, 0, -8, 1, 6])
BALANCES = np.array([[2, 0, 2, 1, 1], [0, 2, 1, 1, 0]])


@pytest.mark.parametrize("bounds", [None, [(0, None)] * 5])
@pytest.mark.parametrize("jac", [None, lambda n: MU + np.log(n / n.sum())])
def test_gibbs_energy(jac, bounds):
    result = csf_bench.minimize(
        lambda n: n @ (MU + np.log(n / n.sum())),
        [0.3] * 5,
        jac=jac,
        bounds=bounds,
        constraints={"type": "eq", "fun": lambda n: BALANCES @ n - [2.4, 1]},
    )
    assert result.success and result.fun == pytest.approx(-8.54219314, abs=1e-7)


@pytest.mark.parametrize("mean", [5.5, 5.95])
@pytest.mark.parametrize("form", ["gradient", "values", "bounds", "xlogy", "shifted"])
def test_entropy(form, mean):
    faces, shift = np.arange(1, 7), 2 * (form == "shifted")
    rate = optimize.brentq(lambda t: (faces - mean) @ np.exp(t * faces), 0, 10)
    solution = np.exp(rate * faces) / np.exp(rate * faces).sum()
    result = csf_bench.minimize(
        lambda p: xlogy(p, p).sum() if form == "xlogy" else (p - shift) @ np.log(p - shift),
        np.full(6, shift + 1 / 6),
        jac=(lambda p: 1 + np.log(p)) if form == "gradient" else None,
        bounds=[(0, 1)] * 6 if form in ("bounds", "xlogy") else None,
        constraints={"type": "eq", "fun": lambda p: [(p - shift).sum() - 1, faces @ (p - shift) - mean]},
    )
    assert result.success and result.x - shift == pytest.approx(solution, abs=1e-5)


def test_an_edge_is_not_presumed_for_a_variable_that_has_none():
    result = csf_bench.csf_plus(lambda x: np.sqrt(x[0]) + (x[1] + 30) ** 2 / 100, [1, 3])
    assert result.success and result.x == pytest.approx([0, -30], abs=1e-4)
