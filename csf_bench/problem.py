"""The one type that sources make and solvers take, and its evaluation counter."""

import os
import threading
from collections import Counter
from collections.abc import Callable, MutableSequence, Set
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from time import perf_counter
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

# Problem files and the method take these from here.
from csf_bench.common.arrays import DENSE_LIMIT as DENSE_LIMIT
from csf_bench.common.arrays import EPSILON as EPSILON
from csf_bench.common.arrays import Indices as Indices
from csf_bench.common.arrays import Matrix as Matrix
from csf_bench.common.arrays import Vector as Vector
from csf_bench.common.arrays import natural_form as natural_form
from csf_bench.common.arrays import probe_vector as probe_vector
from csf_bench.common.arrays import same_pattern as same_pattern
from csf_bench.common.arrays import with_entries as with_entries
from csf_bench.common.checked import signature_of as signature_of
from csf_bench.common.differences.derivatives import Wrap, add_differences
from csf_bench.common.errors import Unsupported
from csf_bench.common.names import Names
from csf_bench.common.standard_form import StandardForm

if TYPE_CHECKING:
    from csf_bench.common.sparsity import Structure

# What a problem may have beyond equalities, by the words that a solver declares in `handles`.
KINDS = frozenset({"bounds", "inequalities"})

DERIVATIVES = ("gradient", "jacobian", "hessian")
# Above this many variables, the dense matrices of finite differences are too large.
DIFFERENCE_LIMIT = 2000
FUNCTIONS = ("objective", "constraints", *DERIVATIVES)
_COUNTS = dict(zip((*FUNCTIONS, "hessp"), ("nf", "nc", "ng", "nj", "nh", "nhp"), strict=True))
# What an evaluation counter keeps in its tally.
TALLIED = (*_COUNTS.values(), "points")
_NO_LIMITS = {"lower": -np.inf, "upper": np.inf, "constraint_lower": 0.0, "constraint_upper": 0.0}
VECTORS = ("x0", *_NO_LIMITS)
# A restoration phase gives the objective the weight 0. One far below rounding level has the same effect.
LEAST_WEIGHT = 2.0**-100


_OTHER_PROCESS = (
    "the solver evaluates the problem in another process, where the evaluations cannot be counted; "
    "evaluate it in the solver's own process, or on threads"
)


def _left_out() -> Vector:
    return np.zeros(0)


@dataclass(frozen=True)
class Problem:
    """Minimise objective(x) subject to limits on x and on constraints(x).

    An infinite limit is none. Where the limits are left out, x is free and the constraints equal zero.

    It carries no name and no optimum, so that a solver cannot see them. `hessian(x, y)` is the whole
    symmetric Hessian of f + yᵀc. Every call returns an array that later calls leave alone.
    """

    x0: Vector
    m: int
    objective: Callable[[Vector], float]
    constraints: Callable[[Vector], Vector]
    gradient: Callable[[Vector], Vector]
    jacobian: Callable[[Vector], Matrix]
    hessian: Callable[[Vector, Vector], Matrix]
    # The derivatives, by name, that are finite differences of the other functions.
    differenced: frozenset[str] = frozenset()
    lower: Vector = field(default_factory=_left_out)
    upper: Vector = field(default_factory=_left_out)
    constraint_lower: Vector = field(default_factory=_left_out)
    constraint_upper: Vector = field(default_factory=_left_out)

    def __post_init__(self) -> None:
        object.__setattr__(self, "x0", np.asarray(self.x0, dtype=float))
        for name, default in _NO_LIMITS.items():
            limits = np.asarray(getattr(self, name), dtype=float)
            size = self.m if name.startswith("constraint") else self.n
            if limits.shape != (size,):
                # Limits that say nothing follow the problem when `replace` changes its size.
                if (limits != default).any():
                    raise ValueError(f"{name} must have {size} entries, not the shape {limits.shape}")
                limits = np.full(size, default)
            object.__setattr__(self, name, limits)

    @property
    def n(self) -> int:
        return self.x0.size

    @cached_property
    def kinds(self) -> frozenset[str]:
        """Which of KINDS it has."""
        has = {
            "bounds": (self.lower > -np.inf).any() or (self.upper < np.inf).any(),
            "inequalities": (self.constraint_lower != self.constraint_upper).any(),
        }
        return frozenset(kind for kind, present in has.items() if present)

    @cached_property
    def is_plain(self) -> bool:
        """Whether c(x) = 0 is all that it asks."""
        return not (self.kinds or self.constraint_lower.any())

    def hessp(self, x: Vector, y: Vector, v: Vector) -> Vector:
        """hessian(x, y) @ v. A counter counts it apart from the Hessian."""
        product = getattr(self.hessian, "product", None)
        return product(x, y, v) if product else self.hessian(x, y) @ v

    def weighted_hessian(self, x: Vector, objective_weight: float, y: Vector) -> Matrix:
        """The Hessian of σf + yᵀc, for one evaluation."""
        weight = objective_weight or LEAST_WEIGHT
        return self.hessian(x, y) if weight == 1 else weight * self.hessian(x, np.asarray(y) / weight)

    def standard_form(self) -> StandardForm:
        return StandardForm(self)

    def sparsity(self) -> "Structure":
        """The patterns of the Jacobian and of the Hessian's upper triangle. In a run they cost nothing."""
        from csf_bench.common.sparsity import find_structure

        of_the_run = getattr(self.jacobian, "sparsity", None)
        return of_the_run() if of_the_run else find_structure(self, with_hessian=True)

    def inside(self, x: Vector) -> Vector:
        """The nearest point within the bounds."""
        return np.minimum(np.maximum(x, self.lower), self.upper)


def complete_problem(
    x0: Vector,
    m: int,
    objective: Callable[[Vector], float],
    constraints: Callable[[Vector], Vector],
    gradient: Callable[[Vector], Vector] | None = None,
    jacobian: Callable[[Vector], Matrix] | None = None,
    hessian: Callable[[Vector, Vector], Matrix] | None = None,
    **limits: Vector,
) -> Problem:
    """A problem in which finite differences stand in for the derivatives left out."""
    given: dict[str, Any] = {"gradient": gradient, "jacobian": jacobian, "hessian": hessian}
    problem = Problem(x0, m, objective, constraints, **given, **limits)  # type: ignore[arg-type]
    return with_differences(problem, {name for name, function in given.items() if function is None})


def contradiction(problem: Problem, names: Names) -> str | None:
    """A limit that no number lies within."""
    lower = np.append(problem.constraint_lower, problem.lower)
    upper = np.append(problem.constraint_upper, problem.upper)
    for index in np.flatnonzero(~(lower <= upper))[:1].tolist():
        return f"{names.limited(index, problem.m)} is from {lower[index]:g} to {upper[index]:g}"
    return None


def with_differences(problem: Problem, names: Set[str]) -> Problem:
    """The problem with finite differences for these derivatives too. They have learnt nothing yet."""
    return _rebuilt(replace(problem, differenced=problem.differenced | names), lambda _, function: function)


def _rebuilt(problem: Problem, wrap: Wrap) -> Problem:
    """Every function wrapped, and new differences taken of the wrapped functions."""
    functions = {name: wrap(name, getattr(problem, name)) for name in FUNCTIONS}
    if problem.differenced:
        add_differences(problem, functions, wrap)
    return replace(problem, **functions)  # type: ignore[arg-type]


class EvaluationCounter:
    """Counts and times every call made through `self.problem`, those of finite differences included."""

    def __init__(
        self,
        problem: Problem,
        on_point: Callable[[Vector], None] | None = None,
        tally: MutableSequence[int] | None = None,
        admit: Callable[[int], None] | None = None,
        noisy: Set[str] = frozenset(),
        on_other_process: Callable[[Unsupported], None] = lambda _: None,
    ) -> None:
        """`on_point` is told of each distinct x at which f or c is about to be evaluated.

        `tally` starts at zero and holds the counts. In shared memory, it outlives a crash.
        `admit` is told the number of each new point before that is counted, and may raise to refuse it.
        Each call of a `noisy` function is a sample. A point has one sample of each, so more make more points.
        `on_other_process` is told, in a fork, that an evaluation there is refused.
        """
        self._on_point, self._admit, self._noisy = on_point, admit, noisy
        self._process, self._on_other_process = os.getpid(), on_other_process
        # A solver's threads take turns, or counts would be lost.
        self._turns = threading.RLock()
        self._samples: Counter[tuple[str, int]] = Counter()
        self._tally = [0] * len(TALLIED) if tally is None else tally
        self.seconds = 0.0
        # Hashes, because a large problem cannot afford to keep every x.
        self._point_hashes: set[tuple[int, int]] = set()
        self._depth = 0
        # Copies, so that a solver cannot move the start or the limits that it is judged by.
        vectors = {name: getattr(problem, name).copy() for name in VECTORS}
        self.problem = replace(_rebuilt(problem, self._counted), **vectors)

    @property
    def calls(self) -> dict[str, int]:
        return dict(zip(_COUNTS.values(), self._tally, strict=False))

    @property
    def points(self) -> int:
        """The number of distinct x at which f or c was evaluated."""
        return len(self._point_hashes)

    def __reduce__(self) -> NoReturn:
        """A copy would count for itself."""
        raise Unsupported(_OTHER_PROCESS)

    def _counted(self, name: str, function: Callable[..., Any]) -> Callable[..., Any]:
        place, is_noisy = TALLIED.index(_COUNTS[name]), name in self._noisy
        marks_point = is_noisy or name in ("objective", "constraints")

        def call(*arguments: Any) -> Any:
            if os.getpid() != self._process:
                self._on_other_process(refusal := Unsupported(_OTHER_PROCESS))
                raise refusal
            with self._turns:
                began = perf_counter()
                self._depth += 1
                try:
                    # Adding 0.0 copies, so that a function cannot change the solver's arrays, and drops -0.0.
                    vectors = [np.asarray(argument, dtype=float).ravel() + 0.0 for argument in arguments]
                    if marks_point:
                        self._count_point(name if is_noisy else None, vectors[0])
                    self._tally[place] += 1
                    return function(*vectors)
                finally:
                    self._depth -= 1
                    if not self._depth:
                        self.seconds += perf_counter() - began

        if name == "hessian":
            call.product = self._counted("hessp", _products_with(function))  # type: ignore[attr-defined]
        return call

    def _count_point(self, noisy_function: str | None, x: Vector) -> None:
        place = hash(x.tobytes())
        sample = self._samples[noisy_function, place] if noisy_function else 0
        if (place, sample) not in self._point_hashes:
            if self._admit:
                self._admit(self.points + 1)
            self._point_hashes.add((place, sample))
            self._tally[-1] += 1
            if self._on_point:
                self._on_point(x)
        if noisy_function:
            self._samples[noisy_function, place] += 1


def _products_with(hessian: Callable[[Vector, Vector], Matrix]) -> Callable[..., Vector]:
    """The matrix is formed once for all the products at one point."""
    at = lru_cache(maxsize=1)(lambda x, y: hessian(np.frombuffer(x).copy(), np.frombuffer(y).copy()))
    return lambda x, y, v: at(x.tobytes(), y.tobytes()) @ v
