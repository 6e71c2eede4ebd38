"""A working call of SLSQP or trust-constr, with only `method` changed."""

import re

import numpy as np
import pytest
from scipy import optimize
from scipy.optimize import OptimizeWarning

import csf_bench

METHODS = pytest.mark.parametrize("method", [csf_bench.minimize, csf_bench.csf_plus])
SUM = {"type": "eq", "fun": lambda x: x.sum() - 1}
SOLUTION = np.array([-2, 1, 4]) / 3


def q(x):
    return (x - [1, 2, 3]) @ (x - [1, 2, 3])


def solve(method, **arguments):
    return optimize.minimize(q, np.full(3, 1 / 3), method=method, **{"constraints": SUM} | arguments)


def test_csf_plus_is_one_word_away():
    assert (solve(csf_bench.csf_plus).variant, solve(csf_bench.minimize).variant) == ("csf-plus", "csf")


@METHODS
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "options",
    [
        {"ftol": 1e-15, "eps": 1e-7, "iprint": 2, "maxiter": 100, "finite_diff_rel_step": None},
        {"gtol": 1e-9, "xtol": 0, "barrier_tol": 1e-8, "verbose": 0, "initial_tr_radius": 2, "workers": None},
    ],
)
def test_options_with_a_meaning_pass_in_silence(method, options, capsys):
    result = solve(method, options=options)
    assert result.success and result.x == pytest.approx(SOLUTION, abs=1e-6)
    assert not capsys.readouterr().out


@METHODS
@pytest.mark.parametrize("name", ["workers", "factorization_method", "maxfev", "initial_barrier_parameter"])
def test_a_foreign_option_gets_a_warning(method, name):
    with pytest.warns(OptimizeWarning, match=name):
        assert solve(method, options={name: 2}).success


@pytest.mark.parametrize("name", ["max_iter", "delta", "Delta0", "varient", "hesian", "eta4", "normalstep"])
def test_a_near_miss_is_an_error(name):
    with pytest.raises(ValueError, match=f"unknown parameter '{name}'; did you mean"):
        solve(csf_bench.minimize, options={name: 2})


@pytest.mark.parametrize(("options", "is_long"), [({"disp": True}, False), ({"verbose": 2}, True)])
def test_printing(options, is_long, capsys):
    solve(csf_bench.csf_plus, options=options)
    *iterates, ending = capsys.readouterr().out.splitlines()
    assert ending.startswith("converged") and bool(iterates) == is_long


@METHODS
def test_the_callback_of_trust_constr(method):
    seen = []
    result = solve(method, callback=lambda x, state: seen.append((x, state)))
    assert result.success and seen[-1][0] == pytest.approx(SOLUTION, abs=1e-6)
    assert all(state.fun == pytest.approx(q(x)) for x, state in seen)
    stopped = solve(method, callback=lambda x, state: True)
    assert not stopped.success and "returned True" in stopped.message
    assert solve(method, callback=lambda x, log=seen: True).success


@METHODS
def test_basinhopping(method):
    result = optimize.basinhopping(
        lambda x: (x[0] ** 2 - 1) ** 2 + 0.3 * x[0] + x[1] ** 2,
        [1.0, 1.0],
        niter=8,
        stepsize=3,
        rng=1,
        minimizer_kwargs={"method": method, "constraints": {"type": "eq", "fun": lambda x: x[1] - 0.5}},
    )
    assert result.x == pytest.approx([-1.0355787, 0.5], abs=1e-6)


@METHODS
@pytest.mark.filterwarnings("ignore:delta_grad")
def test_the_result_has_the_fields_of_trust_constr(method):
    ours, theirs = solve(method), solve("trust-constr")
    for name in ("x", "grad", "constr", "v", "optimality"):
        np.testing.assert_allclose(ours[name], theirs[name], atol=1e-5, err_msg=name)


@METHODS
def test_each_function_has_its_own_x(method):
    def spoiler(x):
        x -= [1, 2, 3]
        return x.sum() + 5

    result = solve(
        method, constraints=[{"type": "eq", "fun": spoiler}, {"type": "eq", "fun": lambda x: x[0] - x[1]}]
    )
    assert result.success and result.x == pytest.approx([-1 / 6, -1 / 6, 4 / 3], abs=1e-6)


@pytest.mark.parametrize(
    "function", [lambda x: x.sum() == 1, lambda x: x > 0, lambda x: [x[0], bool(x[1] > 0)]]
)
def test_a_comparison_is_no_constraint(function):
    with pytest.raises(ValueError, match="boolean"):
        solve(csf_bench.csf_plus, constraints={"type": "eq", "fun": function})


@pytest.mark.parametrize("bounds", [[(1, 0)] * 3, [(0, 1)] * 2, optimize.Bounds([0, 2, 0], 1)])
def test_bad_bounds_get_the_errors_of_scipy(bounds):
    with pytest.raises(ValueError) as theirs:
        solve("SLSQP", bounds=bounds)
    with pytest.raises(ValueError, match=re.escape(str(theirs.value))):
        solve(csf_bench.csf_plus, bounds=bounds)


@pytest.mark.parametrize("jac", [None, lambda x: 2 * (x - [1, 2, 3])])
@pytest.mark.parametrize(
    ("function", "solution"), [(lambda x: x @ x, np.array([1, 2, 3]) / 14**0.5), (np.sum, SOLUTION)]
)
def test_keep_feasible(function, solution, jac):
    def objective(x):
        assert function(x) <= 1
        return q(x)

    kept = optimize.NonlinearConstraint(function, -np.inf, 1, keep_feasible=True)
    result = optimize.minimize(objective, [0.1] * 3, jac=jac, method=csf_bench.minimize, constraints=kept)
    assert result.success and result.x == pytest.approx(solution, abs=1e-6)
    with pytest.warns(OptimizeWarning, match="infeasible"):
        assert optimize.minimize(q, [2] * 3, method=csf_bench.minimize, constraints=kept).success


@METHODS
@pytest.mark.parametrize(
    "arguments",
    [
        lambda: {"tol": 0},
        lambda: {"constraints": np.array([SUM], dtype=object)},
        lambda: {"constraints": np.array([SUM, {"type": "ineq", "fun": lambda x: 9 - x[0]}], dtype=object)},
        lambda: {"constraints": optimize.NonlinearConstraint(np.sum, 1, 1, finite_diff_jac_sparsity=1)},
    ],
)
def test_forms_that_slsqp_takes(method, arguments):
    result = solve(method, **arguments())
    assert result.success and result.x == pytest.approx(SOLUTION, abs=1e-6)


@pytest.mark.parametrize("form", [zip, lambda *sides: (pair for pair in zip(*sides, strict=True))])
def test_bounds_that_can_be_read_only_once(form):
    result = solve(csf_bench.csf_plus, bounds=form([0, 0, 0], [9, 9, 9]))
    assert result.success and result.x == pytest.approx([0, 0, 1], abs=1e-6)


def test_a_second_parameter_that_is_optional_gets_the_state():
    states = []
    for callback in (lambda x, res=None: states.append(res), lambda *both: states.append(both[1])):
        states.clear()
        result = solve(csf_bench.csf_plus, callback=callback)
        assert states[-1].fun == pytest.approx(result.fun)
