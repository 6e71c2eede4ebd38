"""Which path csf-plus takes, dense or sparse, and when it gives the other a try."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from math import inf, isfinite
from typing import NoReturn, Protocol

import numpy as np

from csf_bench.method.core.entrywise_points import EqualityPoint, InequalityPoint
from csf_bench.method.core.parameters import PlusParameters
from csf_bench.method.core.point import Point, Space
from csf_bench.method.core.restoration import SUMMIT_NUDGE
from csf_bench.method.core.slow_progress import Crawling, Pace
from csf_bench.method.core.start import off_the_bounds, pushed_inside
from csf_bench.method.core.state import Finished, Run
from csf_bench.method.plus.composite import EqualityModel
from csf_bench.method.plus.inequality_step import InequalityModel
from csf_bench.method.plus.loop import PlusLoop
from csf_bench.problem import DENSE_LIMIT, Problem, Vector, probe_vector

# At this cost, a dense iteration takes about as long as the sparse iterations that it saves.
DENSE_WORK = 6e6
# With bounds or inequalities, a dense iteration changes its working set once for so many constraints.
ROWS_PER_CHANGE = 5
# The dense path is not used with more constraints than this.
MANY_ROWS = 2000
# A cautious attempt has this share of the first radius, and starts this far inside the bounds.
CAUTION = 0.1
# A path crawls if it takes this many steps to halve its error; without exact Hessians, 2n + 100 more.
DENSE_PATIENCE, SPARSE_PATIENCE = 100, 250
# While the dense path waits to go on, the sparse one gets this many steps in all.
DETOUR = 200
# A run that stalls at a feasible point with a smaller error than this is limited by rounding.
ERROR_AT_ROUNDING = 1e-4


class Loop(Protocol):
    def iterate(self) -> NoReturn: ...


def can_be_dense(n: int, m: int) -> bool:
    return n <= DENSE_LIMIT and m <= MANY_ROWS


def is_dense_cheaper(problem: Problem, is_exact: bool) -> bool:
    """A quasi-Newton matrix is dense on either path."""
    n, m = problem.n, problem.m
    work = n * n * (n + m) * (1 if problem.is_plain else 1 + min(n, m) / ROWS_PER_CHANGE)
    return can_be_dense(n, m) and bool(work <= DENSE_WORK or not is_exact)


class Paths:
    def __init__(
        self, run: Run, mode: str, parameters: PlusParameters, multipliers: Vector | None = None
    ) -> None:
        """The first attempt on each path starts from `multipliers`, those of (x, c), if there are any."""
        self._run, self._mode, self._parameters, self._multipliers = run, mode, parameters, multipliers
        self._problem, self._is_exact = run.space.problem, mode == "exact"
        self._ends: list[Finished] = []

    def solve(self, has_matrices: bool = True) -> NoReturn:
        """Takes the attempts in turn, and then goes on with one that only crawled."""
        run = self._run
        paused: list[tuple[Loop, Space]] = []
        attempts = self._attempts(has_matrices)
        for attempt in attempts:
            is_detour = any(isinstance(loop, PlusLoop) for loop, _ in paused)
            if is_detour and attempt != self._sparse:
                continue
            try:
                loop = attempt()
                run.pace = Pace(
                    self._patience(loop) if len(attempts) > 1 else inf, DETOUR if is_detour else inf
                )
                loop.iterate()
            except Crawling:
                paused.append((loop, run.space))
            except Finished as end:
                self._note(end)
            run.start_over()
        run.pace = Pace()
        for loop, run.space in paused:
            try:
                loop.iterate()
            except Finished as end:
                self._note(end)
        raise self._best()

    def _attempts(self, has_matrices: bool) -> list[Callable[[], Loop]]:
        problem, parameters = self._problem, self._parameters
        dense: list[Callable[[], Loop]] = [self._dense]
        sparse: list[Callable[[], Loop]] = [self._sparse]
        if parameters.second_attempt:
            dense.append(self._cautious_dense)
            sparse.append(self._cautious_sparse)
        if parameters.linear_algebra == "dense" or not has_matrices:
            return dense
        is_free = parameters.linear_algebra == "auto"
        if is_free and is_dense_cheaper(problem, self._is_exact):
            return dense + sparse if parameters.changeover else dense
        # With equalities alone the trust region has sparse algebra of its own.
        has_choice = problem.is_plain or (is_free and can_be_dense(problem.n, problem.m))
        return [*sparse, self._dense] if has_choice and parameters.changeover else sparse

    def _patience(self, loop: Loop) -> float:
        if not self._parameters.changeover:
            return inf
        steps = DENSE_PATIENCE if isinstance(loop, PlusLoop) else SPARSE_PATIENCE
        return steps if self._is_exact else steps + 2 * self._problem.n + 100

    def _dense(self) -> Loop:
        if self._problem.is_plain:
            return self._trust_region(self._run.start(EqualityPoint, self._problem.x0), self._parameters)
        start = self._first_dense_point()
        return PlusLoop(self._run, start, InequalityModel, self._mode, self._parameters, self._multipliers)

    def _cautious_dense(self) -> Loop:
        """A second attempt, as the first one's long steps may have led it astray."""
        problem, parameters = self._problem, self._parameters
        start = self._run.start(
            EqualityPoint if problem.is_plain else InequalityPoint, self._inside(problem.x0, CAUTION)
        )
        return self._trust_region(start, replace(parameters, delta0=CAUTION * parameters.delta0))

    def _trust_region(self, start: Point, parameters: PlusParameters) -> Loop:
        model = EqualityModel if self._problem.is_plain else InequalityModel
        return PlusLoop(self._run, start, model, self._mode, parameters)

    def _sparse(self, is_cautious: bool = False) -> Loop:
        from csf_bench.method.barrier.loop import BarrierLoop
        from csf_bench.method.barrier.point import InteriorPoint

        run, parameters, x = self._run, self._parameters, self._problem.x0
        if not is_cautious:
            start = run.start(InteriorPoint, self._inside(x, parameters.bound_push))
            return BarrierLoop(run, start, self._mode, parameters, is_cautious, self._multipliers)
        # x0 may be a stationary point of the violation, or have a symmetry that the steps keep.
        x = x + SUMMIT_NUDGE * np.maximum(1, np.abs(x)) * probe_vector(x.size)
        start = run.start(InteriorPoint, self._inside(x, parameters.bound_push))
        return BarrierLoop(
            run, start, self._mode, replace(parameters, model_steps=False, predictor=False), is_cautious
        )

    def _cautious_sparse(self) -> Loop:
        return self._sparse(is_cautious=True)

    def _first_dense_point(self) -> InequalityPoint:
        if self._parameters.leave_bounds and (moved := off_the_bounds(self._problem)) is not None:
            # A function may be undefined there.
            with suppress(Finished):
                return self._run.start(InequalityPoint, moved)
        return self._run.start(InequalityPoint, self._problem.x0)

    def _inside(self, x: Vector, push: float) -> Vector:
        return pushed_inside(x, self._problem.lower, self._problem.upper, push)

    def _note(self, end: Finished) -> None:
        """Keep this ending, and raise it unless another attempt might do better."""
        point = end.point
        if end.is_final or end.status in ("converged", "unbounded"):
            raise end
        if end.status != "error" or not self._ends:
            self._ends.append(end)
        is_at_rounding = end.status == "stalled" and point.p == 0 and point.stationarity < ERROR_AT_ROUNDING
        if is_at_rounding or self._run.iterations >= self._run.max_iter:
            raise self._best()

    def _best(self) -> Finished:
        return min(self._ends, key=lambda end: _badness(end.point))


def _badness(point: Point) -> tuple[float, float]:
    if point.p > 0:
        return point.violation, 0.0
    return (0.0, point.f) if isfinite(point.f) else (inf, 0.0)
