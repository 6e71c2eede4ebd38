"""In a worker: loads a user's code, and says what it reads and whether that has changed."""

import warnings
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from csf_bench.bench.task import Task
from csf_bench.bench.workers import isolation
from csf_bench.bench.workers.process import Link
from csf_bench.bench.workers.reaper import start_reaper
from csf_bench.common.errors import InputError, Transient
from csf_bench.solve.driver import Algorithm3
from csf_bench.solvers.registry import SolverSpec
from csf_bench.sources.model import ProblemSpec
from csf_bench.usercode.loading import Origin, UserCode, load_user_code
from csf_bench.usercode.namespace import forget_user_modules
from csf_bench.usercode.option_names import option_names, passes_options_out_of_sight
from csf_bench.usercode.source import digest
from csf_bench.usercode.usage import Used


def readable_options(_: Link, spec: ProblemSpec | SolverSpec) -> frozenset[str] | InputError | None:
    """The names by which a solver's code could read an option; None if some of that code is out of sight."""
    try:
        with warnings.catch_warnings(action="ignore"):
            sources = list(_load(spec).namespace.sources.values())
    except InputError as error:
        return error
    if isinstance(spec, ProblemSpec) or spec.user_object:
        return None
    if isinstance(getattr(_load(spec).module, spec.function, None), Algorithm3):
        return None
    if sources and not any(map(passes_options_out_of_sight, sources)):
        return option_names(sources, spec.function)
    return None


def first_change(_: Link, spec: ProblemSpec | SolverSpec, used: Used) -> str | None:
    with warnings.catch_warnings(action="ignore"):
        return _load(spec).first_change(used)


def load_as_planned(spec: ProblemSpec | SolverSpec) -> None:
    """A file may have been edited since the plan was made, and another machine may have another copy."""
    source = _load(spec).namespace.sources.get(Path(spec.path or ""))
    if source is not None and digest(source.encode()) != spec.fingerprint:
        raise Transient(f"the code of {spec.label} is not what was planned")


def loaded_code(task: Task) -> Iterator[tuple[str, UserCode]]:
    """The user's parts of a run that this process has loaded, each with its role."""
    for role, spec in task.user_code.items():
        if code := _loaded.get(spec.origin):
            yield role, code


_loaded: dict[Origin, UserCode] = {}


def _load(spec: ProblemSpec | SolverSpec) -> UserCode:
    if isolation.is_worker:
        _prepare_process()
    code = _loaded[spec.origin] = load_user_code(*spec.origin)
    return code


@cache
def _prepare_process() -> None:
    start_reaper()
    forget_user_modules()
    forget_user_code()


def forget_user_code() -> None:
    _loaded.clear()
    load_user_code.cache_clear()
