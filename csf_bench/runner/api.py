"""`csf_bench.run`: the benchmark from Python."""

import os
from collections.abc import Callable, Iterable, Mapping, Set
from inspect import signature
from numbers import Number
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from csf_bench.common.errors import InputError
from csf_bench.problem import Problem
from csf_bench.records.frames import frame_of, notify
from csf_bench.records.own_paths import PathNames, own_paths, without_own_paths
from csf_bench.records.schema import OPTIONS
from csf_bench.runner.adapters.registry import SolverSpec, resolve_solver, solver_of, with_label
from csf_bench.runner.execution import Execution, execute
from csf_bench.runner.plan import Request
from csf_bench.runner.stored_plan import tasks_of_command
from csf_bench.sources.api import load, spec_of
from csf_bench.sources.spec import ProblemSpec
from csf_bench.sources.user_problem import is_problem

Name: TypeAlias = str | os.PathLike[str]
# The last stands for a Pyomo model, a CasADi Opti, and an object with the names of a problem file.
OneProblem: TypeAlias = Name | Problem | Any
OneSolver: TypeAlias = Name | Callable[..., Any]
NoiseLevel: TypeAlias = str | float | Mapping[str, Any]


def run(
    problems: OneProblem | Iterable[OneProblem] | Mapping[str, OneProblem] | None = None,
    solver: OneSolver | Iterable[OneSolver] | Mapping[str, OneSolver] | None = None,
    hessian: str | Iterable[str] = (),
    *,
    source: str | None = None,
    tol: float | None = None,
    max_iter: int | None = None,
    parameters: Mapping[str, Any] | None = None,
    reformulate: str | None = None,
    scale_objective: float | None = None,
    scale_constraints: float | None = None,
    starts: int | None = None,
    seed: int | None = None,
    jobs: int = 1,
    timeout: float | None = None,
    out: str | os.PathLike[str] | None = None,
    replace: bool = False,
    scheduler: str | None = None,
    referee_tol: float | None = None,
    check_derivatives: bool = True,
    sweep: Mapping[str, Iterable[Any]] | None = None,
    force: bool = False,
    tighten: bool | None = None,
    budget: int | str | None = None,
    history: bool = False,
    noise: NoiseLevel | Iterable[NoiseLevel] = (),
    repeats: int | None = None,
    derivatives: bool | None = None,
    in_process: bool = False,
    rerun: str | None = None,
    alter: str | None = None,
) -> pd.DataFrame:
    """The records of `csf-bench run`, one row each. The arguments are its options; `parameters` is --set.

    Problems and solvers are names, comma-separated text, Problems and functions; lists of these; or
    dicts of them by label. They default to @paper and csf, and any other None is the command's default.
    Bad input raises ValueError.
    """
    arguments = dict(locals())
    request = Request(
        problems=None if problems is None else _problems(problems, source or "auto"),
        solvers=None if solver is None else _solvers(solver),
        hessians=[hessian] if isinstance(hessian, str) else list(hessian),
        options={name: arguments[name] for name in OPTIONS if arguments[name] is not None},
        settings=parameters or {},
        sweeps=sweep or {},
        scale_objective=scale_objective,
        scale_constraints=scale_constraints,
        alter=alter,
        starts=starts,
        repeats=repeats,
        noise=[noise] if isinstance(noise, str | float | int | Mapping) else list(noise or ()),
        check_derivatives=check_derivatives,
        history=history,
    )
    if history and out is None:
        raise InputError("history needs out, the folder in which it is stored")
    folder, call = None if out is None else Path(out), _as_called(arguments)
    execution = Execution(
        jobs, folder, replace, scheduler, force=force, in_process=in_process, rerun=rerun, command=call
    )
    results = execute(tasks_of_command(request, execution, notify), execution, notify)
    return frame_of((result.record for result in results), folder)


def _as_called(arguments: Mapping[str, Any]) -> str:
    """The call that repeats this one. A function or a Problem can only be named."""

    def shown(value: Any, beside: Set[PathNames] = frozenset()) -> str:
        if isinstance(value, str | os.PathLike):
            return repr(without_own_paths(os.fspath(value), beside))
        if isinstance(value, Mapping):
            paths = own_paths(map(str, value.values()))
            entries = (f"{shown(key)}: {shown(entry, paths)}" for key, entry in value.items())
            return "{" + ", ".join(entries) + "}"
        if isinstance(value, list | tuple):
            paths = own_paths(map(str, value))
            return f"[{', '.join(shown(entry, paths) for entry in value)}]"
        return str(value) if isinstance(value, Number | None) else f"<{_name_of(value)}>"

    defaults = {name: shown(one.default) for name, one in signature(run).parameters.items()}
    given = {name: shown(value) for name, value in arguments.items() if name != "scheduler"}
    changed = [f"{name}={text}" for name, text in given.items() if text != defaults[name]]
    return f"csf_bench.run({', '.join(changed)})"


def _labelled(given: Any) -> list[tuple[str | None, Any]]:
    if isinstance(given, Mapping):
        if not all(isinstance(label, str) and label.strip() for label in given):
            raise InputError("a label must be text that is not empty")
        return [(" ".join(label.split()), value) for label, value in given.items()]
    is_one = isinstance(given, str | os.PathLike) or is_problem(given) or not isinstance(given, Iterable)
    return [(None, value) for value in ([given] if is_one else given)]


def _problems(given: Any, source: str) -> list[str | ProblemSpec]:
    found: list[str | ProblemSpec] = []
    for number, (label, value) in enumerate(_labelled(given), start=1):
        if isinstance(value, str | os.PathLike):
            found.append(spec_of(load(value, source), label, number) if label else os.fspath(value))
        else:
            found.append(spec_of(value, label, number))
    return found


def _solvers(given: Any) -> list[str | SolverSpec]:
    found: list[str | SolverSpec] = []
    for label, value in _labelled(given):
        if isinstance(value, str | os.PathLike):
            found.append(with_label(resolve_solver(os.fspath(value)), label) if label else os.fspath(value))
        elif callable(value):
            found.append(solver_of(value, label or _name_of(value)))
        else:
            raise InputError(f"a solver is a name or a function, not {value!r:.60}")
    return found


def _name_of(function: Any) -> str:
    """A partial has the name of its function, and any other object that of its class."""
    function = getattr(function, "func", function)
    return str(getattr(function, "__name__", type(function).__name__)).strip("<>")
