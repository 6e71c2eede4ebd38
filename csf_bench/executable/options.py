"""The executable's options: from the environment, then an options file, then the command line."""

import os
import re
import shlex
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, fields
from math import inf
from pathlib import Path
from typing import Any

from csf_bench.common.defaults import DEFAULT_MAX_ITER, DEFAULT_REFEREE_TOL, DEFAULT_TOL
from csf_bench.common.errors import InputError
from csf_bench.common.suggestions import did_you_mean
from csf_bench.files.text import read_text
from csf_bench.method.core.hessians import HESSIANS
from csf_bench.method.core.parameters import PlusParameters

# Pyomo sets the second, which a shell cannot.
VARIABLES = ("csf_plus_options", "csf-plus_options")
# What scripts that were written for other solvers say.
OTHER_NAMES = {
    "maxit": "max_iter",
    "outlev": "print_level",
    "max_cpu_time": "max_time",
    "max_wall_time": "max_time",
}
FILE_OPTION = "option_file_name"


def _option(default: Any, meaning: str) -> Any:
    return field(default=default, metadata={"meaning": meaning})


@dataclass(frozen=True)
class Options:
    tol: float = _option(DEFAULT_TOL, "the tolerance of feasibility and stationarity")
    referee_tol: float = _option(
        0.0, f"the bar for success; 0 means 10 tol, but at least {DEFAULT_REFEREE_TOL:g}"
    )
    max_iter: int = _option(DEFAULT_MAX_ITER, "the limit of iterations")
    max_time: float = _option(inf, "the limit of seconds")
    hessian: str = _option("exact", ", ".join(HESSIANS))
    print_level: int = _option(1, "0 for no log")
    wantsol: int = _option(0, "1 to write STUB.sol without -AMPL")
    parameters: dict[str, str] = field(default_factory=dict)

    @property
    def bar(self) -> float:
        return self.referee_tol or max(10 * self.tol, DEFAULT_REFEREE_TOL)


_OWN = {option.name: option for option in fields(Options) if option.metadata}


def described() -> str:
    rows = [(name, option.default, option.metadata["meaning"]) for name, option in _OWN.items()]
    rows.append((FILE_OPTION, "", "a file with NAME VALUE on each line"))
    rows += [(one.name, one.default, "a parameter of the method") for one in fields(PlusParameters)]
    return "\n".join(f"{name:18} {default!s:14} {meaning}" for name, default, meaning in rows)


def read_options(arguments: Iterable[str]) -> Options:
    given = dict(pair for name in VARIABLES for pair in _pairs(_words(os.environ.get(name, ""))))
    on_the_line = dict(_pairs(arguments))
    if file := (given | on_the_line).get(FILE_OPTION):
        given |= dict(_pairs(_words(re.sub("#.*", "", read_text(Path(file))))))
    given |= on_the_line
    given.pop(FILE_OPTION, None)
    known = [*_OWN, *PlusParameters.names()]
    if unknown := [name for name in given if name not in known]:
        raise InputError(f"unknown option {unknown[0]}.{did_you_mean(unknown[0], known)} -= lists them.")
    parameters = {name: value for name, value in given.items() if name not in _OWN}
    try:
        PlusParameters.from_settings(parameters)
    except ValueError as error:
        raise InputError(str(error)) from None
    own = {name: _checked(name, value) for name, value in given.items() if name in _OWN}
    return Options(**own, parameters=parameters)


def _words(text: str) -> list[str]:
    try:
        # Not as a POSIX shell, which would take the backslashes out of a path.
        return shlex.split(re.sub(r"\s*=\s*", " ", text), posix=False)
    except ValueError as error:
        raise InputError(f"the options {text!r} cannot be read: {error}") from None


def _pairs(words: Iterable[str]) -> Iterator[tuple[str, str]]:
    """NAME=VALUE or NAME VALUE."""
    parts = (part for word in words for part in word.split("=", 1) if part)
    for part in parts:
        if (value := next(parts, None)) is None:
            raise InputError(f"the option {part} has no value")
        yield OTHER_NAMES.get(part.casefold(), part.casefold()), value.strip("\"'")


def _checked(name: str, text: str) -> Any:
    if name == "hessian":
        if text.casefold() not in HESSIANS:
            raise InputError(f"hessian must be one of {', '.join(HESSIANS)}, not {text!r}")
        return text.casefold()
    is_whole = isinstance(_OWN[name].default, int)
    try:
        number = float(text)
    except ValueError:
        number = -1.0
    if not (0 < number < inf if name == "tol" else number >= 0) or (is_whole and not number.is_integer()):
        kind = "whole number from 0 up" if is_whole else "positive number"
        raise InputError(f"{name} must be a {kind}, not {text!r}")
    return int(number) if is_whole else number
