"""The stopping test that the pipeline hands the method. It holds in any units."""

from collections.abc import Callable
from contextlib import suppress
from math import inf

import numpy as np

from csf_bench.frontends.pipeline.history import History
from csf_bench.frontends.pipeline.lengths import has_a_kink
from csf_bench.frontends.pipeline.scaled import ScaledProblem
from csf_bench.method.algebra.vectors import EPSILON, max_norm, norm, probe_vector
from csf_bench.method.core.outcome import Stop
from csf_bench.method.core.point import Point
from csf_bench.method.core.stopping import StoppingTest
from csf_bench.method.core.tiny_functions import RelativeToFaintFunctions
from csf_bench.problem import Vector

# x is to be within this many tolerances of the solution, relative to its size.
TOLERANCES_IN_X = 10.0
# Once the method can do no better, this many tolerances serve.
LENIENCE = 1e3
# Forward differences serve to the end if their errors are within this many tolerances.
TOLERATED = 10.0
# Otherwise they give way once the residual is within this many times their error.
RESIDUAL_OVER_ERROR = 30.0
# No residual is asked to be less than this share of the terms that it is made of.
LEAST_RESIDUAL_SHARE = 1e3 * EPSILON
# If this many iterates do not halve the error, f crawls or is flat when it changes by these shares.
ITERATES_TO_HALVE, CRAWL, FLAT_CHANGE = 12, 1e-4, 1e-10


class WatchedTest(RelativeToFaintFunctions):
    """The bare method's test, which also keeps the history and tells of each new iterate."""

    kink: Point | None = None

    def __init__(
        self, scaled: ScaledProblem, has_hessians: bool, at_iterate: Callable[[Point], None]
    ) -> None:
        super().__init__(has_hessians)
        self._at_iterate, self.history = at_iterate, History(scaled.problem.n, scaled.scaling.length)

    def begin(self, start: Point) -> None:
        super().begin(start)
        self._last = start.x

    def is_met(self, point: Point, may_stop: bool = True) -> bool:
        if point.x is not self._last:
            self._last = point.x
            self._at_iterate(point)
        is_met = super().is_met(point, may_stop)
        self.history.add(point, 0.0)
        return is_met


class ScaleFreeTest(StoppingTest):
    gap_share = 0.01

    def __init__(
        self, scaled: ScaledProblem, tol: float, is_restart: bool, at_iterate: Callable[[Point], None]
    ) -> None:
        """A restart has to get further than the doubted point, so its test is strict until it stalls."""
        self._scaled, self._tol, self._at_iterate = scaled, tol, at_iterate
        self._differences, self._is_restart = scaled.given.differences, is_restart
        # Differences are made of the same values, so their slopes are no better.
        self.asks_below_noise = not self._differences
        self._curvature = 0.0 if is_restart else scaled.scaling.curvature
        self.history = History(scaled.problem.n, scaled.scaling.length)
        self._unit_slope = min(1.0, scaled.scaling.x.min()) / scaled.scaling.f
        self._is_lenient = self.was_interrupted = self._is_rough = False
        # The best feasible iterate, if a function has a kink there.
        self.kink: Point | None = None
        # Since the error was last halved: for each iterate, the least f at a feasible one so far.
        self._lowest: list[float] = []
        self._least_pull, self._next_look = inf, ITERATES_TO_HALVE

    def is_met(self, point: Point, may_stop: bool = True) -> bool:
        while True:
            point.space.stationarity_tol, point.space.gradient_error = self._tolerance(point)
            point.forget("stationarity")
            if self.history.is_at_the_start:
                point.prove_by_active_limits()
            if not point.is_solution():
                return False
            if not self._is_rough or is_at_a_vertex(point):
                return may_stop
            # Forward differences give way to central ones where their error would decide.
            self._scaled.given.use_central_differences()
            point.forget_derivatives()
            if not point.has_derivatives:
                raise Stop("the derivatives are not finite")

    def settles_for(self, point: Point) -> bool:
        if self.was_interrupted or point is not self.history.last or not point.has_derivatives:
            return False
        self._is_lenient = True
        with suppress(Stop):
            return self.is_met(point)
        return False

    def _tolerance(self, point: Point) -> tuple[float, Vector | None]:
        """For stationarity at this iterate, and the error in each entry of its residual."""
        last, errors = self.history.last, self._scaled.residual_errors(point) if self._differences else None
        self.history.add(point, 0.0 if errors is None else max_norm(errors))
        if self.history.is_long and (of_f := self._scaled.given.f.differences):
            of_f.is_in_a_valley = True
        if last is not None and last.x is not point.x:
            # This stays true if `at_iterate` ends the run.
            self.was_interrupted = True
            self._at_iterate(point)
            self.was_interrupted = False
            self._check_progress(point)
        # A start may be an earlier answer, which is not worth polishing.
        bar = self._bar(point) * (
            TOLERANCES_IN_X if self.history.is_at_the_start and not self._is_restart else 1
        )
        self._is_rough = errors is not None and not self._is_central and max_norm(errors) > TOLERATED * bar
        if errors is None or point.p > 0:
            return bar, None
        if not self._is_lenient and self._is_central and (self._is_restart or self.history.is_speeding_up()):
            return bar, None
        # The error of a forward difference is only a guess, and a step that it misleads is wasted.
        return bar, RESIDUAL_OVER_ERROR * errors if self._is_rough else errors

    @property
    def _is_central(self) -> bool:
        return all(one.is_central for one in self._differences)

    def _bar(self, point: Point) -> float:
        """The stationarity tolerance: small beside the least curvature, and at most `tol` in user units."""
        least, most = self.history.curvatures(point.x) or (self._curvature, self._curvature)
        slope, size = max_norm(point.g), self.history.size(point.x)
        # What rounding x does to the gradient is a guess. A restart has measured its scales.
        stiffness = most * max_norm(self._scaled.magnitudes(point.x))
        stiffness, margin = (min(stiffness, size), 1) if self._is_restart else (stiffness, 100)
        rounding = LEAST_RESIDUAL_SHARE * max(slope, 0.01 * stiffness) + 1e-300
        if self.history.is_speeding_up() and not self._is_lenient:
            # The radius has held the steps back, so they say nothing of the curvature ahead.
            bar = 0.0
        elif self._is_lenient:
            bar = LENIENCE * self._tol * (least or 1.0) * size
        else:
            as_given = max(self._tol * max(self._unit_slope, np.abs(point.g).min()), margin * rounding)
            bar = min(TOLERANCES_IN_X * self._tol * least * size, as_given)
        # The method's tolerance is relative to a gradient above 1.
        return max(bar, rounding) / max(1.0, slope)

    def _check_progress(self, point: Point) -> None:
        if self.history.pull < self._least_pull / 2:
            self._least_pull, self._lowest, self._next_look = self.history.pull, [], ITERATES_TO_HALVE
        lowest, scaled = self._lowest, self._scaled
        lowest.append(min([*lowest[-1:], point.f if point.p == 0 else inf]))
        if point.f == lowest[-1]:
            self._best = point

        def has_stayed(iterates: int, share: float) -> bool:
            return len(lowest) > iterates and max(lowest[-iterates], point.f) - lowest[-1] <= share * abs(
                point.f
            )

        # Along a kink in a constraint the iterates are seldom feasible, so the best of them is looked at.
        wait = ITERATES_TO_HALVE + 2 * point.x.size
        is_idle = len(lowest) > wait and lowest[-wait] - lowest[-1] <= CRAWL * abs(point.f)
        if len(lowest) > self._next_look and (
            is_idle or (point.p == 0 and has_stayed(ITERATES_TO_HALVE, CRAWL))
        ):
            self._next_look = len(lowest) + ITERATES_TO_HALVE
            # The best point may lie off the kink, and further off if differences have blurred it.
            reaches = (1, 10, 100) if self._differences else (1, 10)
            if any(
                has_a_kink(scaled.given, scaled.x(self._best.x), reach * scaled.sizes)
                for reach in (reaches if is_idle else reaches[:1])
            ):
                self.kink = self._best
        # Exact slopes can lead on after f has run out of digits.
        patience = (
            ITERATES_TO_HALVE
            if self._differences
            else ITERATES_TO_HALVE + 3 * min(point.x.size, 2 * ITERATES_TO_HALVE)
        )
        if self.kink or (point.p == 0 and has_stayed(patience, FLAT_CHANGE)):
            raise Stop("f has stopped falling")


def is_at_a_vertex(point: Point) -> bool:
    generic = probe_vector(point.x.size)
    return norm(point.along_limits(generic)) < 1e-8 * norm(generic)
