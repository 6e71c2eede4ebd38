"""Models of the kind that Pyomo's users write: many equalities, few degrees of freedom, no initial values."""

import re
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from ampl_models import lander, reactor, saved, train
from scipy import sparse

from benchmarks.reactors import tanks_in_series
from csf_bench.method.algebra import factors as factors_module
from csf_bench.method.algebra.factors import Factors
from csf_bench.method.algebra.newton_system import NewtonSystem
from csf_bench.method.algebra.saddle import SaddleSystem
from csf_bench.method.barrier.convexity import InertiaCorrection
from csf_bench.method.barrier.schedule import MuSchedule
from csf_bench.method.driver import solve
from csf_bench.sources.ampl.nl_problem import read_model

ONE_ATTEMPT = {"second_attempt": False, "changeover": False}


def solved(model, **settings):
    outcome = solve(read_model(saved(model)).problem, "csf-plus", settings=ONE_ATTEMPT | settings)
    assert outcome.success, outcome.message
    return outcome


@pytest.mark.parametrize("flow", [0.1, 0.3, 1.2, 5])
def test_a_start_on_the_bounds_does_not_shut_the_reactor_down(flow):
    assert solved(reactor(flow)).f == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("seed", range(4))
def test_a_start_that_is_zero_throughout_is_left_though_it_is_feasible(seed):
    assert solved(tanks_in_series(2, seed)).f == pytest.approx(0, abs=1e-10)


def test_mu_waits_while_a_step_has_run_into_a_limit():
    class Error:
        def __init__(self, least_product):
            self.least_product = least_product

        def __call__(self, mu):
            return 0.5

    schedule = MuSchedule(1.0, is_cautious=False)
    assert schedule.lowered(0.1, Error(0.05), 1e-9) < 0.1 == schedule.lowered(0.1, Error(1e-4), 1e-9)


def test_a_fit_whose_multipliers_are_rightly_huge():
    """The constant is shared by equalities, and is so small that their multipliers reach 1e8."""
    feeds, model = np.linspace(3000, 10000, 19), pyo.ConcreteModel()
    measured = (np.sqrt(4 + 4 * 1.7e-4 * feeds) - 2) / (2 * 1.7e-4) * (1 + 0.03 * np.cos(np.arange(19)))
    model.rate = pyo.Var(range(19), initialize=1e-3, bounds=(0, None))
    model.left = pyo.Var(range(19), initialize=5000, bounds=(0, None))
    model.balance = pyo.Constraint(
        range(19), rule=lambda m, i: feeds[i] - 2 * m.left[i] - m.rate[i] * m.left[i] ** 2 == 0
    )
    model.shared = pyo.Constraint(range(18), rule=lambda m, i: m.rate[i] == m.rate[i + 1])
    model.misfit = pyo.Objective(expr=sum((model.left[i] - measured[i]) ** 2 for i in range(19)))
    rates = np.linspace(1.5e-4, 2e-4, 20001)[:, None]
    least = (((np.sqrt(4 + 4 * rates * feeds) - 2) / (2 * rates) - measured) ** 2).sum(axis=1).min()
    outcome = solved(model, linear_algebra="sparse")
    assert outcome.f == pytest.approx(least, rel=1e-6) and outcome.iterations < 30
    assert np.abs(outcome.multipliers).max() > 1e7
    # They are not mistaken for those of dependent constraints, and thrown away.
    problem = replace(read_model(saved(model)).problem, x0=outcome.x * (1 + 1e-6))
    warm = {"linear_algebra": "sparse", "bound_push": 1e-9, "mu_init": 1e-6}
    multipliers = np.append(outcome.bound_multipliers, outcome.multipliers)
    assert solve(problem, "csf-plus", settings=warm, multipliers=multipliers).iterations <= 3


def test_a_landing_in_units_of_very_different_sizes():
    outcome = solved(lander(100))
    # IPOPT takes 22 iterations to the same cost.
    assert outcome.f == pytest.approx(352.34475) and outcome.iterations < 45


@pytest.mark.parametrize(("distance", "ipopts_duration"), [(1000, 52.819264), (3000, 103.298091)])
def test_the_watchdog_ends_a_crawl(distance, ipopts_duration):
    outcome = solved(train(100, distance))
    # Short steps alone take over a hundred iterations.
    assert outcome.f == pytest.approx(ipopts_duration) and outcome.iterations < 70


@pytest.mark.parametrize(("steps", "unit"), [(50, 30), (50, 1000), (100, 1)])
def test_a_journey_without_an_objective_ends_once_it_is_feasible(steps, unit):
    model = train(steps, 1000)
    next(model.component_objects(pyo.Objective)).expr = 0 * model.duration
    for row in model.motion.values():
        row.set_value(unit * (row.body - row.upper) == 0)
    # Steps that also seek the barrier's centre take over a hundred iterations.
    assert solved(model).iterations < 80


def test_a_rejected_move_leaves_fewer_steps_for_the_next_model():
    events = []
    problem = read_model(saved(train(100, 3000))).problem
    assert solve(problem, "csf-plus", settings=ONE_ATTEMPT, observer=events.append).success
    rejected = [event.reason for event in events if event.kind == "barrier" and not event.accepted]
    wasted = sum(int(re.search(r"model steps (\d+)", reason)[1]) - 1 for reason in rejected)
    # If every model may take ten steps, 80 are wasted.
    assert 0 < wasted < 25


def convex_model(steepness, curvature):
    """Steep constraints beside a flat objective, whose curvature plain factors lose in rounding."""
    random = np.random.default_rng(1)
    jacobian = steepness * random.standard_normal((3, 40)) * (random.random((3, 40)) < 0.7)
    jacobian, hessian = sparse.csr_array(jacobian), sparse.csr_array(curvature * (1 + np.eye(40)))
    plain = Factors()
    plain.factorize(jacobian, hessian, 1e-9, 1e-11)
    assert plain.has_doubtful_inertia()
    return jacobian, hessian


def newton_system(jacobian, hessian):
    return NewtonSystem(Factors(), hessian, jacobian, jacobian.T, 1.0, 1.0)


def test_rounding_does_not_decide_the_inertia():
    jacobian, hessian = convex_model(1e3, 1e-6)
    saddle = SaddleSystem()
    assert saddle.factorize(jacobian, hessian, 0.0) and saddle.is_convex()
    assert newton_system(jacobian, hessian).factorize(np.zeros(40), np.zeros(3))
    assert not newton_system(jacobian, -hessian).factorize(np.zeros(40), np.zeros(3))


def test_a_pivot_that_is_only_just_lost_is_kept_without_pivoting(monkeypatch):
    monkeypatch.setattr(factors_module, "Multifrontal", None)
    jacobian, hessian = convex_model(30, 1e-3)
    system, random = newton_system(jacobian, hessian), np.random.default_rng(2)
    assert system.factorize(np.zeros(40), np.zeros(3))
    right = random.standard_normal(43)
    matrix = sparse.block_array([[hessian, jacobian.T], [jacobian, None]]).toarray()
    step = np.concatenate(system.solve(right[:40], right[40:]))
    assert step == pytest.approx(np.linalg.solve(matrix, right), rel=1e-4, abs=1e-4)


def test_damping_that_does_not_shorten_the_step_is_dropped():
    class Convex:
        def factorize(self, at, shift):
            self.shift = shift
            return True

    def next_shift(length):
        inertia, model = InertiaCorrection(1.0, damps=True), Convex()
        inertia.note_step(share=0.01, shift=1.0, length=50.0, curvature=0.0)
        inertia.note_step(share=0.01, shift=2.0, length=length, curvature=0.0)
        inertia.convexify(model, None)
        return model.shift

    assert (next_shift(length=25.0), next_shift(length=49.0)) == (4.0, 0.0)


@pytest.mark.parametrize("start", [(1, 1), (5, -2), (5, 1)])
def test_a_disc_beside_a_half_plane_is_soon_found_infeasible(start):
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(initialize=start[0]), pyo.Var(initialize=start[1])
    model.cost = pyo.Objective(expr=model.x**2 + model.y**2)
    model.disc = pyo.Constraint(expr=model.x**2 + model.y**2 <= 1)
    model.half_plane = pyo.Constraint(expr=model.x >= 2)
    settings = ONE_ATTEMPT | {"linear_algebra": "sparse"}
    outcome = solve(read_model(saved(model)).problem, "csf-plus", settings=settings, tol=1e-8, max_iter=200)
    assert outcome.status == "infeasible"
