"""A primal-dual barrier method after Wächter and Biegler, with several Newton steps on each model.

docs/methods/barrier.md states it in full.
"""

from dataclasses import replace
from math import inf, isclose, sqrt
from typing import NoReturn

import numpy as np

from csf_bench.method.algebra.compression import Compressor
from csf_bench.method.algebra.factors import Factors
from csf_bench.method.algebra.low_rank import LowRank
from csf_bench.method.algebra.newton_system import NewtonSystem
from csf_bench.method.algebra.vectors import inner, is_finite, max_norm, norm
from csf_bench.method.barrier.convexity import InertiaCorrection, negative_curvature
from csf_bench.method.barrier.feasibility import restore
from csf_bench.method.barrier.form import BarrierForm, Iterate, scaled
from csf_bench.method.barrier.line_search import Accepted, FilterSearch
from csf_bench.method.barrier.model import TO_BOUNDARY, BarrierModel, Move, OptimalityError, longest
from csf_bench.method.barrier.point import InteriorPoint
from csf_bench.method.barrier.regularization import Regularization
from csf_bench.method.barrier.schedule import MuSchedule
from csf_bench.method.core.conflict_watch import ConflictWatch
from csf_bench.method.core.entrywise_points import residual_rounding
from csf_bench.method.core.parameters import PlusParameters
from csf_bench.method.core.saddles import SaddleEscape
from csf_bench.method.core.state import Run
from csf_bench.method.core.structured import curvature_for, structured_model
from csf_bench.problem import Matrix, Vector

# The most steps on one model. As with a trust region's radius, a rejected move leaves this share of its
# steps, and each whole move multiplies them again.
MODEL_STEPS, FEWER_STEPS, MORE_STEPS = 10, 0.25, 1.5
# For a smaller system, predicting the fill would take longer than the whole run.
LEAST_PREDICTED = 1500
# A y of more than this many units is not believed: dependent constraints can make it as large as they like.
LARGEST_Y = 1e7
# Restoration has to cut the violation θ to this share.
RESTORED = 0.5
# It also takes over after so many steps in a row that change θ by less than this share.
MOST_IDLE_STEPS, IDLE = 10, 1e-3
# A run stalls after ITERATES_AT_ROUNDING idle iterates within NEAR_ROUNDING times the error that rounding
# allows.
NEAR_ROUNDING, ITERATES_AT_ROUNDING = 10.0, 8
# The step off a saddle, relative to x, and the barrier parameter after it.
SADDLE_NUDGE, NUDGED_MU = 1e-2, 1e-4


class BarrierLoop:
    here: Iterate
    inertia: InertiaCorrection
    regularization: Regularization
    _idle_steps: int
    _allowed_steps: float

    def __init__(
        self,
        run: Run,
        start: InteriorPoint,
        mode: str,
        parameters: PlusParameters,
        is_cautious: bool,
        multipliers: Vector | None = None,
    ) -> None:
        """`multipliers` are those of (x, c) for a warm start."""
        self.run, self.parameters = run, parameters
        start = self._modelled = scaled(start) if parameters.weights else start
        self.form = form = BarrierForm(start)
        self.factors, self.compress = Factors(LEAST_PREDICTED), Compressor()
        self.curvature = curvature_for(start, parameters.curvature)
        self.hessians = structured_model(mode, start.x.size, parameters, self.curvature, form.unit)
        self.exact = mode == "exact"
        self.schedule, self.mu = MuSchedule(form.unit, is_cautious), parameters.mu_init * form.unit
        first = form.first_iterate(start, parameters.bound_push)
        self._restart(
            self._with_estimated_multipliers(first)
            if multipliers is None
            else form.with_multipliers(first, multipliers, self.mu)
        )
        self.line_search = FilterSearch(run, form, self.here, parameters.correction, is_cautious)
        self.escape = SaddleEscape(run, self.exact)
        self.conflict = ConflictWatch(run, start, self.curvature, self.exact)
        self._lingering, self._least_error = 0, inf
        run.report("start", start, 0.0, True, "")

    @property
    def point(self) -> InteriorPoint:
        return self.here.point

    def iterate(self) -> NoReturn:
        """Iterates until the run is `Finished`, or `Crawling`."""
        run = self.run
        with self.escape.safeguard():
            while True:
                # Step 1: stop at a solution, unless it may be a saddle.
                at = Move.none(self.here, self.mu)
                error = OptimalityError(at, self.form)
                run.pace.note_iterate(error(0.0), self.point.f)
                solved = self._is_solved()
                if solved and not (self.inertia.was_concave and self.escape.is_worth_a_look()):
                    raise run.converged(self.point)

                # Step 2: μ, the model, and a shift that makes that convex.
                self.mu = self.schedule.at_iterate(self.mu, error, self._least_mu())
                model = self._model()
                self.conflict.check(self.point)
                is_convex = self.inertia.convexify(model, at)
                if solved:
                    self._leave_saddle(negative_curvature(model, at, self.form) if is_convex else None)
                    continue

                # Steps 3 and 4, and restoration where they fail.
                run.begin_iteration(self.point)
                if not (is_convex and self._advance(model, at)) or self._idle_steps >= MOST_IDLE_STEPS:
                    self._restore()

    def _is_solved(self) -> bool:
        run, here, point, form = self.run, self.here, self.point, self.form
        point.proposed = np.concatenate((-form.pull(here.z)[: form.n], np.clip(here.y, *form.signs_of_y)))
        point.forget_multipliers()
        run.note_stationarity(point)
        run.check_unbounded(point)
        is_tight = self._is_tight()
        if run.is_solved(point, may_stop=is_tight):
            return True
        if not is_tight:
            return False
        reachable = max(point.space.stationarity_tol, residual_rounding(point, point.y))
        error = max(point.violation / run.space.tol, point.stationarity / reachable)
        self._lingering = self._lingering + 1 if self._least_error / 2 < error < NEAR_ROUNDING else 0
        self._least_error = min(self._least_error, error) if self._lingering else error
        if self._lingering > ITERATES_AT_ROUNDING and self.exact:
            raise run.stalled(point, f"rounding keeps the error in stationarity at {point.stationarity:.2g}")
        return False

    def _is_tight(self) -> bool:
        """The stopping test alone would let each of many limits keep f above its minimum by the tolerance."""
        here = self.here
        return inner(here.z, here.gaps) <= 20 * here.z.size * self._least_mu()

    def _lacks_only_feasibility(self) -> bool:
        point = self.point
        if not (self.here.z.size and point.p > 0 and self._is_tight()):
            return False
        return point.stationarity <= point.space.stationarity_tol

    def _least_mu(self) -> float:
        tol = self.point.space.stationarity_tol * self.run.stop.gap_share
        return tol * min(0.1, 10 * max(1.0, abs(self.point.f)) / max(1, self.here.z.size))

    def _model(self) -> BarrierModel:
        here, point = self.here, self.point
        if not self.exact and point is not self._modelled:
            self.curvature.learn(self._modelled, point)
        self._modelled = point
        system = self._system(point, self.hessians.at(point, here.y))
        # A shift that suits the small variables would hold back the large ones. The slacks need none.
        metric = np.append(1 / np.maximum(1, np.abs(point.x)), np.zeros(here.slacks.size))
        # With equalities alone, a convex model has needed no help so far.
        if not (self.parameters.regularization and (here.z.size or self.inertia.last)):
            return BarrierModel(system, self.form, metric=metric)
        return BarrierModel(
            system, self.form, self.regularization.dual(here), self.regularization.primal(here), metric
        )

    def _system(self, point: InteriorPoint, hessian: Matrix) -> NewtonSystem:
        if hessian is not None and not isinstance(hessian, LowRank):
            hessian = self.compress(hessian)
        return NewtonSystem(
            self.factors,
            hessian,
            point.jacobian,
            point.transpose,
            self.form.unit,
            max(1.0, max_norm(point.x)),
        )

    def _advance(self, model: BarrierModel, at: Move) -> bool:
        # Where f is flat, even the least μ pulls x far towards the centre, and off the curved constraints.
        if self._lacks_only_feasibility():
            move = model.towards_feasibility(at, self.mu)
            if is_finite(move.step) and (accepted := self.line_search.search(self.here, move, model)):
                self._accept(accepted, move, model.shift)
                return True

        # Step 3: a Newton step, and more of them while the model's residual exceeds its error.
        first = model.advance(at, self.mu, self.parameters.predictor)
        if not is_finite(first.step):
            return False
        move = self._continued(model, first)

        # Step 4: the line search, which falls back on the first step.
        accepted = self.line_search.search(self.here, move, model)
        if accepted is None and move is not first:
            self._allowed_steps = max(1, FEWER_STEPS * move.steps)
            if model.factorize(at, model.shift):
                move, accepted = first, self.line_search.search(self.here, first, model)
        elif accepted is not None and accepted.share == 1:
            self._allowed_steps = min(MODEL_STEPS, MORE_STEPS * self._allowed_steps)
        if accepted is not None:
            self._accept(accepted, move, model.shift)
        return accepted is not None

    def _continued(self, model: BarrierModel, move: Move) -> Move:
        while (
            move.steps + 1 <= self._allowed_steps and self.nonlinearity < inf and self.parameters.model_steps
        ):
            error, model_error = (
                OptimalityError(move, self.form),
                self.nonlinearity * inner(move.step, move.step),
            )
            mu = self.schedule.lowered(move.mu, error, self._least_mu(), model_error)
            if error(mu) <= max(model_error, mu / self.form.unit) or not model.factorize(move, model.shift):
                break
            further = model.advance(move, mu, self.parameters.predictor)
            if not (is_finite(further.step) and further.length > 0):
                break
            move = further
        return move

    def _accept(self, accepted: Accepted, move: Move, shift: float) -> None:
        (there, share, slope), here, form = accepted, self.here, self.form
        dual = there.gradient - here.gradient - share * (move.gradient - here.gradient)
        primal = there.residual - here.residual - share * (move.residual - here.residual)
        miss = max(max_norm(form.is_free * dual) / form.dual_unit(there.y, there.z), max_norm(primal))
        squares = inner(move.step, move.step) + 1e-200
        self.nonlinearity = miss / share**2 / squares
        self.inertia.note_step(share, shift, sqrt(squares), abs(slope) / squares)
        self.regularization.note_step(move, there)
        is_idle = there.point.p > 0 and isclose(there.infeasibility, here.infeasibility, rel_tol=IDLE)
        self._idle_steps = self._idle_steps + 1 if is_idle else 0
        self.here, self.mu = there, move.mu
        if max_norm(there.y) > LARGEST_Y * form.unit:
            self.here = self._with_smaller_y(there)

    def _with_smaller_y(self, here: Iterate) -> Iterate:
        """That of least squares, if it is far smaller and fits about as well. A huge y can be right."""
        other = replace(here, y=self._least_squares_y(here))
        pull = self.form.pull(here.z)
        old, new = (max_norm(self.form.is_free * (one.gradient - pull)) for one in (here, other))
        is_as_good = new <= max(10 * old, 1e-3 * self.form.unit)
        return other if is_as_good and 100 * max_norm(other.y) < max_norm(here.y) else here

    def _restore(self) -> None:
        here, mu, search = self.here, self.mu, self.line_search
        if max_norm(here.residual) <= self.run.space.tol or not self.parameters.restoration:
            raise self.run.stalled(self.point, "the line search finds no step")
        search.leave(here, mu)

        def systems(point: InteriorPoint, y: Vector | None) -> NewtonSystem:
            return self._system(point, point.constraint_hessian(y) if self.exact and y is not None else None)

        def is_restored(there: Iterate) -> bool:
            is_nearer = there.infeasibility <= RESTORED * here.infeasibility
            return is_nearer and search.admits(there, mu) and there.point.has_derivatives

        restored = restore(self.run, self.form, here, mu, systems, is_restored)
        self._restart(self._with_estimated_multipliers(restored))
        self.run.report("restored", self.point, 0.0, True, "the filter accepts it")

    def _leave_saddle(self, direction: Vector | None) -> None:
        here, form = self.here, self.form
        if direction is None:
            raise self.run.converged(self.point)
        self.escape.note_saddle(self.point)
        step = SADDLE_NUDGE * max(1.0, norm(self.point.x)) * direction
        step *= longest(here.gaps, form.along(step), TO_BOUNDARY)
        self.mu = NUDGED_MU * form.unit
        move = replace(Move.none(here, self.mu), step=step, gaps=here.gaps + form.along(step))
        there = move.taken(here, form)
        if not (there.point.has_values() and there.point.has_derivatives):
            raise self.run.converged(self.point)
        self.run.report("curvature", there.point, max_norm(step), True, "a step off a saddle")
        self.here, self.nonlinearity, self._lingering = there, inf, 0

    def _with_estimated_multipliers(self, here: Iterate) -> Iterate:
        """Every z is one unit, and y is from least squares."""
        here = replace(here, z=np.full(here.z.size, self.form.unit))
        y = self._least_squares_y(here)
        return replace(here, y=y if max_norm(y) <= LARGEST_Y * self.form.unit else np.zeros(y.size))

    def _restart(self, here: Iterate) -> None:
        self.here, self._idle_steps, self._allowed_steps = here, 0, MODEL_STEPS
        self.inertia = InertiaCorrection(self.form.unit, self.parameters.damping)
        self.regularization = Regularization(self.here, self.form.unit)
        # The model's error is about this times the square of a step.
        self.nonlinearity = inf

    def _least_squares_y(self, here: Iterate) -> Vector:
        none, form = np.zeros(here.y.size), self.form
        at, model = (
            Move.none(replace(here, y=none), self.mu),
            BarrierModel(self._system(here.point, None), form),
        )
        if not (none.size and model.factorize(replace(at, z=0 * at.z), form.unit)):
            return none
        return model.solve(at.gradient - form.pull(at.z), none, refines=False)[1]
