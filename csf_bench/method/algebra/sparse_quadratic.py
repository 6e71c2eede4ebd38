"""A local minimum of a large quadratic programme: by active sets from a good guess, or else from inside."""

from dataclasses import dataclass, field

import numpy as np

from csf_bench.method.algebra.active_set import Iterate, Program, settle
from csf_bench.method.algebra.face import Sides
from csf_bench.method.algebra.face_descent import Solution
from csf_bench.method.algebra.factors import Factors
from csf_bench.method.algebra.interior import InteriorPoint
from csf_bench.method.algebra.kkt import Kkt
from csf_bench.method.algebra.low_rank import LowRank
from csf_bench.method.algebra.projection import Projection
from csf_bench.method.algebra.vectors import inner, max_norm
from csf_bench.problem import Matrix, Vector

# Faces that the active-set method may try from a guess, and from an interior point.
WARM_ROUNDS, FINAL_ROUNDS = 6, 3
# After a guess has failed, this many programmes go by before the next is tried.
WAIT = 3
# Rounds of the projection method, for an exact Hessian and for a secant model.
EXACT_ROUNDS, SECANT_ROUNDS = 4, 2
# After projection has been cut short this many times running, a path through the interior competes with it.
CRAWLS = 2
# The interior-point method's limits: on its iterations, and on those in a row without progress.
ITERATIONS, IDLE = 150, 30
# The gap that serves, as a share of the model's gain: for a step that is only a stage on the way, and for
# one that may be the last. The first programme of a run is solved in full, if it is convex.
ROUGH, FINE = 0.1, 1e-3
# A model that is not convex gets this many iterations once it has a useful step.
BUDGET = 6
# The share of the solver's tolerance that a subproblem may spend.
SHARE = 1e-2


@dataclass
class Memory:
    """What one programme of a run leaves to the next."""

    factors: Factors = field(default_factory=Factors)
    is_first: bool = True
    # Whether the last answer was the minimum on a face; if not, how long until a guess is tried again.
    was_exact: bool = True
    wait: int = 0
    # What made the last model with bounds alone convex.
    shift: float = 0.0
    # How many times running projection has been cut short.
    crawls: int = 0


@dataclass(frozen=True)
class Scales:
    # About how large the gradient is, and a step; and the most that a step can be.
    slope: float
    length: float
    width: float
    # The solver's tolerances: for stationarity, and for each limit.
    tol: float
    slips: Vector


class SparseProgram:
    """As `QuadraticProgram`. `multipliers` are estimates, from which those of dependent limits start."""

    def __init__(
        self, memory: Memory, hessian: Matrix, jacobian: Matrix, scales: Scales, multipliers: Vector
    ) -> None:
        self._memory, self._n, self._scales = memory, jacobian.shape[1], scales
        self._kkt = Kkt(memory.factors, hessian, jacobian, 1e-2 * scales.slope / self._n**0.5 / scales.length)
        self._rows = np.concatenate((np.ones(self._n), self._kkt.row_scales))
        self._multipliers = multipliers / self._rows / self._kkt.unit
        self._is_secant = isinstance(hessian, LowRank)
        # With this, a programme that turns out not to be convex, or to run to the box, has no answer.
        self.must_be_newton = False

    def solve(
        self, gradient: Vector, lower: Vector, upper: Vector, guess: Sides | None, start: Vector | None = None
    ) -> Solution | None:
        """None if the limits are inconsistent. `guess` is a face to try first, `start` a feasible step."""
        program, memory, is_box = self._program(gradient, lower, upper), self._memory, not self._kkt.m
        if is_box and (self._is_secant or memory.shift):
            return self._projected(program)
        solution, memory.wait = None, memory.wait - 1
        if guess is not None and (memory.was_exact or memory.wait <= 0):
            solution = self._warm(program, guess, WARM_ROUNDS)
            memory.was_exact, memory.wait = solution is not None, WAIT
        # With bounds alone, projection is as a rule the better way to follow negative curvature.
        solution = solution or self._interior(program, start, not (is_box or self.must_be_newton))
        if solution is None and is_box and not self.must_be_newton:
            solution = self._projected(program)
        memory.is_first &= solution is None
        return solution

    def solve_near(self, gradient: Vector, lower: Vector, upper: Vector, guess: Sides) -> Solution | None:
        """Only if the answer lies on the guess, or next to it."""
        return self._warm(self._program(gradient, lower, upper), guess, 2) if self._memory.was_exact else None

    def is_convex_on(self, sides: Sides) -> bool:
        return self._kkt.hold(sides, 1e-7)

    def _program(self, gradient: Vector, lower: Vector, upper: Vector) -> Program:
        unit, rows, scales = self._kkt.unit, self._rows, self._scales
        slips, slack = SHARE * scales.slips * rows, SHARE * scales.tol / unit
        return Program(self._kkt, gradient / unit, lower * rows, upper * rows, slips, slack)

    def _warm(self, program: Program, guess: Sides, rounds: int) -> Solution | None:
        found = settle(program, Iterate(np.zeros(self._n), self._multipliers, guess), rounds)
        return None if found is None else self._solution(program, found, True)

    def _projected(self, program: Program) -> Solution:
        memory, projection = self._memory, Projection(program, self._memory.shift / self._kkt.unit)
        found = projection.minimum(SECANT_ROUNDS if self._is_secant else EXACT_ROUNDS)
        memory.was_exact, memory.shift = not projection.shift, projection.shift * self._kkt.unit
        solution = self._solution(program, found, not projection.shift)
        memory.crawls = memory.crawls + 1 if projection.was_cut_short and not self._is_secant else 0
        # Along a chain of variables projection frees one bound at a time. Each vain try doubles the wait.
        if memory.crawls >= CRAWLS and memory.crawls.bit_count() == 1:
            inside = self._interior(program, None, True)
            if inside is not None and program.value(inside.step) < program.value(solution.step):
                memory.crawls = 0
                return inside
        return solution

    def _interior(self, program: Program, start: Vector | None, may_shift: bool) -> Solution | None:
        memory, width, length = self._memory, self._scales.width, self._scales.length
        interior = InteriorPoint(program, np.zeros(self._n) if start is None else start, min(width, length))
        spent, sides, bar = 0, None, FINE
        for _ in range(ITERATIONS):
            if not interior.advance(may_shift):
                if may_shift:
                    break
                return None
            reach = max_norm(interior.step) / width
            if (start is None and interior.is_inconsistent()) or (self.must_be_newton and reach > 1e-2):
                return None
            if interior.is_finished() or interior.idle > IDLE:
                break
            if not interior.is_nearly_feasible():
                continue
            iterate, was = interior.iterate(), sides
            sides, gain = iterate.sides, interior.gain()
            error = interior.gap + inner(np.abs(interior.slopes), np.abs(interior.step))
            spent += bool(interior.shift) and gain > 0
            is_a_stage = reach > 0.9 or start is not None or self._is_secant
            if spent >= BUDGET or (is_a_stage and error < ROUGH * gain):
                break
            is_settled = was is not None and np.count_nonzero(sides != was) <= 1e-3 * np.count_nonzero(sides)
            if error < bar * gain and is_settled and not interior.shift:
                if (found := settle(program, iterate, FINAL_ROUNDS)) is not None:
                    memory.was_exact = True
                    return self._solution(program, found, True)
                bar = 1e-3 * error / gain
            if error < FINE * gain and not memory.is_first:
                break
        if not (interior.is_nearly_feasible() or interior.primal <= 1e-6 * max_norm(interior.step)):
            return None
        memory.was_exact = False
        return self._solution(program, interior.iterate(), not interior.shift)

    def _solution(self, program: Program, iterate: Iterate, is_convex: bool) -> Solution:
        step = np.clip(iterate.step, program.lower[: self._n], program.upper[: self._n])
        return Solution(step, iterate.sides, iterate.multipliers * self._rows * self._kkt.unit, is_convex)
