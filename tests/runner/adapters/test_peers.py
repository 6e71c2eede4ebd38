import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.sparse import csr_array
from support import cli, formula_problem, load, records, shell, write

from csf_bench.common.errors import OutsidePattern
from csf_bench.common.sparsity import Pattern, find_structure
from csf_bench.runner.adapters.interface import Settings
from csf_bench.runner.adapters.registry import SolverSpec, load_solver

PEERS = ["ipopt", "uno-filtersqp", "uno-funnelsqp", "trust-constr", "slsqp"]


@pytest.mark.parametrize("peer", PEERS)
def test_a_peer_reaches_the_known_optima(peer):
    rows = records(f"--problems HS39,HS78 --solver {peer} --hessian exact,bfgs")
    assert len(rows) == (2 if peer == "slsqp" else 4)
    for row in rows:
        assert row["solved"] and row["status"] == "converged"
        assert row["f"] == pytest.approx({"HS39": -1, "HS78": -2.91970041}[row["problem"]], abs=1e-6)
        assert (row["nh"] > 0) == (row["hessian"] == "exact")
        if (row["problem"], row["hessian"]) == ("HS78", "exact"):
            # Newton's method needs five points. A wrong sign of the multipliers would need far more.
            assert row["points"] <= 6 and row["nh"] <= row["iter"] + 1


@pytest.mark.parametrize("peer", ["ipopt", "uno-filtersqp", "trust-constr"])
def test_a_peer_takes_sparse_derivatives(peer):
    (row,) = records(f"--problems LUKVLE1:N=300 --solver {peer}")
    assert row["solved"] and row["f"] == pytest.approx(6.232458632)


@pytest.mark.parametrize("peer", PEERS)
def test_a_peer_obeys_the_iteration_limit(peer):
    (row,) = records(f"--problems BT2 --solver {peer} --max-iter 2")
    assert (row["status"], row["solved"]) == ("max_iter", False)


def test_a_mode_or_size_that_a_solver_lacks_is_unsupported():
    (lacking,) = records("--problems HS6 --solver slsqp --hessian exact", status=1)
    assert lacking["status"] == "unsupported" and "--hessian bfgs" in lacking["message"]
    for row in records(
        "--problems LUKVLE1:N=3000 --solver csf,csf-plus,trust-constr,slsqp --hessian bfgs", status=1
    ):
        assert row["status"] == "unsupported" and "lbfgs" in row["message"] and row["nf"] is None


@pytest.mark.parametrize("weight", [0.0, 0.25, 1.0])
def test_weighted_hessian(weight):
    problem = formula_problem("a**2 * 1e6", ["b**2"], [1, 1])
    np.testing.assert_allclose(
        problem.weighted_hessian(problem.x0, weight, np.array([3.0])), np.diag([2e6 * weight, 6]), atol=1e-20
    )


def test_an_entry_outside_the_pattern_is_never_dropped():
    pattern = Pattern(np.eye(2), upper_only=False)
    np.testing.assert_array_equal(pattern.values(csr_array([[0, 0], [0, 4.0]])), [0, 4])
    with pytest.raises(OutsidePattern, match="outside the sparsity pattern"):
        pattern.values(csr_array([[1, 2.0], [0, 4]]))


def test_a_users_solver_is_counted_refereed_and_told_no_secrets():
    write(
        "mine.py",
        """
        import os
        from scipy.optimize import OptimizeResult

        def solve(problem, **options):
            assert not hasattr(problem, "optimum") and not hasattr(problem, "name")
            assert options == {"hessian": "exact", "tol": 1e-7, "max_iter": 1000, "width": 2.5}
            print("from Python")
            os.write(1, b"from C")
            for x in ([0, 0], [-0.0, 0.0], [1, 1]):
                problem.objective(x)
            problem.constraints([2, 2])
            problem.hessian(problem.x0, [0] * problem.m)
            return [1] * problem.n

        def boast(problem, width):
            return OptimizeResult(x=problem.x0, success=True, nit=7, nfev=99)
        """,
    )
    result = shell("run --problems HS6 --solver mine.py:solve,mine.py:boast --set width=2.5 --format json")
    honest, boastful = json.loads(result.stdout)
    assert [honest[name] for name in ("solved", "nf", "nc", "ng", "nh", "points")] == [True, 3, 1, 0, 1, 3]
    assert [boastful[name] for name in ("status", "solved", "iter", "nf")] == ["converged", False, 7, 0]
    assert "from C" in result.stderr and "1 false success" in result.stderr


def test_mistakes_in_a_users_solver():
    write("mine.py", "def solve(problem): return None")
    assert "has no function other" in cli("run --problems HS6 --solver mine.py:other", status=2).stderr
    (row,) = records("--problems HS6 --solver mine.py")
    assert row["status"] == "error" and "must return 2 numbers" in row["message"]


@pytest.mark.parametrize("peer", PEERS)
def test_a_peer_takes_bounds_and_inequalities(peer):
    # From Hock and Schittkowski: bounds alone, both kinds of constraint, and constraints with two limits.
    optima = {"HS5": -1.91322295, "HS71": 17.0140173, "HS83": -30665.5387}
    for row in records(f"--problems {','.join(optima)} --source s2mpj --solver {peer}"):
        assert row["f"] == pytest.approx(optima[row["problem"]], rel=1e-4)
        assert row["solved"] or peer == "slsqp"
        assert peer != "slsqp" or row["nc"] <= row["nf"] + 1


@pytest.mark.parametrize("peer", ["ipopt", "uno-filtersqp"])
def test_a_peer_takes_sparse_inequalities(peer):
    text = """
        import numpy as np
        from scipy import sparse
        x0, bounds, constraint_bounds = np.zeros(300), [(0, 0.75)], [(None, 1)]
        rows = sparse.kron(sparse.eye_array(150), [[1.0, 1.0]], format="csr")
        target = np.tile([2.0, 1.0], 150)
        def objective(x): return (x - target) @ (x - target)
        def gradient(x): return 2 * (x - target)
        def constraints(x): return rows @ x
        def jacobian(x): return rows
        def hessian(x, y): return 2 * sparse.eye_array(300)
    """
    (row,) = records(f"--solver {peer} --problems", write("pairs.py", text))
    assert row["solved"] and row["x"] == pytest.approx([0.75, 0.25] * 150, abs=1e-6)


def test_a_users_solver_gets_only_what_it_declares():
    write(
        "mine.py",
        """
        def plain(problem): return [2, 0]
        def boxed(problem): return [2, 0]
        def general(problem):
            assert list(problem.lower) == [2, -50] and list(problem.constraint_upper) == [float("inf")]
            problem.lower[:] = 0  # Its own copy.
            return [2, 0]
        def misspelt(problem): return [2, 0]
        boxed.handles, general.handles, misspelt.handles = "bounds", {"bounds", "inequalities"}, ["bound"]
        """,
    )
    rows = records("--problems HS21 --solver mine.py:plain,mine.py:boxed,mine.py:general")
    assert [(row["status"], row["solved"]) for row in rows] == [("unsupported", False)] * 2 + [
        ("converged", True)
    ]
    assert "not 'bound'" in cli("run --problems HS21 --solver mine.py:misspelt", status=2).stderr


def test_an_options_file_does_not_reach_ipopt():
    write("ipopt.opt", "hessian_approximation limited-memory\n")
    assert records("--problems HS6 --solver ipopt")[0]["nh"] > 0


def test_ipopt_with_more_equalities_than_variables_makes_up_no_count():
    write(
        "over.py",
        "x0 = [3]\ndef objective(x): return x[0]\ndef constraints(x): return [x[0] - 1, x[0] ** 2 - 1]",
    )
    assert 0 <= records("--problems over.py --solver ipopt")[0]["iter"] < 50


@pytest.mark.usefixtures("no_figures")
def test_a_quasi_newton_run_that_calls_the_hessian_is_flagged():
    write("mine.py", "def solve(problem):\n    problem.hessian(problem.x0, [0])\n    return [1, 1]")
    result = cli("run --problems HS6 --solver mine.py --hessian bfgs --out out")
    assert "bfgs, but exact" in result.stdout and "calls the exact Hessian" in result.stderr
    cli("report out")
    assert "called the exact Hessian in its bfgs runs" in Path("report/summary.md").read_text(
        encoding="utf-8"
    )
    honest = cli("run --problems HS6 --solver mine.py").output
    assert "but exact" not in honest and "calls the exact Hessian" not in honest


@pytest.mark.parametrize("peer", ["uno-filtersqp", "trust-constr", "slsqp"])
def test_a_peers_clock_stands_still_in_the_callbacks(peer, monkeypatch):
    now, problem = [0.0], load("HS71")
    monkeypatch.setattr("csf_bench.runner.adapters.clock.perf_counter", lambda: now[0])

    def ticking(function):
        return lambda *arguments: now.__setitem__(0, now[0] + 1) or function(*arguments)

    names = ("objective", "constraints", "gradient", "jacobian", "hessian")
    slow = replace(problem, **{name: ticking(getattr(problem, name)) for name in names})
    settings = Settings("bfgs" if peer == "slsqp" else "exact", structure=find_structure(problem, True))
    assert load_solver(SolverSpec(peer)).solve(slow, settings).seconds == 0 < now[0]


def test_a_small_problem_has_its_true_sparsity():
    # HS39: f = −x₀, with x₁ − x₀³ − x₂² = 0 and x₀² − x₁ − x₃² = 0.
    structure = find_structure(load("HS39"), with_hessian=True)
    jacobian, hessian = (
        sorted(zip(one.rows, one.columns, strict=True)) for one in (structure.jacobian, structure.hessian)
    )
    assert jacobian == [(0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (1, 3)] and hessian == [
        (0, 0),
        (2, 2),
        (3, 3),
    ]


@pytest.mark.parametrize("peer", ["ipopt", "uno-filtersqp"])
def test_an_entry_that_shows_only_far_from_the_start_costs_a_peer_nothing(peer):
    text = """
        import numpy as np
        x0 = [0.0, 0.0]
        def late(x): return max(0, x[0] + x[1] - 3)
        def objective(x): return (x - 4) @ (x - 4) + late(x) ** 3 / 3
        def gradient(x): return 2 * (x - 4) + late(x) ** 2
        def constraints(x): return [x[0] - x[1]]
        def jacobian(x): return [[1, -1]]
        def hessian(x, y): return 2 * np.eye(2) + 2 * late(x)
    """
    write("late.py", text)
    (row,) = records(f"--solver {peer} --problems late.py")
    assert row["solved"] and row["x"] == pytest.approx([(5 + 21**0.5) / 4] * 2)
    write("full.py", text.replace("2 * late(x)\n", "2 * late(x) + 1e-300\n"))
    (full,) = records(f"--solver {peer} --problems full.py")
    assert (row["nf"], row["nh"]) == (full["nf"], full["nh"])


@pytest.mark.parametrize("peer", ["ipopt", "uno-filtersqp"])
def test_a_fixed_variable_beside_a_redundant_equation_costs_a_peer_nothing(peer):
    text = """
        x0, bounds = [3, 1, 3], [(None, None), (1, 1), (None, None)]
        def objective(x): return x[0] + x[2]
        def constraints(x): return [x[0] ** 2 - 4 * x[1], x[2] - x[0] - x[1], 2 * (x[2] - x[0] - x[1])]
    """
    (row,) = records(f"--solver {peer} --trace --problems", write("market.py", text))
    assert row["solved"] and row["n"] == 2 and row["x"] == pytest.approx([2, 3])


def test_slsqp_stops_when_it_has_arrived():
    (row,) = records("--problems HS7 --solver slsqp")
    assert row["solved"] and row["points"] < 20


def test_uno_does_not_turn_ctrl_c_into_a_result():
    """A worker leaves Ctrl-C to its parent, and Uno would stop at it as if it had stalled."""
    write(
        "interrupted.py",
        """
        import os, signal

        x0, bounds = [5.0], [(-9, 9)]

        def objective(x):
            if 1.5 < x[0] < 4:
                os.kill(os.getpid(), signal.SIGINT)
            return (x[0] - 1) ** 4 + (x[0] - 1) ** 2

        def gradient(x):
            return [4 * (x[0] - 1) ** 3 + 2 * (x[0] - 1)]

        def hessian(x, y):
            return [[12 * (x[0] - 1) ** 2 + 2]]
        """,
    )
    (row,) = records("--problems interrupted.py --solver uno-filtersqp")
    assert row["solved"] and row["f"] == pytest.approx(0, abs=1e-12)
