"""csf-plus: one composite step and one evaluation for each iteration. docs/csf-plus.md states it in full."""

from collections.abc import Callable
from math import sqrt
from typing import NoReturn, TypeAlias

from csf_bench.method.algebra.vectors import norm
from csf_bench.method.hessians import ExactHessian, HessianModel
from csf_bench.method.parameters import PlusParameters
from csf_bench.method.plus.acceptance import judge, radius_after_success
from csf_bench.method.plus.composite import Step, StepModel, stretch_factor
from csf_bench.method.plus.curvature import ConstraintCurvature
from csf_bench.method.plus.curved_restoration import CurvedSteps
from csf_bench.method.plus.scaling import Relaxation, weighted
from csf_bench.method.point import Point
from csf_bench.method.restoration import restore
from csf_bench.method.run import Finished, Run

# From the constraints' curvature and the scale of a first quasi-Newton matrix.
HessianFactory: TypeAlias = Callable[[ConstraintCurvature, float], HessianModel]

# The violation may grow to this many times its first value, or to the size of x0.
CEILING = 10.0
# A convex exact model is trusted this many times further at the start.
CONVEX_TRUST = 10.0
# Progress has stopped after this many rejections, or with a radius this small beside the violation.
REJECTIONS = 5
LEAST_RADIUS = 1e-3
# It has also stopped after this many accepted steps for the violation that do not halve p.
IDLE_STEPS = 10
# Restoration then has to bring p to this fraction of the least in the filter.
RESTORATION_TARGET = 1e-2
# How many stationary points with negative curvature one run may leave.
ESCAPES = 3
# A failed attempt is repeated with this share of the radius, until it promises this little of f.
SADDLE_CUT = 0.2
NEGLIGIBLE_GAIN = 1e-12


class PlusLoop:
    def __init__(self, run: Run, make_hessians: HessianFactory, parameters: PlusParameters) -> None:
        self.run, self.parameters = run, parameters
        start = run.start()
        size = max(1.0, norm(start.x))
        self.point = weighted(start, size) if parameters.weights else start
        self.radius = parameters.delta0 * (size if parameters.scaled_radius else 1.0)
        self.ceiling = max(CEILING * sqrt(self.point.squares), size)
        slope = norm(start.g) or 1.0
        run.filter.gamma *= slope / size

        self.curvature = ConstraintCurvature(self.point, parameters.curvature)
        self.hessians = make_hessians(self.curvature, slope / self.radius)
        self.exact = isinstance(self.hessians, ExactHessian)
        self.relaxation = Relaxation()
        # The last accepted step, unless restoration or a new offset came after it.
        self.previous: Step | None = None
        self.saddles: list[Point] = []
        # Steps for the violation since p last halved, and its value then.
        self._idle_steps, self._p_to_halve = 0, self.point.p

    def iterate(self) -> NoReturn:
        """Iterates until the run is `Finished`."""
        try:
            self._iterate()
        except Finished as end:
            # Leaving a saddle must not cost a point that already passed the test.
            if self.saddles and end.status not in ("converged", "unbounded"):
                raise self.run.converged(self.saddles[-1]) from None
            raise

    def _iterate(self) -> NoReturn:
        run = self.run
        run.note_stationarity(self.point)
        run.report("start", self.point, self.radius, True, "")
        last, at_minimiser_of_model = self.point, False
        while True:
            point = self.point
            if not point.has_derivatives:
                raise run.stalled(point, "the derivatives are not finite at the restored point")
            run.note_stationarity(point)
            run.check_unbounded(point)
            solved = point.is_solution()
            if solved and (at_minimiser_of_model or not self.exact or len(self.saddles) == ESCAPES):
                raise run.converged(point)
            if not solved and self.parameters.relaxation and self.relaxation.update(point, run.iterations):
                point = self.point = point.reweighted()
                self.previous, run.filter.entries = None, []

            if point is not last:
                self.curvature.learn(last, point)
            hessian = self.hessians.at(point, point.y) if point.linearization.has_null_space else None
            model = StepModel(point, hessian, self.curvature, self.parameters)
            convex = model.tangent is None or model.tangent.convex
            if solved:
                if model.tangent is None or model.tangent.negative_curvature() is None:
                    raise run.converged(point)
                self.saddles.append(point)
            elif self.exact and convex and run.iterations == 0 and self.parameters.scaled_radius:
                self.radius *= CONVEX_TRUST

            last = point
            self._advance(model, leaving_saddle=solved)
            if self._idle_steps > IDLE_STEPS and self.point.p > 0 and self.parameters.restoration:
                self._restore()
            at_minimiser_of_model = convex and self.previous is not None and self.previous.is_newton

    def _advance(self, model: StepModel, leaving_saddle: bool) -> None:
        """Try steps from the current point until one is accepted, or restoration has to take over."""
        run, point, parameters = self.run, self.point, self.parameters
        rejections, corrected = 0, False
        kind = "curvature" if leaving_saddle else "composite"
        while True:
            run.check_radius(point, self.radius)
            step = model.step(self.radius)
            if not step.length > 0:
                break
            if parameters.extrapolation and self.previous is not None and not rejections:
                step.stretch = stretch_factor(self.previous, step)
            run.begin_iteration(point)
            trial = point.moved(model.bent(step))
            verdict = judge(point, step, trial, run.filter, self.ceiling, parameters)
            if verdict.accepted and not verdict.for_objective and point.p > 0:
                run.filter.add(point.p, point.f)
            run.report(
                "extrapolation" if step.stretch > 1 else kind,
                trial,
                self.radius,
                verdict.accepted,
                verdict.reason + " (ratio %.3g)",
                verdict.agreement,
            )
            if verdict.accepted:
                self.radius = radius_after_success(self.radius, step, verdict.agreement, not rejections)
                self.point, self.previous = trial, step
                self._idle_steps += 1
                if verdict.for_objective or trial.p <= self._p_to_halve / 2:
                    self._idle_steps, self._p_to_halve = 0, trial.p
                return

            rejections += 1
            if leaving_saddle and step.decrease < NEGLIGIBLE_GAIN * max(1.0, abs(point.f)):
                raise run.converged(point)
            if step.stretch > 1:
                continue
            mendable = (
                parameters.correction and trial.has_values() and model.learn_from_rejection(step, trial)
            )
            if mendable and not corrected and verdict.lagrangian_ratio > parameters.eta1:
                # The same step again, with a second-order correction.
                kind, corrected = "correction", True
                self.radius = min(self.radius, step.length / parameters.xi * 1.04)
                continue
            kind = "curvature" if leaving_saddle else "composite"
            self.radius = (SADDLE_CUT if leaving_saddle else verdict.cut) * min(step.length, self.radius)
            stuck = rejections > REJECTIONS or self.radius < LEAST_RADIUS * sqrt(point.squares)
            if stuck and point.p > 0 and not verdict.for_objective and parameters.restoration:
                break
        self._restore()

    def _restore(self) -> None:
        run, point = self.run, self.point
        if point.p == 0 or not self.parameters.restoration:
            raise run.stalled(point, "the model offers no step")
        run.filter.add(point.p, point.f)
        radius = max(self.radius, LEAST_RADIUS * sqrt(point.squares))
        target = RESTORATION_TARGET * min(point.p, run.filter.least_infeasibility())
        self.point = restore(run, point, radius, target, CurvedSteps(run, self.curvature, point))
        if self.point is point:
            raise run.stalled(point, "rounding keeps the violation above the tolerance")
        self.radius, self.previous = max(self.radius, norm(self.point.x - point.x)), None
        self._idle_steps, self._p_to_halve = 0, self.point.p
