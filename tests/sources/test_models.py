"""Pyomo's models and CasADi's Opti, in files and from Python."""

import shutil
from types import SimpleNamespace

import casadi
import numpy as np
import pyomo.environ as pyo
import pytest
from support import assert_same_functions, cli, formula_problem, load, records, write

import csf_bench

PYOMO = """
import pyomo.environ as pyo
model = pyo.ConcreteModel()
model.x = x = pyo.Var(range(4), bounds=(1, 5), initialize=dict(enumerate([1, 5, 5, 1])))
@model.Objective()
def objective(m): return x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2]
model.product = pyo.Constraint(expr=pyo.prod(x.values()) >= 25)
model.sphere = pyo.Constraint(expr=sum(one**2 for one in x.values()) == 40)
"""
OPTI = """
import casadi
opti = casadi.Opti()
x, radius = opti.variable(4), opti.parameter()
opti.minimize(x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2])
opti.subject_to([x[0] * x[1] * x[2] * x[3] >= 25, opti.bounded(1, x, 5), casadi.sumsqr(x) == radius])
opti.set_initial(x, [1, 5, 5, 1])
opti.set_value(radius, 40)
"""
NUMPY = """
x0, bounds, constraint_bounds = [1, 5, 5, 1], [(1, 5)], [(25, None), (40, 40)]
def objective(x): return x[0] * x[3] * x[:3].sum() + x[2]
def constraints(x): return x.prod(), x @ x
"""


def built(text, name):
    exec(text, names := {})
    return names[name]


def test_hs71_is_one_problem_however_it_is_written():
    files = [write(name, text) for name, text in {"p.py": PYOMO, "o.py": OPTI, "n.py": NUMPY}.items()]
    objects = [built(PYOMO, "model"), built(OPTI, "opti"), csf_bench.load(built(PYOMO, "model"))]
    truth, *rows = csf_bench.run(["HS71", *files, *objects], "csf-plus").itertuples()
    assert [row.problem for row in rows[3:]] == ["problem5", "problem6", "problem7"]
    for row in rows:
        assert (row.solved, row.n, row.m, row.differenced) == (True, 4, 2, "none")
        assert row.f == pytest.approx(truth.f, rel=1e-9) and abs(row.points - truth.points) <= 1


def mixed_model():
    """Pyomo writes the nonlinear variables and constraints first."""
    model = pyo.ConcreteModel()
    for name, value in {"a": 1, "b": 2, "fixed": 7, "c": 3}.items():
        setattr(model, name, pyo.Var(initialize=value))
    model.fixed.fix()
    model.budget = pyo.Constraint(expr=model.a + 2 * model.b + model.c <= 0)
    model.curve = pyo.Constraint(expr=model.b - model.c**2 == 0)
    model.profit = pyo.Objective(expr=model.a + model.fixed, sense=pyo.maximize)
    return model


def test_a_pyomo_model_keeps_its_order_its_names_and_its_sense():
    problem = csf_bench.load(mixed_model())
    assert_same_functions(problem, formula_problem("-a - 7", ["a + 2*b + c", "b - c**2"], [1, 2, 3]))
    (row,) = csf_bench.run({"mixed": mixed_model()}, "csf-plus").itertuples()
    assert (row.problem, row.sense, row.f) == ("mixed", "max", pytest.approx(7.125))
    assert row.x == pytest.approx([1 / 8, 1 / 16, -1 / 4], abs=1e-6)
    model = mixed_model()
    model.b.bounds = (2, 1)
    assert "the bound on b is from 2 to 1" in csf_bench.run(model, "csf-plus").message[0]


@pytest.mark.parametrize("solver", ["csf-plus", "ipopt"])
def test_an_executable_takes_a_pyomo_model_and_no_other_file(solver):
    if not shutil.which(solver):
        pytest.skip(f"the {solver} executable is not on the PATH")
    frame = csf_bench.run([mixed_model(), write("n.py", NUMPY)], f"ampl:{solver}", starts=1)
    assert list(frame.status) == ["converged"] * 2 + ["unsupported"] * 2 and frame.solved[:2].all()
    assert frame.x[1] == pytest.approx([1 / 8, 1 / 16, -1 / 4], abs=1e-5)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (PYOMO + "model.c = pyo.Constraint(expr=pyo.floor(x[0]) <= 2)", "floor, which is not smooth"),
        (PYOMO + "model.s = pyo.SOSConstraint(var=x, sos=1)", "special ordered sets"),
        (
            PYOMO
            + "from pyomo.gdp import Disjunction\nmodel.d = Disjunction(expr=[[x[0] == 1], [x[0] == 2]])",
            "Disjunct",
        ),
        (PYOMO + "model = pyo.AbstractModel()", "create_instance"),
        (PYOMO + "model = pyo.ConcreteModel()", "no variables"),
        (OPTI + "opti.subject_to(x[0] <= opti.parameter())", "has no value"),
        (OPTI + "opti.subject_to(x[1] >= 6)", "the bound on x[1] is from 6 to 5"),
        (
            OPTI + "opti.subject_to(opti.bounded(2, x[0] * x[1], 1))",
            "constraint g[6] of line 9 is from 2 to 1",
        ),
        (OPTI + "opti = casadi.Opti()", "no variables"),
    ],
)
def test_what_cannot_be_taken_is_refused_with_the_reason(text, words):
    refused, other = records("--solver csf-plus --problems", f"{write('mine.py', text)},HS6")
    assert refused["status"] == "unsupported" and words in refused["message"] and other["solved"]


@pytest.mark.parametrize(
    "text", [PYOMO + "x[0].domain = pyo.Integers", OPTI + "opti.set_domain(x, 'integer')"]
)
def test_integers_are_relaxed(text):
    assert records("--solver csf-plus --problems", write("mine.py", text))[0]["formulation"] == "relaxed"


def test_a_model_under_another_name_is_pointed_out():
    write("mine.py", OPTI + "ocp = opti\ndel opti")
    assert "defines ocp, which is not read" in cli("run --problems mine.py", status=2).stderr


def test_plain_functions_come_first_but_a_models_rules_are_none():
    assert load(write("both.py", PYOMO + NUMPY + "x0 = [2] * 4")).x0[0] == 2
    assert (
        load(write("rules.py", PYOMO + "x0, bounds = [2], (0, 1)\ndef objective(m): return m.x")).x0[0] == 1
    )


def test_a_large_opti_keeps_its_sparsity_and_its_bounds():
    opti = casadi.Opti()
    x, cap = opti.variable(400), opti.parameter()
    opti.minimize(casadi.sumsqr(x - 2))
    opti.subject_to([x[1:] * x[:-1] <= 1, 1 - 2 * x[0] >= 0, x[1] <= cap, x[2] == 0, casadi.fabs(x[3]) <= 5])
    opti.set_value(cap, 1e20)
    problem = csf_bench.load(opti)
    assert (problem.m, problem.upper[0], np.isfinite(problem.upper).sum()) == (401, 0.5, 1)
    assert (
        problem.jacobian(np.ones(400)).nnz == 800 and problem.hessian(np.ones(400), np.ones(401)).nnz == 1198
    )


def test_an_opti_with_an_integrator_in_it():
    state, rate = casadi.SX.sym("state"), casadi.SX.sym("rate")
    flow = casadi.integrator("flow", "rk", {"x": state, "p": rate, "ode": -rate * state}, 0, 1)
    opti = casadi.Opti()
    opti.minimize((flow(x0=1, p=opti.variable())["xf"] - 0.5) ** 2)
    (row,) = csf_bench.run(opti, "csf-plus").itertuples()
    assert row.solved and row.differenced == "none" and row.x == pytest.approx([np.log(2)], abs=1e-5)


def test_start_makes_the_model_for_other_sizes():
    text = """
        import casadi
        sizes = {"N": range(1, 9)}
        def start(N):
            opti = casadi.Opti()
            opti.minimize(casadi.sumsqr(opti.variable(N) - 1))
            return opti
        opti = start(2)
    """
    assert [load(f"{write('mine.py', text)}{sizes}").n for sizes in ("", ":N=5")] == [2, 5]


def test_residuals_from_python():
    fit = SimpleNamespace(x0=[1, 1], residuals=lambda x: x[0] * np.exp(x[1] * np.arange(3)) - [2, 4, 8])
    assert csf_bench.run(fit, "csf-plus").x[0] == pytest.approx([2, np.log(2)])
    assert csf_bench.judge(fit, [2, np.log(2)]).solved
    with pytest.raises(ValueError, match="a problem is a name"):
        csf_bench.load(3)
