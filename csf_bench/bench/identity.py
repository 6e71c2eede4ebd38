"""In a worker: loads a user's code, and says what it is."""

import warnings
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from csf_bench.bench.process import Link
from csf_bench.bench.reaper import start_reaper
from csf_bench.common.errors import InputError
from csf_bench.files.namespace import forget_user_modules
from csf_bench.files.option_names import option_names
from csf_bench.files.user_code import UserCode, load_user_code


@dataclass(frozen=True)
class Identity:
    fingerprint: str
    # The names by which its code could read an option; None if that code is out of sight.
    option_names: frozenset[str] | None


def identify(_: Link, path: Path, module: str, function: str) -> Identity | InputError:
    """`function` is that of a solver, and empty for a problem."""
    try:
        with warnings.catch_warnings(action="ignore"):
            inventory = _load(path, module).inventory
    except InputError as error:
        return error
    sources = inventory.sources.values() if function else ()
    return Identity(inventory.fingerprint(), option_names(sources, function) if sources else None)


def load_as_planned(label: str, fingerprint: str, path: Path, module: str) -> None:
    """A file may have been edited since the plan was made, and another machine may have another copy."""
    code = _load(path, module)
    if code.inventory.fingerprint() != fingerprint and not code.builds_itself:
        raise RuntimeError(f"the code of {label}, or a library that it imports, is not what was planned")


def _load(path: Path, module: str) -> UserCode:
    _prepare_process()
    return load_user_code(path, module)


@cache
def _prepare_process() -> None:
    start_reaper()
    forget_user_modules()
    load_user_code.cache_clear()
