"""`csf_bench.run`: the benchmark from Python."""

import os
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from csf_bench.bench.plan import Request, plan
from csf_bench.bench.runner import Execution, execute
from csf_bench.common.defaults import DEFAULT_MAX_ITER, DEFAULT_REFEREE_TOL, DEFAULT_TIMEOUT, DEFAULT_TOL
from csf_bench.common.errors import InputError
from csf_bench.records.record import FIELDS
from csf_bench.sources.reformulate import Formulation

Names: TypeAlias = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]
NoiseLevel: TypeAlias = str | float | Mapping[str, Any]


def run(
    problems: Names = "@paper",
    solver: Names = "csf",
    hessian: str | Iterable[str] = (),
    *,
    source: str = "auto",
    tol: float = DEFAULT_TOL,
    max_iter: int = DEFAULT_MAX_ITER,
    parameters: Mapping[str, Any] | None = None,
    reformulate: str | None = None,
    scale_objective: float = 1.0,
    scale_constraints: float = 1.0,
    starts: int = 0,
    seed: int = 0,
    jobs: int = 1,
    timeout: float = DEFAULT_TIMEOUT,
    out: str | os.PathLike[str] | None = None,
    replace: bool = False,
    scheduler: str | None = None,
    referee_tol: float = DEFAULT_REFEREE_TOL,
    check_derivatives: bool = True,
    sweep: Mapping[str, Iterable[Any]] | None = None,
    force: bool = False,
    tighten: bool = True,
    budget: int | str | None = None,
    history: bool = False,
    noise: NoiseLevel | Iterable[NoiseLevel] = (),
    repeats: int | None = None,
    derivatives: bool = True,
) -> pd.DataFrame:
    """The records of `csf-bench run`, one row each. The arguments are its options; `parameters` is --set.

    Problems, solvers and Hessians are lists, or comma-separated text. Bad input raises ValueError.
    """
    request = Request(
        problems=_listed(problems),
        solvers=_listed(solver),
        hessians=_listed(hessian),
        source=source,
        formulation=Formulation.named(reformulate, scale_objective, scale_constraints),
        starts=starts,
        seed=seed,
        tol=tol,
        max_iter=max_iter,
        settings=parameters or {},
        timeout=timeout,
        referee_tol=referee_tol,
        sweeps=sweep or {},
        check_derivatives=check_derivatives,
        tighten=tighten,
        budget=budget,
        history=history,
        noise=[noise] if isinstance(noise, str | float | int | Mapping) else list(noise or ()),
        repeats=repeats,
        derivatives=derivatives,
    )
    if history and out is None:
        raise InputError("history needs out, the folder in which it is stored")
    execution = Execution(jobs, None if out is None else Path(out), replace, scheduler, force=force)
    results = execute(plan(request, _notify), execution, _notify)
    return pd.DataFrame([result.record for result in results], columns=FIELDS)


def _listed(names: Names) -> list[str]:
    return [os.fspath(name) for name in ([names] if isinstance(names, str | os.PathLike) else names)]


def _notify(message: str) -> None:
    print(message, file=sys.stderr)
