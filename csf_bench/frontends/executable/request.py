"""The executable's options: from the environment, then an options file, then the command line."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from itertools import pairwise
from pathlib import Path
from typing import TypeVar

from csf_bench.common.defaults import DEFAULT_REFEREE_TOL
from csf_bench.common.errors import InputError
from csf_bench.common.files.text import read_text
from csf_bench.common.words import did_you_mean, listed
from csf_bench.frontends.executable.ipopt_options import SYNONYMS, IpoptOptions, ipopt_names, is_ipopts
from csf_bench.frontends.pipeline.options import Ceilings, Options
from csf_bench.method.core.parameters import PlusParameters, Table, number

AnyTable = TypeVar("AnyTable", bound=Table)

# Pyomo sets the second, which a shell cannot.
VARIABLES = ("csf_plus_options", "csf-plus_options")
OPTION_FILE, OUTPUT_FILE = "option_file_name", "output_file"
# IPOPT reads this file unasked, so a user may rely on it.
IPOPT_FILE = "ipopt.opt"
QUOTED = r""""[^"\n]*"|'[^'\n]*'"""


@dataclass(frozen=True)
class Output(Table):
    print_level: int = number(1, "[0, inf)", "0 for no log")
    wantsol: int = number(0, "[0, inf)", "1 to write STUB.sol without -AMPL")


@dataclass(frozen=True)
class Integers(Table):
    relax_integrality: str = field(
        default="no",
        metadata={"choices": ("no", "yes"), "meaning": "yes treats integer variables as real ones"},
    )


@dataclass(frozen=True)
class Request:
    options: Options
    ipopt: IpoptOptions
    output: Output
    output_file: Path | None
    relaxes_integers: bool
    # About what was asked for and is not done.
    notices: tuple[str, ...]


def described() -> str:
    rows = [
        (one.name, one.default, one.metadata["meaning"])
        for one in (*fields(Options), *fields(Output), *fields(Integers), *fields(IpoptOptions))
        if one.metadata
    ]
    rows[1] = (
        "referee_tol",
        0.0,
        f"the bar for success; 0 means 10 tol, but at least {DEFAULT_REFEREE_TOL:g}",
    )
    rows.append((OPTION_FILE, "", "a file with NAME VALUE on each line"))
    rows.append((OUTPUT_FILE, "", "a file for the log"))
    rows += [(one.name, one.default, "a parameter of the method") for one in fields(PlusParameters)]
    return "\n".join(f"{name:26} {default!s:14} {meaning}" for name, default, meaning in rows)


def read_request(arguments: Sequence[str]) -> Request:
    """Raises InputError, which names every option that is neither ours nor IPOPT's."""
    given = dict(pair for name in VARIABLES for pair in _pairs(_words(os.environ.get(name, ""))))
    on_the_line = dict(_pairs(arguments))
    if option_file := (given | on_the_line).get(OPTION_FILE):
        given |= dict(_pairs(_words(_without_comments(read_text(Path(option_file))))))
    given |= on_the_line
    given.pop(OPTION_FILE, None)
    output_file, notices = given.pop(OUTPUT_FILE, None), _without_ignored(given)
    if not option_file and Path(IPOPT_FILE).exists():
        notices.append(f"{IPOPT_FILE} is not read; to use it, set {OPTION_FILE}={IPOPT_FILE}.")
    if os.environ.get("ipopt_options", "").strip():  # noqa: SIM112
        notices.append(f"$ipopt_options is not read; to use it, copy it to ${VARIABLES[0]}.")
    has_own_limit = "constr_viol_tol" in given
    try:
        output, ipopt = _taken(Output, given), _taken(IpoptOptions, given)
        relaxes = _taken(Integers, given).relax_integrality == "yes"
        options = Options.read(ipopt.applied_to(given), "csf-plus")
    except ValueError as error:
        raise InputError(str(error)) from None
    # A loose tol is no leave to violate the constraints, but a bar that the user sets is.
    max_violation = (
        ipopt.constr_viol_tol if has_own_limit else max(ipopt.constr_viol_tol, options.referee_tol)
    )
    ceilings = Ceilings(max_violation, ipopt.dual_inf_tol, ipopt.compl_inf_tol)
    # A model's functions are cheap, so the referee always has the last word.
    options = replace(
        options,
        referee_tol=options.referee_tol or max(10 * options.tol, DEFAULT_REFEREE_TOL),
        tol=min(options.tol, *ceilings),
        ceilings=ceilings,
        max_time=min(options.max_time, ipopt.max_cpu_time, ipopt.max_wall_time),
    )
    return Request(
        options, ipopt, output, Path(output_file) if output_file else None, relaxes, tuple(notices)
    )


def _without_ignored(given: dict[str, str]) -> list[str]:
    """Takes out IPOPT's options that mean nothing here, and gives the notice that names them."""
    known = [
        name for table in (Options, Output, Integers, IpoptOptions, PlusParameters) for name in table.names()
    ]
    others = [name for name in given if name not in known]
    if unknown := [name for name in others if not is_ipopts(name)]:
        lines = [f"unknown option {name}.{did_you_mean(name, [*known, *ipopt_names()])}" for name in unknown]
        raise InputError("\n".join([*lines, "csf-plus -= lists the options."]))
    for name in others:
        del given[name]
    return [
        f"Ignored, as only IPOPT has a use for {'them' if others[1:] else 'it'}: {listed(others)}."
    ] * bool(others)


def _taken(table: type[AnyTable], given: dict[str, str]) -> AnyTable:
    return table(**table.checked({name: given.pop(name) for name in table.names() if name in given}))


def _words(text: str) -> list[str]:
    """Not as a POSIX shell, which would take the backslashes out of a path."""
    return re.findall(rf"(?:{QUOTED}|\S)+", text)


def _without_comments(text: str) -> str:
    return re.sub(f"({QUOTED})|#.*", r"\1", text)


def _pairs(words: Sequence[str]) -> Iterator[tuple[str, str]]:
    """NAME=VALUE or NAME VALUE. Pyomo writes an empty value as NAME= with nothing after it."""
    whole = [
        f'{word}""' if re.fullmatch(r"[\w.]+=", word) and re.match(r"$|[\w.]+=", following) else word
        for word, following in pairwise([*words, ""])
    ]
    parts = (part for word in whole for part in re.split("""^([^="']*)=""", word) if part)
    for part in parts:
        if (value := next(parts, None)) is None:
            raise InputError(f"the option {part} has no value")
        # Pyomo marks the options that it would put in IPOPT's file, which may have Fortran's exponents.
        name = part.casefold().removeprefix("of_")
        yield SYNONYMS.get(name, name), re.sub(r"^([-+]?[\d.]+)[dD](?=[-+]?\d+$)", r"\1e", value.strip("\"'"))
