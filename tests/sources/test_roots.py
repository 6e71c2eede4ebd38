"""Slopes at the edge of a root's domain, where POUNCE's reader gives 0."""

import numpy as np
import pyomo.environ as pyo
import pytest
from ampl_models import saved
from support import records

from csf_bench.sources.ampl.nl_problem import read_model


def in_two_variables(objective, constraint=lambda x, y: 2 * x + 3 * y, start=0):
    model = pyo.ConcreteModel()
    model.x, model.y = (pyo.Var(bounds=(0, None), initialize=start) for _ in range(2))
    model.cost = pyo.Objective(expr=objective(model.x, model.y))
    model.budget = pyo.Constraint(expr=constraint(model.x, model.y) <= 12)
    return model


STEEP = {
    "sqrt": lambda x, y: pyo.sqrt(x) + y**2,
    "a half": lambda x, y: x**0.5 + y**2,
    "Cobb-Douglas": lambda x, y: x**0.3 * y**0.7,
    "two square roots": lambda x, y: pyo.sqrt(x) * y**0.5,
    "a geometric mean": lambda x, y: pyo.sqrt(x * y),
    "nested": lambda x, y: pyo.sqrt(y**2 + pyo.sqrt(x + pyo.sin(x) + x**3 + x * y)),
    "a variable exponent": lambda x, y: x ** (0.5 + y / 10),
}
FINITE = {
    "x √x": lambda x, y: x * pyo.sqrt(x) + y**2,
    "a power above 1": lambda x, y: x**1.1 + y**1.5,
    "off the edge": lambda x, y: pyo.sqrt(1 + x**2) * (1 + y**2) ** 0.3,
}


@pytest.mark.parametrize("case", STEEP | FINITE)
def test_a_slope_is_finite_only_where_it_truly_is(case):
    function = (STEEP | FINITE)[case]
    problem, inside = read_model(saved(in_two_variables(function, function))).problem, np.array([0.7, 1.3])
    for slopes in (problem.gradient, lambda x: problem.jacobian(x)[0]):
        assert (
            (slopes(np.zeros(2)) == 0).all() if case in FINITE else not np.isfinite(slopes(np.zeros(2))).all()
        )
        differences = [
            (problem.objective(inside + h) - problem.objective(inside - h)) / 2e-6 for h in 1e-6 * np.eye(2)
        ]
        assert slopes(inside) == pytest.approx(differences)


@pytest.mark.parametrize("start", [0, 10])
@pytest.mark.parametrize(
    ("objective", "best"),
    [
        (lambda x, y: x - 2 * pyo.sqrt(x) + y, -1),
        (lambda x, y: -(x**0.3) * y**0.7, -(1.8**0.3) * 2.8**0.7),
        (lambda x, y: -pyo.sqrt(x * y), -(6**0.5)),
    ],
)
def test_no_solver_is_solved_at_the_edge_and_csf_plus_goes_on(objective, best, start):
    saved(in_two_variables(objective, start=start))
    rows = records("--problems model.nl --solver csf-plus,ampl:csf-plus,uno-filtersqp,slsqp")
    assert rows[0]["solved"] and rows[1]["solved"]
    assert all(row["f"] == pytest.approx(best, rel=1e-5) for row in rows if row["solved"])
