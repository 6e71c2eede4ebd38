"""`import csf_bench.pyomo`, and what it says of an infeasible model."""

import subprocess

import pyomo.environ as pyo
import pytest
from ampl_models import HS71_OPTIMUM, answer, hs71, lander, scalar, with_suffixes
from pyomo.common.errors import ApplicationError

import csf_bench.pyomo  # noqa: F401


def message(model):
    result = pyo.SolverFactory("csf-plus").solve(model, load_solutions=False)
    assert str(result.solver.termination_condition) == "infeasible"
    return result.solver.message


def test_it_solves_without_a_process(monkeypatch, capsys):
    monkeypatch.delattr(subprocess, "Popen")
    solver, model = pyo.SolverFactory("csf-plus", solver_io="nl"), with_suffixes(hs71())
    assert solver.available() and len(solver.version()) == 4
    result = solver.solve(model, load_solutions=False)
    assert model.cost() == 16 and not capsys.readouterr().out
    model.solutions.load_from(result)
    assert (model.cost(), model.dual[model.volume]) == pytest.approx((HS71_OPTIMUM, 0.55229366))


def test_tee_options_and_timelimit(capsys):
    solver = pyo.SolverFactory("csf-plus", options={"hessian": "sr1"})
    with pytest.warns(UserWarning, match="Ignored.*linear_solver"):
        solver.solve(hs71(), tee=True, options={"linear_solver": "ma27"})
    assert "sr1 Hessian" in capsys.readouterr().out
    assert "limit of time" in solver.solve(hs71(), timelimit=1e-9).solver.message
    with pytest.raises(ApplicationError, match="unknown option max_itre"):
        solver.solve(hs71(), options={"max_itre": 3})
    pyo.assert_optimal_termination(solver.solve(hs71()))


def test_pyomos_controller_follows_ipopts_trajectory(monkeypatch):
    from pyomo.contrib.mpc import ScalarData
    from pyomo.contrib.mpc.examples.cstr import run_mpc

    solver = pyo.SolverFactory("csf-plus")
    monkeypatch.setattr(pyo, "SolverFactory", lambda name: solver)
    start, target = (run_mpc.get_steady_state_data(ScalarData({"flow_in[*]": flow})) for flow in (0.3, 1.2))
    flows = run_mpc.run_cstr_mpc(start, target)[1].get_data_from_key("flow_in[*]")[::5]
    # As IPOPT 3.14.19 gives them.
    assert flows == pytest.approx([0.3, 1.56826, 1.13955, 1.21105, 1.19802, 1.20036], abs=1e-5)


def factory():
    """Demand exceeds what the two lines can make. The other limits are no part of that."""
    model = pyo.ConcreteModel()
    model.line = pyo.Var(["old", "new", "spare"], bounds=(0, 10), initialize=1)
    old, new, spare = model.line.values()
    model.power = pyo.Constraint(expr=new**2 <= 16)
    model.demand = pyo.Constraint(expr=old + new >= 20)
    model.staff = pyo.Constraint(expr=old + new + spare <= 40)
    model.spare_use = pyo.Constraint(expr=spare == old / 2)
    model.cost = pyo.Objective(expr=old + new + spare)
    return model


def test_the_limits_that_conflict_are_named():
    named = message(factory()).split("near here,")[1].split(";")[0]
    assert all(words in named for words in ("power (<= 16)", "demand (>= 20)", "line[old] <= 10"))
    assert "staff" not in named and "spare" not in named


def test_one_constraint_can_be_the_whole_conflict():
    assert "constraint limits[1] (<= -1) cannot be met" in message(
        scalar(lambda x: x, lambda x: x**2 <= -1, lambda x: x <= 5, start=1)
    )


def test_a_long_chain_names_its_inequalities_first():
    model = lander(20)
    model.gentle = pyo.Constraint(expr=sum(model.thrust.values()) <= 10)
    said = message(model)
    assert "constraint gentle (<= 10)" in said and "thrust[1] >= 0 with 1" in said


def test_the_executable_names_them_too_or_says_how_to_get_names():
    assert "demand (>= 20)" in answer(factory()).message
    assert "symbolic_solver_labels" in answer(factory(), has_names=False).message


def test_it_gives_up_once_two_attempts_find_the_same_violation(capsys):
    assert answer(scalar(lambda x: x, lambda x: x**2 <= -1, start=1)).code == 200
    # Each attempt tries both paths twice.
    assert capsys.readouterr().out.count("\nstart") <= 2 * 4


def test_a_variable_may_be_named_as_pyomo_numbers_them():
    model = factory()
    model.v0 = pyo.Var(bounds=(0, 1))
    model.cost.expr += model.v0
    result = pyo.SolverFactory("csf-plus").solve(model, load_solutions=False, symbolic_solver_labels=True)
    assert "line[old] <= 10" in result.solver.message


def test_the_shortest_time_limit_holds():
    solver = pyo.SolverFactory("csf-plus")
    for options in ({"max_cpu_time": 1e-9}, {"max_wall_time": 1e-9, "max_cpu_time": 100, "max_time": 100}):
        assert "limit of time" in solver.solve(hs71(), options=options, timelimit=100).solver.message
    pyo.assert_optimal_termination(solver.solve(hs71(), timelimit=0))


def test_the_options_may_be_replaced_by_a_dict():
    solver = pyo.SolverFactory("csf-plus")
    solver.options = {"max_iter": 1}
    assert "limit of 1 iterations" in solver.solve(hs71()).solver.message
    solver.options.clear()
    pyo.assert_optimal_termination(solver.solve(hs71()))


def test_a_kernel_model_has_its_names_too():
    from pyomo import kernel

    model = kernel.block()
    model.stock = kernel.variable(ub=1)
    model.demand, model.cost = kernel.constraint(model.stock >= 2), kernel.objective(model.stock)
    assert "constraint demand (>= 2) and stock <= 1 conflict" in message(model)


def conflict(model):
    return message(model).split("near here, ")[1].split(" conflict")[0]


@pytest.mark.parametrize("big", [1, 1e5, 1e6, 1e7])
def test_a_big_coefficient_hides_no_part_of_the_conflict(big):
    model = scalar(lambda x: x, lambda x: x >= 1)
    model.is_open = pyo.Var()
    model.link = pyo.Constraint(expr=model.x <= big * model.is_open)
    model.closed = pyo.Constraint(expr=model.is_open <= 0)
    assert all(name in conflict(model) for name in ("limits[1]", "link", "closed"))


@pytest.mark.parametrize("start", [0.5, 1])
@pytest.mark.parametrize("is_bound", [False, True])
def test_a_limit_that_only_touches_the_conflict_is_left_out(is_bound, start):
    model = scalar(lambda x: x**2, lambda x: x >= 2, start=start)
    model.y = pyo.Var(initialize=start, bounds=(0 if is_bound else None, None))
    model.disc = pyo.Constraint(expr=model.x**2 + model.y**2 <= 1)
    model.innocent = pyo.Constraint(expr=model.y >= (-5 if is_bound else 0))
    assert conflict(model) == "constraint disc (<= 1) and constraint limits[1] (>= 2)"


def test_a_variable_that_its_bounds_fix_can_be_part_of_the_conflict():
    model = scalar(lambda x: x, bounds=(0, 2))
    model.capacity = pyo.Var(bounds=(1, 1))
    model.need = pyo.Constraint(expr=model.x + model.capacity >= 5)
    assert conflict(model) == "constraint need (>= 5), x <= 2 and capacity = 1"
