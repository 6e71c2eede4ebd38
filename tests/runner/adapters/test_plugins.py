"""CasADi's solvers as peers."""

import casadi
import numpy as np
import pytest
from support import cli, load, records, shell, write

from csf_bench.runner.adapters.interface import Settings
from csf_bench.runner.adapters.plugins import PLUGINS

# HS71's optimum, and that of HS28, which starts at a feasible point.
OPTIMA = {"HS71": 17.0140173, "HS28": 0}


@pytest.mark.parametrize("plugin", PLUGINS)
def test_each_plugin_gets_its_mode_its_tolerance_and_its_limit(plugin):
    if not casadi.has_nlpsol(plugin):
        pytest.skip(f"this CasADi cannot load {plugin}")
    problem, modes = "HS71", ",".join(PLUGINS[plugin].hessians)
    if plugin == "feasiblesqpmethod":
        problem, modes = "HS28", "exact"
    for row in records(f"--problems {problem} --solver casadi:{plugin} --hessian {modes}"):
        assert row["solved"] and row["f"] == pytest.approx(OPTIMA[problem], abs=1e-5)
        assert (row["nh"] + row["nhp"] > 0) == (row["hessian"] == "exact")
        assert 0 < row["solver_time"] < row["time"]
    line = f"--problems HS49 --solver casadi:{plugin} --no-tighten"
    loose, tight, cut = (
        records(f"{line} {more}")[0] for more in ("--tol 1e-2", "--tol 1e-8", "--max-iter 2")
    )
    assert cut["points"] < tight["points"] > loose["points"]
    # Bonmin does not say why IPOPT has failed.
    assert cut["status"] == "max_iter"


@pytest.mark.parametrize("plugin", ["sqpmethod", "sleqp", "fatrop"])
def test_a_plugin_takes_the_steps_that_it_takes_on_casadis_own_formulas(plugin):
    x, problem = casadi.SX.sym("x", 4), load("HS71")
    f, g = (
        x[0] * x[3] * casadi.sum1(x[:3]) + x[2],
        casadi.vertcat(casadi.sumsqr(x) - 40, x[0] * x[1] * x[2] * x[3] - 25),
    )
    options = PLUGINS[plugin].options(Settings()) | {"equality": [True, False]}
    solver = casadi.nlpsol("own", plugin, {"x": x, "f": f, "g": g}, options)
    own = solver(x0=problem.x0, lbx=1, ubx=5, lbg=0, ubg=[0, np.inf])["x"].full().ravel()
    (row,) = records(f"--problems HS71 --solver casadi:{plugin}")
    assert row["iter"] == solver.stats()["iter_count"] and row["x"] == pytest.approx(own, abs=1e-7)


def test_set_reaches_the_plugin_and_the_solver_behind_it():
    line = "--problems HS26 --solver casadi:sqpmethod,casadi:fatrop,casadi:alpaqa"
    limits = ("sqpmethod.max_iter", "fatrop.max_iter", "alpaqa.alm__max_iter")
    rows = records(line, *(f"--set=casadi:{name}=1" for name in limits))
    assert not any(row["solved"] for row in rows) and all(row["solved"] for row in records(line))
    assert "does not take nonsense" in cli(f"run {line} --set casadi:sqpmethod.nonsense=1", status=2).stderr


def test_a_plugin_that_we_have_not_mapped_keeps_its_defaults_and_says_so(monkeypatch):
    monkeypatch.delitem(PLUGINS, "sleqp")
    result = cli("run --problems HS71 --solver CasADi:SLEQP --max-iter 1")
    assert "casadi:sleqp runs with its own tolerances" in result.stderr and "converged" in result.stdout


def test_an_unknown_plugin_and_one_without_its_library():
    assert "sqpmethod" in cli("run --solver casadi:sqpmetod", status=2).stderr
    assert (
        casadi.has_nlpsol("snopt") or "cannot load snopt" in cli("run --solver casadi:snopt", status=1).stderr
    )
    assert "sleqp" in cli("doctor").stdout


def test_an_error_in_the_problem_keeps_its_cause():
    text = """
        x0, bounds = [3.0], [(-9, 9)]
        def objective(x): return x[0] ** 2 if x[0] > 2 else {}["gone"]
    """
    rows = records("--solver casadi:sqpmethod,casadi:sleqp,casadi:alpaqa --problems", write("mine.py", text))
    assert all("KeyError: 'gone'" in row["message"] for row in rows)


def test_no_plugin_prints_among_the_results():
    done = shell("run --problems HS6 --solver casadi:blocksqp,casadi:sqpmethod --in-process --format csv")
    assert len(done.stdout.splitlines()) == 3 and "qpOASES" not in done.stderr
