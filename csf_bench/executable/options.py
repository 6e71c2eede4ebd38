"""The executable's options: from the environment, then an options file, then the command line."""

import os
import re
import shlex
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields, replace
from pathlib import Path

from csf_bench.common.defaults import DEFAULT_REFEREE_TOL
from csf_bench.common.errors import InputError
from csf_bench.common.suggestions import did_you_mean
from csf_bench.files.text import read_text
from csf_bench.method.core.parameters import PlusParameters, Table, number
from csf_bench.solve.options import Options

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


@dataclass(frozen=True)
class Output(Table):
    print_level: int = number(1, "[0, inf)", "0 for no log")
    wantsol: int = number(0, "[0, inf)", "1 to write STUB.sol without -AMPL")


def described() -> str:
    rows = [
        (one.name, one.default, one.metadata["meaning"])
        for one in (*fields(Options), *fields(Output))
        if one.metadata
    ]
    rows[1] = (
        "referee_tol",
        0.0,
        f"the bar for success; 0 means 10 tol, but at least {DEFAULT_REFEREE_TOL:g}",
    )
    rows.append((FILE_OPTION, "", "a file with NAME VALUE on each line"))
    rows += [(one.name, one.default, "a parameter of the method") for one in fields(PlusParameters)]
    return "\n".join(f"{name:18} {default!s:14} {meaning}" for name, default, meaning in rows)


def read_options(arguments: Iterable[str]) -> tuple[Options, Output]:
    given = dict(pair for name in VARIABLES for pair in _pairs(_words(os.environ.get(name, ""))))
    on_the_line = dict(_pairs(arguments))
    if file := (given | on_the_line).get(FILE_OPTION):
        given |= dict(_pairs(_words(re.sub("#.*", "", read_text(Path(file))))))
    given |= on_the_line
    given.pop(FILE_OPTION, None)
    known = [*Options.names(), *Output.names(), *PlusParameters.names()]
    if unknown := [name for name in given if name not in known]:
        raise InputError(f"unknown option {unknown[0]}.{did_you_mean(unknown[0], known)} -= lists them.")
    try:
        output = Output(**Output.checked({name: given.pop(name) for name in Output.names() if name in given}))
        options = Options.read(given, "csf-plus")
    except ValueError as error:
        raise InputError(str(error)) from None
    # A model's functions are cheap, so the referee always has the last word.
    return replace(
        options, referee_tol=options.referee_tol or max(10 * options.tol, DEFAULT_REFEREE_TOL)
    ), output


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
