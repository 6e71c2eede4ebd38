"""`csf_bench.load` and `csf_bench.judge`, and a Problem as `run` takes it."""

import os
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, get_args

import numpy as np

from csf_bench.common.defaults import DEFAULT_REFEREE_TOL
from csf_bench.common.errors import InputError
from csf_bench.common.statuses import RunStatus
from csf_bench.problem import FUNCTIONS, VECTORS, Problem
from csf_bench.referee import verdict
from csf_bench.sources.loading import LoadedProblem, load_problem
from csf_bench.sources.names import resolve_problems
from csf_bench.sources.spec import ProblemSpec
from csf_bench.sources.user_problem import is_problem, portable
from csf_bench.sources.usercode.objects import UserObject
from csf_bench.sources.usercode.source import file_digest
from csf_bench.sources.usercode.surroundings import callers_process_kept


def load(name: Any, source: str = "auto") -> Problem:
    """One problem: by any name that `--problems` takes, or any object that `run` takes.

    A model that maximises comes with −f.
    """
    if isinstance(name, str | os.PathLike):
        spec, *others = resolve_problems([os.fspath(name)], source)
        if others:
            raise InputError(f"{name} is {1 + len(others)} problems, and load takes one")
    else:
        spec = spec_of(name, None, 1)
    with callers_process_kept():
        loaded = load_problem(spec)
    for notice in loaded.notices:
        print(notice, file=sys.stderr)
    functions: dict[str, Any] = {name: _Function(spec, name, loaded) for name in FUNCTIONS}
    return replace(
        loaded.problem, **functions, **{name: getattr(loaded.problem, name).copy() for name in VECTORS}
    )


def judge(
    problem: Any, x: Any, referee_tol: float = DEFAULT_REFEREE_TOL, *, claim: str | None = None
) -> verdict.Verdict:
    """The referee's verdict on x, as a run would get it. `claim` is the status that its solver gave."""
    if claim is not None and claim not in get_args(RunStatus):
        raise InputError(f"claim must be a status, such as infeasible or unbounded; not {claim!r:.60}")
    problem = problem if isinstance(problem, Problem) else load(problem)
    try:
        point = np.array(x, dtype=float).ravel()
    except (TypeError, ValueError):
        raise InputError(f"x must be {problem.n} numbers, not {x!r:.60}") from None
    if point.size != problem.n:
        raise InputError(f"x has {point.size} entries, and the problem has {problem.n} variables")
    if not 0 < referee_tol < np.inf:
        raise InputError("referee_tol must be a positive number")
    names = own.loaded.names if (own := _as_loaded(problem)) else None
    judged = verdict.judge if own and not own.spec.path else verdict.judge_warily
    return judged(problem, point, referee_tol, names=names, status=claim)


def spec_of(problem: Any, label: str | None, number: int) -> ProblemSpec:
    """A named problem from `load` keeps its name, unless it has been changed or is given another."""
    if not is_problem(problem):
        raise InputError(
            "a problem is a name or a csf_bench.Problem, a Pyomo model, a CasADi Opti, or an object with "
            f"x0 and residuals; not {problem!r:.60}"
        )
    own = _as_loaded(problem) if isinstance(problem, Problem) else None
    if own and label is None and not own.spec.user_object:
        return own.spec
    label = label or f"problem{number}"
    user_object = (own and own.spec.user_object) or UserObject(portable(problem))
    return ProblemSpec(
        label, "python", label, path=Path.cwd(), fingerprint=user_object.fingerprint, user_object=user_object
    )


@dataclass(frozen=True, eq=False, repr=False)
class _Function:
    """One of a loaded problem's. It may be compiled, so a worker gets it by loading the problem again."""

    spec: ProblemSpec
    name: str
    loaded: LoadedProblem

    def __call__(self, *arguments: Any) -> Any:
        return getattr(self.loaded.problem, self.name)(*(np.array(one, dtype=float) for one in arguments))

    def __reduce__(self) -> tuple[Callable[..., Any], tuple[Any, ...]]:
        return _function_again, (self.spec, self.name)

    def __repr__(self) -> str:
        return f"<{self.name} of {self.spec.label}>"


def _function_again(spec: ProblemSpec, name: str) -> _Function:
    return _Function(spec, name, _loaded_again(spec))


@lru_cache(maxsize=2)
def _loaded_again(spec: ProblemSpec) -> LoadedProblem:
    if spec.path and not spec.user_object and file_digest(spec.path) != spec.fingerprint:
        raise InputError(f"{spec.label} has changed since it was loaded; load it again")
    return load_problem(spec)


def _as_loaded(problem: Problem) -> _Function | None:
    """One of its functions, if it is just as `load` gave it."""
    if not isinstance(first := problem.objective, _Function):
        return None
    functions = [getattr(problem, name) for name in FUNCTIONS]
    is_same = all(isinstance(one, _Function) and one.loaded is first.loaded for one in functions) and all(
        np.array_equal(getattr(problem, name), getattr(first.loaded.problem, name)) for name in VECTORS
    )
    return first if is_same else None
