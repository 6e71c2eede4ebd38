"""Stirred tanks in series, written without initial values, as Pyomo's users often leave them.

With no flow at all every balance holds too, whatever the products' concentrations. That is a degenerate local
minimum, and a start at zero is near it.
"""

from typing import Any

import numpy as np

from benchmarks.common import publish, table
from benchmarks.models import has_ipopt
from benchmarks.switching import pyomo_solver, solves
from csf_bench.common.words import counted
from csf_bench.report.tables.table import Value

TANKS, SEEDS = (1, 2, 4, 8, 16), 16
# The right minimum is 0.
RIGHT = 1e-6


def tanks_in_series(count: int, seed: int) -> Any:
    """A becomes B, and in half of them B becomes C. The flow is to reach a target.

    In half of them the feed's flow has a start, as in Pyomo's example of such a tank.
    """
    import pyomo.environ as pyo

    random = np.random.default_rng([count, seed])
    target, rate = np.exp(random.uniform(np.log(0.2), np.log(5), 2)).tolist()
    order, species = 1 + seed % 2, "ABC"[: 2 + seed // 2 % 2]
    feed = {"A": random.uniform(1, 10), "B": 0.01, "C": 0.0}
    model, tanks = pyo.ConcreteModel(), range(count)
    model.flow = pyo.Var(range(count + 1), bounds=(0, None))
    if seed % 8 >= 4:
        model.flow[0] = 0.1
    model.outlet = pyo.Var(tanks, list(species), bounds=(0, None))
    model.inside, model.made = pyo.Var(tanks, list(species)), pyo.Var(tanks, list(species))
    model.balances = pyo.ConstraintList()
    for tank in tanks:
        first = rate * model.inside[tank, "A"] ** order
        second = 0.3 * rate * model.inside[tank, "B"] if "C" in species else 0
        made = {"A": -first, "B": first - second, "C": second}
        model.balances.add(model.flow[tank] == model.flow[tank + 1])
        for name in species:
            inflow = model.flow[tank] * (model.outlet[tank - 1, name] if tank else feed[name])
            outflow = model.flow[tank + 1] * model.outlet[tank, name]
            model.balances.add(model.inside[tank, name] == model.outlet[tank, name])
            model.balances.add(model.made[tank, name] == made[name])
            model.balances.add(inflow - outflow + model.made[tank, name] == 0)
    model.cost = pyo.Objective(expr=(model.flow[0] - target) ** 2)
    return model


def is_right(solver: Any, model: Any) -> bool:
    return solves(solver, model) and model.cost() <= RIGHT


def measure() -> None:
    if not has_ipopt():
        return
    solvers = {
        "IPOPT": pyomo_solver("ipopt"),
        "csf-plus": pyomo_solver("csf-plus"),
        "csf-plus, sparse path first": pyomo_solver("csf-plus", linear_algebra="sparse"),
    }
    rows: list[list[Value]] = []
    for name, solver in solvers.items():
        right = [
            sum(is_right(solver, tanks_in_series(count, seed)) for seed in range(SEEDS)) for count in TANKS
        ]
        rows.append([name, *right, sum(right)])
    titles = ["Solver", *(counted(count, "tank") for count in TANKS), f"Of all {len(TANKS) * SEEDS}"]
    publish("reactors", table(titles, rows))
