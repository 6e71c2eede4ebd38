"""Scale, solve and verify. If the check finds a better point or a better scale, start again from there."""

from collections.abc import Callable
from dataclasses import replace
from math import nan
from time import monotonic

import numpy as np

from csf_bench.common.differences.scaled import inward
from csf_bench.frontends.pipeline.explanation import KINK, explanation
from csf_bench.frontends.pipeline.given import Given
from csf_bench.frontends.pipeline.implicit_bounds import ImplicitBounds
from csf_bench.frontends.pipeline.lengths import falling_lengths
from csf_bench.frontends.pipeline.next_action import Action, Attempt, Gravity, next_action
from csf_bench.frontends.pipeline.options import Options
from csf_bench.frontends.pipeline.refereeing import Checked
from csf_bench.frontends.pipeline.scaled import ScaledProblem
from csf_bench.frontends.pipeline.scaling import Scaling, scaling_at
from csf_bench.frontends.pipeline.termination import ScaleFreeTest, WatchedTest
from csf_bench.frontends.pipeline.verification import verified
from csf_bench.method import driver
from csf_bench.method.algebra.vectors import max_norm, norm
from csf_bench.method.core.outcome import Observer, Outcome, Stop, TraceEvent
from csf_bench.method.core.point import Point
from csf_bench.problem import Vector

MOST_ATTEMPTS = 6
# Where csf-plus may take over, csf gets half of the iterations, but at least so many.
LEAST_FOR_CSF = 100
# The first radius where there are no constraints. A longer step often leaves the basin of a fit's start.
FIT_RADIUS = 0.25
# A start is near a solution if the slope and the curvature there put it within this share of its size.
WARM_START_DISTANCE = 1e-3

# Told of each iterate, in the user's units, and of the radius. It may raise `Stop`.
Listener = Callable[[Outcome, float], None]


def solve(
    given: Given, options: Options, observer: Observer | None = None, listen: Listener | None = None
) -> Outcome:
    """`observer` hears of every trial step, in the user's units."""
    attempts = _Attempts(given, options, observer, listen)
    variant = options.variant or ("csf" if given.is_plain else "csf-plus")
    # Overflow at a trial point is an ordinary event.
    with np.errstate(all="ignore"):
        if variant == "csf" and not (options.variant or options.parameters):
            outcome = attempts.solve(
                variant, min(options.max_iter, max(options.max_iter // 2, LEAST_FOR_CSF))
            )
            if outcome.status in ("stalled", "infeasible", "max_iter") and attempts.can_go_on(
                options.max_iter
            ):
                start = outcome.x if outcome.status == "max_iter" else None
                outcome = attempts.solve(variant := "csf-plus", options.max_iter, start)
        else:
            outcome = attempts.solve(variant, options.max_iter)
    return replace(outcome, variant=variant)


class _Attempts:
    def __init__(
        self, given: Given, options: Options, observer: Observer | None, listen: Listener | None
    ) -> None:
        self._given, self._options, self._observer, self._listen = given, options, observer, listen
        self._implicit, self._deadline = ImplicitBounds(given), monotonic() + options.max_time
        self._iterations, self._was_stopped = 0, False
        self._least_sizes = np.zeros(given.x0.size)

    def can_go_on(self, max_iter: int) -> bool:
        return not self._was_stopped and self._iterations < max_iter

    def solve(self, variant: str, max_iter: int, start: Vector | None = None) -> Outcome:
        """`max_iter` counts the iterations of the earlier calls too."""
        implicit, x = self._implicit, _defined_start(self._given) if start is None else start
        self._max_iter = max_iter
        last: Attempt | None = None
        scaling = self._first_scaling()
        for _ in range(MOST_ATTEMPTS):
            before, last = last, self._attempt(variant, x, last is None, scaling)
            action, chosen = next_action(last, before)
            x, scaling = last.outcome.x, None
            if action is Action.ACCEPT:
                z = chosen.outcome.bound_multipliers
                # A bound that was only presumed may be what holds the solution back.
                if chosen.doubt is None and z is not None and implicit.release(x, z):
                    continue
                return replace(chosen.outcome, iterations=self._iterations)
            if action is Action.FAIL:
                return self._failure(chosen)
            if not self.can_go_on(max_iter):
                break
            may_learn = variant == "csf-plus" and implicit.were_met
            if last.has_new_bounds or (may_learn and implicit.learn(x, last.scaled.sizes)):
                continue
            if action is Action.RESUME:
                break
            x, scaling = self._next_start(last), None if before else _scaling_to_keep(last)
        assert last is not None
        if last.gravity is Gravity.POLISH:
            return last.outcome
        return self._failure(last)

    def _first_scaling(self) -> Scaling | None:
        """None has it measured. Where the referee's bar catches what the units hide, they may be kept.

        A fit is the exception. Its f and its slopes can be tiny long before its parameters have settled.
        """
        options = self._options
        is_fit = not self._given.constraints.m and options.multipliers is None
        # Differences need the sizes that are measured.
        may_keep = options.referee_tol and not (is_fit or self._given.differences)
        return options.scaling or (Scaling.none(self._given) if may_keep else None)

    def _next_start(self, last: Attempt) -> Vector:
        """The better point that the check found. Otherwise the same point, with the sizes corrected."""
        given, doubt, x, sizes = self._given, last.doubt, last.outcome.x, last.scaled.sizes
        if doubt and doubt.better is not None:
            return last.scaled.x(doubt.better)
        if doubt and doubt.neglected is not None:
            self._least_sizes = falling_lengths(given, x, doubt.neglected * sizes)
        given.use_central_differences()
        # A variable at rounding level is set to zero, or it would be taken for a tiny scale.
        rounded = np.where(np.abs(x) < 1e-14 * sizes, 0.0, x).clip(self._implicit.lower, self._implicit.upper)
        return rounded if given.is_defined(rounded) else x

    def _attempt(self, variant: str, x: Vector, is_first: bool, scaling: Scaling | None) -> Attempt:
        given, implicit, options = self._given, self._implicit, self._options
        start, is_rescaled = np.clip(x, implicit.lower, implicit.upper), not is_first and scaling is None
        is_bare = is_first and scaling is not None
        scaled = ScaledProblem(
            given, scaling or self._scaling(variant, start, is_first), start, implicit, is_bare
        )
        earlier, radius, has_new_bounds = self._iterations, 0.0, False

        def observe(event: TraceEvent) -> None:
            nonlocal radius
            self._iterations, radius = earlier + event.iteration, event.radius
            if self._observer:
                self._observer(replace(scaled.event_as_given(event), iteration=self._iterations))

        def at_iterate(point: Point) -> None:
            nonlocal has_new_bounds
            # This stays true if the callback or the time limit ends the run.
            self._was_stopped = True
            if self._listen:
                state = Outcome(
                    point.x, "converged", "", self._iterations, gradient=point.g, **point.known_multipliers()
                )
                self._listen(scaled.as_given(state), radius)
            if monotonic() > self._deadline:
                raise Stop("the limit of time was reached", "max_iter")
            self._was_stopped = False
            if variant == "csf-plus" and implicit.are_in_the_way:
                has_new_bounds = implicit.learn(scaled.x(point.x), scaled.sizes)
            if has_new_bounds:
                raise Stop("the domain ends nearby")

        test = (
            WatchedTest(scaled, options.hessian == "exact", at_iterate)
            if is_bare
            else ScaleFreeTest(scaled, options.tol, is_rescaled, at_iterate)
        )
        outcome = driver.solve(
            scaled.problem,
            variant,
            options.hessian,
            tol=options.tol,
            max_iter=self._max_iter - earlier,
            settings=self._parameters(variant, scaled, is_first),
            observer=observe if self._listen or self._observer else None,
            stop=test,
            has_matrices=given.has_matrices,
            kept=given.kept if given.kept.any() else None,
            multipliers=scaled.multipliers(options.multipliers) if is_first else None,
        )
        self._iterations, point = earlier + outcome.iterations, test.history.last
        history = test.history if point is not None and point.x is outcome.x else None
        if test.kink and not outcome.success:
            outcome = replace(outcome, x=test.kink.x, gradient=test.kink.g, **test.kink.known_multipliers())
        outcome = replace(scaled.as_given(outcome), iterations=self._iterations)
        # A caller who has asked for the end wants no more evaluations.
        is_cut_short = has_new_bounds or (self._was_stopped and not options.referee_tol)
        checked = Checked(outcome) if is_cut_short else verified(scaled, outcome, history, options)
        outcome = checked.outcome
        return Attempt(
            outcome, scaled, checked.doubt, has_new_bounds, test.kink is not None, self._level(outcome)
        )

    def _level(self, outcome: Outcome) -> float:
        if outcome.success:
            return outcome.f or 0.0
        return nan if outcome.status == "error" else self._given.constraints.violation(outcome.x) or nan

    def _scaling(self, variant: str, start: Vector, is_first: bool) -> Scaling:
        least, self._least_sizes = self._least_sizes, np.zeros(start.size)
        is_exact = self._options.hessian == "exact"
        scaling = scaling_at(self._given, start, self._options.tol, not is_first, is_exact, least)
        return scaling.for_algorithm_3(is_first) if variant == "csf" else scaling

    def _parameters(self, variant: str, scaled: ScaledProblem, is_first: bool) -> dict[str, float]:
        parameters = self._options.parameters
        if variant == "csf-plus" and not is_first:
            parameters = parameters | {"leave_bounds": False}
        # That of csf-plus is relative to the size of the start.
        unit = max(1.0, norm(scaled.problem.x0)) if variant == "csf-plus" else 1.0
        if radius := self._first_radius(scaled, is_first):
            return {"delta0": radius / unit} | parameters
        if variant == "csf-plus" and not scaled.problem.m:
            return {"delta0": FIT_RADIUS} | parameters
        return parameters

    def _first_radius(self, scaled: ScaledProblem, is_first: bool) -> float | None:
        """The user's, or the distance from a solution that the start is near."""
        scaling, x0 = scaled.scaling, scaled.problem.x0
        if self._options.first_radius is not None and is_first:
            return self._options.first_radius / scaling.x.max()
        if not scaling.curvature or self._options.hessian == "exact":
            return None
        radius = norm(scaled.problem.gradient(x0)) / scaling.curvature
        is_near = 0 < radius < WARM_START_DISTANCE * scaling.length and not scaled.given.is_violated(
            scaled.x(x0)
        )
        return radius if is_near else None

    def _failure(self, last: Attempt) -> Outcome:
        outcome = replace(last.outcome, iterations=self._iterations)
        if self._was_stopped or outcome.status == "error":
            return outcome
        if outcome.status == "max_iter" and self.can_go_on(self._max_iter):
            return replace(outcome, message="restoration reached its limit of steps")
        cause = KINK if last.has_met_a_kink else last.doubt.cause if last.doubt else None
        message = explanation(
            self._given,
            outcome,
            last.scaled.sizes,
            cause,
            self._implicit.were_met,
            self._options.names_conflict,
        )
        return replace(outcome, status="stalled" if outcome.success else outcome.status, message=message)


def _scaling_to_keep(first: Attempt) -> Scaling | None:
    """A saddle is no evidence against a scaling that was measured."""
    is_saddle = first.doubt and first.gravity is Gravity.MILD and first.doubt.better is not None
    return replace(first.scaled.scaling, curvature=0.0) if is_saddle and not first.scaled.is_bare else None


def _defined_start(given: Given) -> Vector:
    """x0, or a point just inside the bounds if it is on one where a function is undefined."""
    x0 = given.x0
    is_on_a_bound = (x0 == given.lower) | (x0 == given.upper)
    if not is_on_a_bound.any() or given.is_defined(x0):
        return x0
    inside = x0 + 1e-2 * is_on_a_bound * inward(
        x0, np.full(x0.size, max_norm(x0) or 1.0), given.lower, given.upper
    )
    return inside if given.is_defined(inside) else x0
