"""What every solver is given, and what it hands back."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from csf_bench.common.statuses import RunStatus
from csf_bench.method.core.outcome import Observer
from csf_bench.problem import Problem, Vector, complete_problem

if TYPE_CHECKING:
    from csf_bench.common.sparsity import Structure


@dataclass(frozen=True)
class Settings:
    hessian: str = "exact"
    tol: float = 1e-7
    max_iter: int = 1000
    parameters: Mapping[str, Any] = field(default_factory=dict)
    observer: Observer | None = None
    # For the solvers that must be told the sparsity pattern in advance.
    structure: "Structure | None" = None
    # Which of the referee's tolerances this is, from 0; None for a run that is not tightened.
    attempt: int | None = None
    # For an executable: the problem with its start, where to make a folder, and whether to print its log.
    nl_text: str | None = None
    scratch: Path | None = None
    shows_log: bool = False
    # For a solver that draws random numbers.
    seed: int = 0

    def typed_parameters(self) -> dict[str, Any]:
        """As numbers or truth values, where they are such."""
        return {name: _typed(value) for name, value in self.parameters.items()}


def _typed(text: Any) -> Any:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(str(text))
    return {"true": True, "false": False}.get(str(text).casefold(), text)


@dataclass(frozen=True)
class Answer:
    """A solver's own word. The referee and the counter have the last one."""

    x: Vector
    status: RunStatus
    message: str
    iterations: int | None = None
    restorations: int | None = None
    restoration_steps: int | None = None
    extra: dict[str, Any] | None = None
    # A peer's own time, without our adapter's set-up and callbacks.
    seconds: float | None = None
    # The fields of a user's result that `extra` cannot hold.
    unstored: tuple[str, ...] = ()


Solve: TypeAlias = Callable[[Problem, Settings], Answer]


@dataclass(frozen=True)
class Solver:
    solve: Solve
    # Which of the problem's KINDS it takes beyond equalities.
    handles: frozenset[str] = frozenset()
    # Raises InputError for parameters that it would not take.
    check: Callable[[Settings], None] = lambda _: None
    # Called once in each worker and off the clock, for imports, compilation and first calls.
    warm_up: Callable[[], object] = lambda: None
    takes_tol: bool = True
    takes_seed: bool = False


def tiny_problem() -> Problem:
    return complete_problem(np.ones(2), 1, lambda x: float(x @ x), lambda x: x[:1] - 2)
