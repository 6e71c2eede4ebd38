"""The one type that sources make and solvers take, and its evaluation counter."""

from collections.abc import Callable, MutableSequence, Set
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from time import perf_counter
from typing import Any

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
from csf_bench.common.differences.derivatives import Wrap, add_differences, add_fixed_steps

# What a problem may have beyond equalities, by the words that a solver declares in `handles`.
KINDS = frozenset({"bounds", "inequalities"})

FUNCTIONS = ("objective", "constraints", "gradient", "jacobian", "hessian")
_COUNTS = dict(zip((*FUNCTIONS, "hessp"), ("nf", "nc", "ng", "nj", "nh", "nhp"), strict=True))
# What an evaluation counter keeps in its tally.
TALLIED = (*_COUNTS.values(), "points")
_NO_LIMITS = {"lower": -np.inf, "upper": np.inf, "constraint_lower": 0.0, "constraint_upper": 0.0}
VECTORS = ("x0", *_NO_LIMITS)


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


def with_differences(problem: Problem, names: Set[str]) -> Problem:
    """The problem with finite differences for these derivatives too. They have learnt nothing yet."""
    return _rebuilt(replace(problem, differenced=problem.differenced | names), lambda _, function: function)


def _rebuilt(problem: Problem, wrap: Wrap, fixed_steps: bool = False) -> Problem:
    """Every function wrapped, and new differences taken of the wrapped functions."""
    functions = {name: wrap(name, getattr(problem, name)) for name in FUNCTIONS}
    if problem.differenced:
        (add_fixed_steps if fixed_steps else add_differences)(problem, functions, wrap)
    return replace(problem, **functions)  # type: ignore[arg-type]


class EvaluationCounter:
    """Counts and times every call made through `self.problem`, those of finite differences included."""

    def __init__(
        self,
        problem: Problem,
        on_point: Callable[[Vector], None] | None = None,
        tally: MutableSequence[int] | None = None,
        fixed_steps: bool = False,
        admit: Callable[[int], None] | None = None,
    ) -> None:
        """`on_point` is told of each distinct x at which f or c is about to be evaluated.

        `tally` starts at zero and holds the counts. In shared memory, it outlives a crash.
        `fixed_steps` gives the finite differences of protocol 1.
        `admit` is told the number of each new point before that is counted, and may raise to refuse it.
        """
        self._on_point, self._admit = on_point, admit
        self._tally = [0] * len(TALLIED) if tally is None else tally
        self.seconds = 0.0
        # Hashes, because a large problem cannot afford to keep every x.
        self._point_hashes: set[int] = set()
        self._depth = 0
        # Copies, so that a solver cannot move the start or the limits that it is judged by.
        vectors = {name: getattr(problem, name).copy() for name in VECTORS}
        self.problem = replace(_rebuilt(problem, self._counted, fixed_steps), **vectors)

    @property
    def calls(self) -> dict[str, int]:
        return dict(zip(_COUNTS.values(), self._tally, strict=False))

    @property
    def points(self) -> int:
        """The number of distinct x at which f or c was evaluated."""
        return len(self._point_hashes)

    def _counted(self, name: str, function: Callable[..., Any]) -> Callable[..., Any]:
        tally, place = self._tally, TALLIED.index(_COUNTS[name])
        marks_point = name in ("objective", "constraints")

        def call(*arguments: Any) -> Any:
            began = perf_counter()
            self._depth += 1
            try:
                # Adding 0.0 copies, so that a function cannot change the solver's arrays, and drops -0.0.
                vectors = [np.asarray(argument, dtype=float).ravel() + 0.0 for argument in arguments]
                is_new = marks_point and (key := hash(vectors[0].tobytes())) not in self._point_hashes
                if is_new and self._admit:
                    self._admit(self.points + 1)
                tally[place] += 1
                if is_new:
                    self._point_hashes.add(key)
                    tally[-1] += 1
                    if self._on_point:
                        self._on_point(vectors[0])
                return function(*vectors)
            finally:
                self._depth -= 1
                if not self._depth:
                    self.seconds += perf_counter() - began

        if name == "hessian":
            call.product = self._counted("hessp", _products_with(function))  # type: ignore[attr-defined]
        return call


def _products_with(hessian: Callable[[Vector, Vector], Matrix]) -> Callable[..., Vector]:
    """The matrix is formed once for all the products at one point."""
    at = lru_cache(maxsize=1)(lambda x, y: hessian(np.frombuffer(x).copy(), np.frombuffer(y).copy()))
    return lambda x, y, v: at(x.tobytes(), y.tobytes()) @ v
