"""Models that real Pyomo writes, and the reason to skip where IPOPT's executable is absent."""

import shutil
from pathlib import Path

import pyomo.environ as pyo
import pytest

from csf_bench.frontends.executable.main import main
from csf_bench.sources.ampl.sol_file import read_sol

needs_ipopt = pytest.mark.skipif(not shutil.which("ipopt"), reason="IPOPT's executable is not on the PATH")

HS71_OPTIMUM = 17.0140173


def hs71(sense=pyo.minimize):
    """With a defined variable and a range. To maximise, it takes −f."""
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(4), bounds=(1, 5), initialize=dict(enumerate([1, 5, 5, 1])))
    model.ends = pyo.Expression(expr=x[0] * x[3])
    model.volume = pyo.Constraint(expr=(25, model.ends * x[1] * x[2], 1000))
    model.sphere = pyo.Constraint(expr=sum(one**2 for one in x.values()) == 40)
    model.cost = pyo.Objective(expr=int(sense) * (model.ends * (x[0] + x[1] + x[2]) + x[2]), sense=sense)
    return model


def scalar(objective, *constraints, start=0.0, bounds=(None, None), sense=pyo.minimize, **more):
    """In one variable, from functions of it."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(initialize=start, bounds=bounds, **more)
    if objective:
        model.cost = pyo.Objective(expr=objective(model.x), sense=sense)
    model.limits = pyo.ConstraintList()
    for constraint in constraints:
        model.limits.add(constraint(model.x))
    return model


def two_peaks(start):
    """Its maxima are near −1 and 1, where it is about −0.1 and 0.1."""
    return scalar(lambda x: 0.1 * x - (x**2 - 1) ** 2, start=start, sense=pyo.maximize)


def reactor(flow):
    """A stirred tank in steady state, which is to have this flow. With no flow at all it is balanced too."""
    model = pyo.ConcreteModel()
    model.flow = pyo.Var(initialize=0.1, bounds=(0, None))
    outflow, a, b = (pyo.Var(bounds=(0, None)) for _ in range(3))
    model.outflow, model.a, model.b = outflow, a, b
    model.level = pyo.Constraint(expr=model.flow == outflow)
    model.reactant = pyo.Constraint(expr=5 * model.flow - outflow * a - a == 0)
    model.product = pyo.Constraint(expr=0.01 * model.flow - outflow * b + a == 0)
    model.cost = pyo.Objective(expr=(model.flow - flow) ** 2)
    return model


def lander(steps, height=2400):
    """The least fuel for a soft landing, by backward Euler steps. Only the duration has a start."""
    model, times = pyo.ConcreteModel(), range(steps + 1)
    model.duration = pyo.Var(initialize=30, bounds=(1, 500))
    model.height, model.speed = pyo.Var(times, bounds=(0, None)), pyo.Var(times)
    model.mass, model.thrust = pyo.Var(times, bounds=(5000, None)), pyo.Var(times[1:], bounds=(0, 45000))
    model.height[0].fix(height), model.speed[0].fix(-45), model.mass[0].fix(9000)
    model.motion = pyo.ConstraintList()
    for t in times[1:]:
        rates = model.speed[t], model.thrust[t] / model.mass[t] - 1.62, -model.thrust[t] / 3000
        for state, rate in zip((model.height, model.speed, model.mass), rates, strict=True):
            model.motion.add(steps * (state[t] - state[t - 1]) == model.duration * rate)
    model.landed = pyo.Constraint(expr=model.height[steps] == 0)
    model.at_rest = pyo.Constraint(expr=model.speed[steps] == 0)
    model.fuel = pyo.Objective(expr=9000 - model.mass[steps])
    return model


def train(steps, distance):
    """The shortest journey against drag. Each rate is a variable of its own, as `pyomo.dae` makes it."""
    model, times = pyo.ConcreteModel(), range(steps + 1)
    model.duration = pyo.Var(initialize=1, bounds=(0, None))
    model.place, model.speed = pyo.Var(times), pyo.Var(times, bounds=(0, 40))
    model.force, model.rate = pyo.Var(times[1:], bounds=(-2, 1.2)), pyo.Var(times[1:], range(2))
    model.place[0].fix(0), model.speed[0].fix(0)
    model.motion = pyo.ConstraintList()
    for t in times[1:]:
        rates = model.speed[t], model.force[t] - 4e-4 * model.speed[t] ** 2
        for i, state in enumerate((model.place, model.speed)):
            model.motion.add(model.rate[t, i] == steps * (state[t] - state[t - 1]))
            model.motion.add(model.rate[t, i] == model.duration * rates[i])
    model.motion.add(model.place[steps] == distance)
    model.motion.add(model.speed[steps] == 0)
    model.cost = pyo.Objective(expr=model.duration)
    return model


def saved(model, name="model.nl", has_names=True):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    model.write(name, format="nl", io_options={"symbolic_solver_labels": has_names})
    return Path(name)


def answer(model, *options, has_names=True):
    """What the `csf-plus` executable writes."""
    stub = "model" if has_names else "nameless"
    assert main([str(saved(model, f"{stub}.nl", has_names)).removesuffix(".nl"), "-AMPL", *options]) == 0
    return read_sol(Path(f"{stub}.sol").read_text(encoding="utf-8"))


def with_suffixes(model):
    for name in ("ipopt_zL_out", "ipopt_zU_out"):
        model.add_component(name, pyo.Suffix(direction=pyo.Suffix.IMPORT))
    for name in ("ipopt_zL_in", "ipopt_zU_in"):
        model.add_component(name, pyo.Suffix(direction=pyo.Suffix.EXPORT))
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT_EXPORT)
    return model
