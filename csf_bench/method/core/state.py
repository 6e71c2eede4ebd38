"""The state that both main loops and restoration share: acceptance, counts, trace and the ways to end."""

from collections.abc import Callable
from math import isfinite
from typing import NoReturn

import numpy as np

from csf_bench.common.statuses import Status
from csf_bench.method.algebra.vectors import EPSILON, is_finite, max_norm
from csf_bench.method.core.acceptance import Acceptance
from csf_bench.method.core.outcome import Observer, Outcome, Stop, TraceEvent
from csf_bench.method.core.parameters import SharedParameters
from csf_bench.method.core.point import AnyPoint, Point, Space
from csf_bench.method.core.runaway import Runaway
from csf_bench.method.core.slow_progress import Pace
from csf_bench.method.core.stopping import StoppingTest
from csf_bench.problem import Problem, Vector

# Restoration steps allowed in a run, for each iteration allowed.
STEPS_PER_ITERATION = 10
# A step of restoration costs about this many others.
RESTORATION_WEIGHT = 3


class Finished(Exception):
    """Ends the run from wherever its end is found."""

    def __init__(self, point: Point, status: Status, message: str, is_final: bool = False) -> None:
        self.point, self.status, self.message = point, status, message
        # The observer asked for it, or no other attempt could do better.
        self.is_final = is_final


class Run:
    def __init__(
        self,
        problem: Problem,
        tol: float,
        max_iter: int,
        parameters: SharedParameters,
        observer: Observer | None,
        stop: StoppingTest,
        kept: np.ndarray | None = None,
    ) -> None:
        self.stop, self.kept = stop, kept
        self.max_iter, self.parameters, self.observer = max_iter, parameters, observer
        # Each loop brings its own.
        self.acceptance = Acceptance()
        self.iterations = self.restorations = self.restoration_steps = 0
        self.space = Space(problem, tol, parameters.linear_algebra)
        self.pace = Pace()
        self._stationarity: float | None = None
        self._radius = 0.0
        # Whether an iterate has met the constraints, at an x whose rounding could hide no violation.
        self.was_feasible = False

    def start(self, kind: type[AnyPoint], x: Vector) -> AnyPoint:
        problem = self.space.problem
        point = kind(self.space, problem.inside(x))
        tests = {
            "x0 is": lambda: is_finite(point.x),
            "the objective is": lambda: isfinite(point.f),
            "the constraints are": lambda: is_finite(point.raw_c),
            "the gradient is": lambda: is_finite(point.g),
            "the Jacobian is": lambda: is_finite(point.raw_jacobian),
        }
        for subject, holds in tests.items():
            if not holds():
                raise Finished(point, "error", f"{subject} not finite (NaN or inf) at the start")
        self._runaway = Runaway(point)
        self.stop.begin(point)
        return point

    def start_over(self) -> None:
        """Forget all but the counts."""
        self.acceptance = Acceptance()
        self.space = Space(self.space.problem, self.space.tol, self.parameters.linear_algebra)

    def is_solved(self, point: Point, may_stop: bool = True) -> bool:
        try:
            return self.stop.is_met(point, may_stop)
        except Stop as stop:
            raise Finished(point, stop.status, stop.message, is_final=True) from None

    def check_unbounded(self, point: Point) -> None:
        """At a huge x, rounding hides a violation. So some iterate has to have been clearly feasible."""
        if not self.was_feasible and point.p == 0:
            self.was_feasible = bool((point.rounding_of_constraints() <= self.space.tol).all())
        if not self._runaway.falls_for_ever(point):
            return
        if self.was_feasible and point.is_feasible_to_rounding():
            # Without its sign, since the caller may be maximising.
            message = (
                f"the objective keeps improving, and has the size {abs(point.f):.3g} at a feasible point"
            )
            raise Finished(point, "unbounded", message)
        if self._runaway.is_past_the_horizon(point):
            raise self.stalled(point, "x runs away, and is not known to be feasible")

    def check_radius(self, point: Point, radius: float) -> None:
        if not radius > EPSILON * max(max_norm(point.x), 1e-8):
            raise self.stalled(point, "the radius shrank to rounding level")

    def begin_iteration(self, point: Point) -> None:
        if self.iterations >= self.max_iter:
            raise Finished(point, "max_iter", f"the limit of {self.max_iter} iterations was reached")
        self.pace.note_step()
        self.iterations += 1

    def begin_restoration_step(self, point: Point) -> None:
        if self.restoration_steps >= STEPS_PER_ITERATION * max(self.max_iter, 20):
            raise Finished(
                point, "max_iter", f"restoration reached its limit of {self.restoration_steps} steps"
            )
        self.pace.note_step(RESTORATION_WEIGHT)
        self.restoration_steps += 1

    @staticmethod
    def converged(point: Point) -> Finished:
        return Finished(point, "converged", f"feasible and stationary to {point.space.tol:g}")

    def stalled(self, point: Point, cause: str) -> Finished:
        return Finished(point, "stalled", f"{cause}, with the violation at {point.violation:.2g}")

    def report(
        self, kind: str, point: Point, radius: float, accepted: bool, reason: str, *values: float
    ) -> None:
        """Tell the observer of one trial point.

        The reason is a %-format, filled in only if someone listens.
        """
        if self.observer is None:
            return
        has_c = point.known("raw_c") is not None
        self._radius = radius
        event = TraceEvent(
            iteration=self.iterations,
            kind=kind,
            accepted=accepted,
            reason=reason % values if values else reason,
            x=point.x,
            f=point.known("f"),
            p=point.squares if has_c else None,
            violation=point.violation if has_c else None,
            stationarity=self._stationarity,
            radius=radius,
            filter_entries=tuple(self.acceptance.entries),
            beta=self.acceptance.beta,
            gamma=self.acceptance.gamma,
        )
        try:
            self.observer(event)
        except Stop as stop:
            raise Finished(point, stop.status, stop.message, is_final=True) from None

    def note_stationarity(self, point: Point) -> None:
        if self.observer is not None:
            self._stationarity = point.stationarity

    def carry_out(self, loop: Callable[[], NoReturn]) -> Outcome:
        # Overflow at a trial point is an ordinary event: the step is rejected.
        with np.errstate(all="ignore"):
            try:
                loop()
            except Finished as end:
                is_settled = end.status == "stalled" and self.stop.settles_for(end.point)
                return self.outcome(self.converged(end.point) if is_settled else end)

    def outcome(self, end: Finished) -> Outcome:
        point = end.point
        self.report("end", point, self._radius, end.status == "converged", end.message)
        return Outcome(
            x=point.x,
            status=end.status,
            message=end.message,
            iterations=self.iterations,
            restorations=self.restorations,
            restoration_steps=self.restoration_steps,
            is_final=end.is_final,
            f=point.known("f"),
            c=point.known("raw_c"),
            gradient=point.known("g"),
            **point.known_multipliers(),
        )
