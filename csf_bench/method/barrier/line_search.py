"""Wächter and Biegler's filter line search, on θ = ‖c − s‖₁ and the barrier function φ."""

from dataclasses import replace
from math import inf
from typing import NamedTuple

import numpy as np

from csf_bench.method.algebra.vectors import EPSILON, inner, max_norm, norm
from csf_bench.method.barrier.convexity import SHORT_STEP_SHARE
from csf_bench.method.barrier.form import BarrierForm, Iterate
from csf_bench.method.barrier.model import BarrierModel, Move
from csf_bench.method.core.acceptance import Filter
from csf_bench.method.core.keep_feasible import kept_feasible
from csf_bench.method.core.state import Run

# Their constants: the margins (18), the switching condition (19), Armijo's (20), and θ's limits (21).
GAMMA_THETA, GAMMA_PHI = 1e-5, 1e-8
S_THETA, S_PHI = 1.1, 2.3
ETA = 1e-8
THETA_MIN, THETA_MAX, CAUTIOUS_THETA_MAX = 1e-4, 1e4, 2.0
BACKTRACKING, SHORTEST = 0.3, 1e-12
MOST_SECOND_ORDER_CORRECTIONS = 4
# The watchdog takes a whole step after this many line searches in a row that kept less than the share
# SHORT_STEP_SHARE.
WATCHDOG_TRIGGER = 4
# It then waits this many times longer, since whole steps can go round in circles.
BACKOFF = 4


class Accepted(NamedTuple):
    iterate: Iterate
    share: float
    # That of φ along the whole move, in the objective's own terms.
    slope: float


class BarrierFilter(Filter):
    """Pairs (θ, φ), which enter with their margins. Differences that rounding could make do not count."""

    def __init__(self) -> None:
        super().__init__(beta=1.0, gamma=0.0)
        self.floor = self.noise = 0.0

    def improves_on(self, entry: tuple[float, float], p: float, f: float) -> bool:
        return p <= self.floor or super().improves_on((entry[0], entry[1] + self.noise), p, f)


class FilterSearch:
    def __init__(
        self, run: Run, form: BarrierForm, start: Iterate, corrects: bool, is_cautious: bool
    ) -> None:
        self._run, self._form, self._corrections = run, form, MOST_SECOND_ORDER_CORRECTIONS * corrects
        size = max(1.0, start.infeasibility)
        self._nearly_feasible, self._ceiling = (
            THETA_MIN * size,
            (CAUTIOUS_THETA_MAX if is_cautious else THETA_MAX) * size,
        )
        # The filter holds for one μ.
        self._filter, self._mu = BarrierFilter(), 0.0
        self._short_steps, self._patience = 0, inf if is_cautious else WATCHDOG_TRIGGER

    def search(self, start: Iterate, move: Move, model: BarrierModel) -> Accepted | None:
        """A move of several steps is taken whole or not at all."""
        self._begin(start, move)
        share, least = 1.0, self._least_share() if move.steps == 1 else 1.0
        while share >= least:
            trial = self._trial(move, share)
            refusal = self._judged("barrier", trial, move, share)
            if refusal and share == 1:
                trial, refusal = self._corrected(trial, refusal, move, model)
            if not refusal or (share == 1 and self._watchdog_takes(trial)):
                self._note_acceptance(trial, move, share)
                return Accepted(trial, share, self._slope * self._form.unit)
            share *= BACKTRACKING
        return None

    def leave(self, iterate: Iterate, mu: float) -> None:
        """Add an iterate to the filter, so that the run cannot return to it."""
        if mu != self._mu:
            self._filter.clear()
        theta, self._mu = iterate.infeasibility, mu
        self._filter.add((1 - GAMMA_THETA) * theta, self._phi(iterate, mu) - GAMMA_PHI * theta)

    def admits(self, iterate: Iterate, mu: float, floor: float = 0.0, noise: float = 0.0) -> bool:
        if mu != self._mu or not self._filter.entries:
            return True
        self._filter.floor, self._filter.noise = floor, noise
        return self._filter.accepts(iterate.infeasibility, self._phi(iterate, mu))

    def _phi(self, iterate: Iterate, mu: float) -> float:
        return (iterate.point.f + mu * self._form.barrier(iterate.gaps)) / self._form.unit

    def _begin(self, start: Iterate, move: Move) -> None:
        form, point = self._form, start.point
        self._start, self._length = start, move.length if move.steps == 1 else 1.0
        self._theta, self._start_phi = start.infeasibility, self._phi(start, move.mu)
        rise = inner(point.g, move.step[: form.n]) + move.mu * form.barrier_slope(
            start.gaps, move.gaps - start.gaps
        )
        self._slope = rise / form.unit
        # What rounding x alone does to φ and to θ.
        self._noise = (
            10 * EPSILON * (abs(self._start_phi) + inner(np.abs(point.g), np.abs(point.x)) / form.unit)
        )
        terms = inner(np.abs(point.jacobian.data), np.abs(point.x)[point.jacobian.indices])
        self._floor = max(1e-3 * point.space.tol, 10 * EPSILON * terms)

    def _least_share(self) -> float:
        """The shortest step before restoration: equation (23) of Wächter and Biegler."""
        least, fall = GAMMA_THETA, min(-self._slope / self._length, 1e100)
        if fall > 0:
            least = min(least, GAMMA_PHI * self._theta / fall)
            if self._theta <= self._nearly_feasible:
                least = min(least, self._theta**S_THETA / max(fall**S_PHI, 1e-300))
        return min(1.0, max(0.05 * least, SHORTEST) / self._length)

    def _trial(self, move: Move, share: float) -> Iterate:
        trial = move.taken(self._start, self._form, share)
        point = kept_feasible(self._start.point, trial.point, self._run.kept)
        return trial if point is trial.point else replace(trial, point=point)

    def _corrected(
        self, trial: Iterate, refusal: str, move: Move, model: BarrierModel
    ) -> tuple[Iterate, str]:
        before, corrected = self._theta / 0.9, move
        for count in range(self._corrections):
            if not trial.point.has_values() or (trial.infeasibility < 0.9 * before) != bool(count):
                break
            corrected = model.corrected(corrected, trial.residual - move.residual)
            if not 0 < norm(corrected.step - move.step) < norm(move.step):
                break
            before, trial = trial.infeasibility, self._trial(corrected, 1.0)
            if not (refusal := self._judged("correction", trial, corrected, 1.0)):
                break
        return trial, refusal

    def _judged(self, kind: str, trial: Iterate, move: Move, share: float) -> str:
        """Why the trial is rejected, or nothing."""
        refusal = self._refusal(trial, move.mu, share)
        reason = f"{refusal or 'the filter accepts it'} (mu %.1e, model steps %d, length %.2g)"
        reach = share * max_norm(move.step)
        self._run.report(
            kind, trial.point, reach, not refusal, reason, move.mu, move.steps, share * move.length
        )
        return refusal

    def _refusal(self, trial: Iterate, mu: float, share: float) -> str:
        if not trial.point.has_values():
            return "f or c is not finite"
        theta, rise = trial.infeasibility, self._phi(trial, mu) - self._start_phi
        if theta > self._ceiling:
            return "the violation is above its ceiling"
        if rise > 1e5 * max(10, abs(self._start_phi)):
            return "f rises out of all proportion"
        if self._switches(share) and self._theta <= self._nearly_feasible:
            if rise > ETA * share * self._slope + self._noise:
                return "the barrier function falls too little"
        elif (
            theta > max((1 - GAMMA_THETA) * self._theta, self._floor)
            and rise > self._noise - GAMMA_PHI * self._theta
        ):
            return "neither the barrier function nor the violation falls"
        if not self.admits(trial, mu, self._floor, self._noise):
            return "the filter rejects it"
        return "" if trial.point.has_derivatives else "the derivatives are not finite"

    def _watchdog_takes(self, trial: Iterate) -> bool:
        """Short steps can crawl along a curved constraint, where two whole ones would get there."""
        point = trial.point
        if self._short_steps < self._patience or not (
            point.has_values() and trial.infeasibility <= self._ceiling and point.has_derivatives
        ):
            return False
        self._filter.clear()
        self._patience *= BACKOFF
        self._run.report("watchdog", point, max_norm(point.x - self._start.point.x), True, "a whole step")
        return True

    def _switches(self, share: float) -> bool:
        fall = min(-self._slope / self._length, 1e100)
        return fall > 0 and share * self._length * fall**S_PHI > self._theta**S_THETA

    def _note_acceptance(self, trial: Iterate, move: Move, share: float) -> None:
        self._short_steps = self._short_steps + 1 if share < SHORT_STEP_SHARE else 0
        if not (self._switches(share) and self._phi(trial, move.mu) <= self._start_phi + self._noise):
            self.leave(self._start, move.mu)
