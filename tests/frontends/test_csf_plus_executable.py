"""The `csf-plus` executable, by itself and through real Pyomo."""

import os
import sys
from pathlib import Path

import pyomo.environ as pyo
import pytest
from ampl_models import HS71_OPTIMUM, answer, hs71, needs_ipopt, saved, scalar, with_suffixes
from pyomo.contrib.solver.solvers.ipopt import Ipopt
from support import records, write

from csf_bench.frontends.executable.main import main

SENSES = pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize], ids=["min", "max"])


@pytest.fixture(autouse=True)
def on_the_path(monkeypatch):
    monkeypatch.setenv("PATH", os.path.dirname(sys.executable), prepend=os.pathsep)


def through_pyomo(solver, model):
    condition = pyo.SolverFactory(solver).solve(with_suffixes(model)).solver.termination_condition
    x = list(model.x.values())
    bounds = [suffix.get(one, 0) for suffix in (model.ipopt_zL_out, model.ipopt_zU_out) for one in x]
    return str(condition), [
        *(one.value for one in x),
        model.dual[model.volume],
        model.dual[model.sphere],
        *bounds,
    ]


@SENSES
def test_a_dual_is_the_slope_of_the_optimum(sense):
    model, moved = hs71(sense), hs71(sense)
    condition, _ = through_pyomo("asl:csf-plus", model)
    assert condition == "optimal" and model.cost() == pytest.approx(int(sense) * HS71_OPTIMUM)
    moved.sphere.set_value(moved.sphere.body == 40.001), moved.x[0].setlb(1.001)
    pyo.SolverFactory("asl:csf-plus").solve(moved)
    slope = model.dual[model.sphere] + model.ipopt_zL_out[model.x[0]]
    assert moved.cost() - model.cost() == pytest.approx(0.001 * slope, rel=1e-2)


@needs_ipopt
@SENSES
def test_values_and_duals_are_those_of_ipopt(sense):
    def model():
        limited = hs71(sense)
        limited.x[1].setub(4.5)
        return limited

    ours, theirs = (through_pyomo(solver, model()) for solver in ("asl:csf-plus", "ipopt"))
    assert ours[0] == theirs[0] and ours[1] == pytest.approx(theirs[1], abs=1e-5)


@SENSES
def test_pyomos_newer_interface(sense, caplog):
    model = hs71(sense)
    solver = Ipopt(executable="csf-plus", time_limit=60, solver_options={"hessian": "bfgs", "max_iter": 99})
    result = solver.solve(model)
    assert result.incumbent_objective == pytest.approx(int(sense) * HS71_OPTIMUM)
    assert "bfgs Hessian" in result.solver_log and result.extra_info.iteration_count > 3
    # The known multipliers of HS71.
    assert result.solution_loader.get_duals()[model.volume] == pytest.approx(int(sense) * 0.55229366)
    assert result.solution_loader.get_reduced_costs()[model.x[0]] == pytest.approx(int(sense) * 1.08787123)
    assert "Error parsing" not in caplog.text


ENDINGS = {
    "infeasible": (lambda: scalar(lambda x: x, lambda x: x**2 <= -1, start=1), {}),
    "unbounded": (lambda: scalar(lambda x: x**2, start=1, sense=pyo.maximize), {}),
    "maxIterations": (hs71, {"max_iter": 1}),
    "optimal": (lambda: scalar(None, lambda x: x**2 == 4, start=1), {}),
    "internalSolverError": (lambda: scalar(lambda x: pyo.log(x), start=-1), {}),
}


@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.parametrize("solver", ["asl:csf-plus", pytest.param("ipopt", marks=needs_ipopt)])
def test_termination_conditions(solver, ending):
    model, options = ENDINGS[ending]
    result = pyo.SolverFactory(solver).solve(model(), options=options, load_solutions=False)
    assert str(result.solver.termination_condition) == ending


def test_it_claims_success_only_where_the_referee_would():
    steep = scalar(lambda x: pyo.exp(x) - 3 * x)
    assert answer(steep, "tol=1e-2", "referee_tol=1e-6").x == pytest.approx([1.0986123], abs=1e-6)
    # No double has so small a gradient, but a certificate allows for rounding.
    assert answer(steep, "tol=1", "referee_tol=1e-17").code == 0
    refused = answer(scalar(lambda x: abs(x**2 - 2)), "tol=10", "referee_tol=1e-6")
    assert refused.code == 500 and "kink" in refused.message
    bare = answer(scalar(lambda x: abs(x**2 - 2)), "tol=10", "referee_tol=1e-6", "nlp_scaling_method=none")
    assert bare.code == 500 and "the referee finds" in bare.message


def test_limits_that_leave_no_choice():
    assert answer(scalar(lambda x: x**2, bounds=(2, 2))).code == 0
    assert answer(scalar(lambda x: x**2, lambda x: x**2 <= 1, bounds=(2, 2))).code == 200
    assert answer(scalar(lambda x: x**2, bounds=(2, 1))).code == 200
    binary = scalar(lambda x: x**2, within=pyo.Binary)
    assert "1 integer variable relaxed" in answer(binary, "relax_integrality=yes").message


def test_the_command_line_overrules_the_environment(monkeypatch, capsys):
    monkeypatch.setenv("csf_plus_options", 'maxit 1 hessian = "sr1"')
    assert answer(hs71()).code == 400 and answer(hs71(), "max_iter=99").code == 0
    log = capsys.readouterr().out
    assert "sr1 Hessian" in log and "Violation" in log and "17.014017" in log
    assert answer(hs71(), "max_iter=99", "max_time=0", "outlev=0").code == 400 and not capsys.readouterr().out


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("model -AMPL max_itre=3", "Nearest matches: max_iter"),
        ("model -AMPL tol=0", "positive number"),
        ("model -AMPL max_iter=2.5", "whole number"),
        ("model -AMPL delta0=-1", "delta0 must be"),
        ("model -AMPL tol", "has no value"),
        ("model -x", "unknown flag"),
        ("absent -AMPL", "cannot read absent.nl"),
        ("cut.nl -AMPL", "truncated"),
    ],
)
def test_a_mistake_is_named_and_no_answer_is_written(line, words, capsys):
    write("cut.nl", saved(hs71()).read_text(encoding="utf-8")[:-30])
    assert main(line.split()) == 2 and words in capsys.readouterr().err and not list(Path().glob("*.sol"))


def test_it_is_a_solver_of_the_benchmark_too():
    saved(hs71())
    inside, outside = records(
        "--problems model.nl --solver csf-plus,ampl:csf-plus --set",
        "csf-plus.safeguards=on csf-plus.referee_tol=1e-6",
    )
    assert outside["solved"] and (outside["iter"], outside["extra"]["own_nf"]) == (
        inside["iter"],
        inside["nf"],
    )
