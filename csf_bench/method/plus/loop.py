"""csf-plus: one composite step and one evaluation for each iteration. See docs/methods/csf-plus.md."""

from collections.abc import Callable
from math import inf, sqrt
from typing import NoReturn

import numpy as np

from csf_bench.method.algebra.vectors import EPSILON, norm, row_norms
from csf_bench.method.core import saddles
from csf_bench.method.core.acceptance import Filter
from csf_bench.method.core.conflict_watch import ConflictWatch
from csf_bench.method.core.keep_feasible import kept_feasible
from csf_bench.method.core.parameters import PlusParameters
from csf_bench.method.core.point import Point
from csf_bench.method.core.restoration import Goal, algorithm_1, restore
from csf_bench.method.core.state import Run
from csf_bench.method.core.structured import StructuredModel, curvature_for, structured_model
from csf_bench.method.plus.acceptance import Judgement, judge
from csf_bench.method.plus.correction import Correction
from csf_bench.method.plus.curved_restoration import CurvedSteps
from csf_bench.method.plus.extrapolation import stretch_factor
from csf_bench.method.plus.model_choice import ModelChoice
from csf_bench.method.plus.redundancy import Redundancy
from csf_bench.method.plus.relaxation import Relaxation
from csf_bench.method.plus.stagnation import LEAST_RADIUS, Stagnation
from csf_bench.method.plus.step import Step, StepModel
from csf_bench.method.plus.trust_region import FIRST_TRUST, radius_after_success, shape_at
from csf_bench.problem import DENSE_LIMIT, Vector

# The violation may grow to this many times its first value, or to the size of x0.
CEILING = 10.0
# Restoration has to bring p to this fraction of the least in the filter.
RESTORATION_TARGET = 1e-2

# No constraint's weighted value at the start exceeds this many times the size of x.
FARTHEST = 10.0


class PlusLoop:
    def __init__(
        self,
        run: Run,
        start: Point,
        model_kind: Callable[..., StepModel],
        mode: str,
        parameters: PlusParameters,
        multipliers: Vector | None = None,
    ) -> None:
        """`multipliers` are those of (x, c) for a warm start."""
        self.run, self.parameters, self._model_kind = run, parameters, model_kind
        # Among many variables each may have to move by about 1, however small it starts.
        size = max(norm(start.x), sqrt(start.x.size) if start.x.size > DENSE_LIMIT else 1.0)
        self.point = self._modelled = weighted(start, size) if parameters.weights else start
        self.radius = parameters.delta0 * (size if parameters.scaled_radius else 1.0)
        self.ceiling = max(CEILING * sqrt(self.point.squares), size)
        start.space.shape = shape_at(start) if parameters.scaled_radius else None
        slope = norm(start.g) or 1.0
        self.filter = run.acceptance = Filter(parameters.beta, parameters.gamma * (slope / size))

        self.curvature = curvature_for(self.point, parameters.curvature)
        # A first quasi-Newton step along the gradient is to reach the radius.
        self.hessians = structured_model(mode, start.x.size, parameters, self.curvature, slope / self.radius)
        if isinstance(self.hessians, StructuredModel):
            self.hessians = ModelChoice(self.hessians)
        self.exact = mode == "exact"
        if multipliers is not None:
            self.point.hold_limits_of(multipliers)
        elif self.exact and parameters.first_multipliers:
            self.point.guess_limits(self.radius)
        self.escape = saddles.SaddleEscape(run, self.exact)
        self.relaxation = Relaxation(parameters.relaxation)
        self.redundancy = Redundancy()
        self.stagnation = Stagnation(self.point, parameters.restoration)
        self.conflict = ConflictWatch(run, self.point, self.curvature, self.exact)
        # The last accepted step, unless restoration or a new offset came after it.
        self.previous: Step | None = None
        run.note_stationarity(self.point)
        run.report("start", self.point, self.radius, True, "")

    def iterate(self) -> NoReturn:
        """Iterates until the run is `Finished`, or `Crawling`."""
        run = self.run
        run.acceptance = self.filter
        with self.escape.safeguard():
            while True:
                # Step 1: stop at a solution, unless it may be a saddle.
                solved = self._is_solved()
                if solved and not self.escape.is_worth_a_look():
                    raise run.converged(self.point)
                if not solved:
                    run.pace.note_iterate(max(self.point.violation, self.point.stationarity), self.point.f)
                if not solved and self.relaxation.update(self.point, run.iterations):
                    self.point, self.previous = self.point.reweighted(), None
                    self.filter.clear()

                # Step 2: the models.
                model = self._model()
                self.conflict.check(self.point)
                if solved:
                    if not model.has_negative_curvature(self.radius):
                        raise run.converged(self.point)
                    self.escape.note_saddle(self.point)
                elif (
                    not run.iterations
                    and self.exact
                    and self.parameters.scaled_radius
                    and model.deserves_trust()
                ):
                    self.radius *= FIRST_TRUST

                # Steps 3 to 5, and restoration where they make no progress.
                if not self._advance(model) or self.stagnation.is_idle(self.point):
                    self._restore()
                step = self.previous
                self.escape.note_convex_step(step.length if step and step.is_minimiser else inf, self.point)

    def _is_solved(self) -> bool:
        run, point = self.run, self.point
        if not point.has_derivatives:
            raise run.stalled(point, "the derivatives are not finite at the restored point")
        self.redundancy.leave_out(point)
        run.note_stationarity(point)
        run.check_unbounded(point)
        return run.is_solved(point)

    def _model(self) -> StepModel:
        last, point = self._modelled, self.point
        if point is not last:
            self.curvature.learn(last, point)
        self._modelled = point
        self.correction = Correction(point, self.curvature, self.parameters.correction)
        hessian = self.hessians.at(point, point.y) if point.has_freedom else None
        return self._model_kind(point, hessian, self.correction, self.parameters)

    def _advance(self, model: StepModel) -> bool:
        """Try steps from the current point until one is accepted. False if restoration has to take over."""
        run, point, parameters = self.run, self.point, self.parameters
        is_leaving = self.escape.is_leaving(point)
        kind = usual_kind = "curvature" if is_leaving else "composite"
        rejections = 0
        while True:
            # Step 3: the step.
            run.check_radius(point, self.radius)
            step = model.step(self.radius)
            if step.proves_solution and not is_leaving:
                self.previous = None
                return True
            if _goes_nowhere(point, step):
                return False
            if parameters.extrapolation and self.previous is not None and not rejections:
                step.stretch = stretch_factor(self.previous, step)

            # Step 4: evaluate and judge.
            trial, verdict = self._try(model, step, "extrapolation" if step.stretch > 1 else kind, rejections)
            if verdict.accepted:
                self.radius = radius_after_success(self.radius, step, verdict.agreement, not rejections)
                self.point, self.previous = trial, step
                self.stagnation.note_acceptance(trial, verdict)
                return True

            # Step 5: the plain step after a stretched one, the same with a correction, or a shorter one.
            rejections += 1
            self.escape.note_rejection(point, step.decrease)
            if step.stretch > 1:
                continue
            lowered_lagrangian = verdict.lagrangian_ratio > parameters.eta1
            if self.correction.is_worth_a_retry(model, step, trial, lowered_lagrangian):
                kind, self.radius = "correction", min(self.radius, step.reach / parameters.xi * 1.04)
                continue
            kind = usual_kind
            self.radius = (saddles.RADIUS_CUT if is_leaving else verdict.cut) * min(step.reach, self.radius)
            if self.stagnation.is_stuck(point, verdict, rejections, self.radius):
                return False

    def _try(self, model: StepModel, step: Step, kind: str, rejections: int) -> tuple[Point, Judgement]:
        run, point = self.run, self.point
        run.begin_iteration(point)
        trial = kept_feasible(point, model.trial(step), run.kept)
        suspects_noise = run.stop.asks_below_noise and rejections > 0
        verdict = judge(point, step, trial, self.filter, self.ceiling, self.parameters, suspects_noise)
        if verdict.joins_filter:
            self.filter.add(point.p, point.f)
        run.report(
            kind, trial, self.radius, verdict.accepted, verdict.reason + " (ratio %.3g)", verdict.agreement
        )
        return trial, verdict

    def _restore(self) -> None:
        run, point = self.run, self.point
        if point.p == 0 or not self.parameters.restoration:
            raise run.stalled(point, "the model offers no step")
        self.filter.add(point.p, point.f)
        radius = max(self.radius, LEAST_RADIUS * sqrt(point.squares))
        target = RESTORATION_TARGET * min(point.p, self.filter.least_infeasibility())
        self.point = restore(
            point, radius, Goal(run, target, CurvedSteps(run, self.curvature, point)), algorithm_1
        )
        if self.point is point:
            raise run.stalled(point, "rounding keeps the violation above the tolerance")
        self.radius, self.previous = max(self.radius, norm(self.point.x - point.x)), None
        self.stagnation.restart(self.point)


def _goes_nowhere(point: Point, step: Step) -> bool:
    return (
        not step.length > EPSILON * norm(point.x)
        and not (np.abs(point.x + step.straight - point.x) > 0).any()
    )


def weighted(start: Point, size: float) -> Point:
    """Divide each constraint by the length of its gradient, so that its value is a distance."""
    scales = np.maximum(row_norms(start.raw_jacobian), np.abs(start.excess) / (FARTHEST * size))
    if not scales.all():
        scales[scales == 0] = scales.max() or 1.0
    start.space.weights = 1 / scales
    return start.reweighted()
