"""A .nl file as a Problem. POUNCE's reader evaluates the functions and their exact, sparse derivatives."""

import os
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from pathlib import Path
from typing import Any

import numpy as np

from csf_bench.common.arrays import assembler
from csf_bench.common.errors import InputError, Unsupported
from csf_bench.common.files.text import decode_lines, read_bytes
from csf_bench.common.limits import NL_LIMIT
from csf_bench.common.names import Names
from csf_bench.common.words import plain_line
from csf_bench.problem import Problem, Vector
from csf_bench.sources.ampl.binary import COUNTED_OPERATORS
from csf_bench.sources.ampl.nl_file import NlFile, read_nl_file

# The reader's stand-in for no limit.
INFINITE = 1e19

EXTENSION = "pounce._pounce"

SQUARE_ROOT, POWER_OPERATORS = "o39", ("o5", "o76")
NEARLY_HALF = "n0.5000000000000001"
PLUS_A_LITTLE = "o0\nn1e-100\n"
# The operators with two operands, and with three. The others that are not counted have one.
_BINARY = {*range(7), *range(20, 25), 28, 29, 30, 48, *range(55, 59), 62, 63, *range(66, 70), 73, 76, 78}
_TERNARY = {35, 65, 72}


@dataclass(frozen=True)
class AmplModel:
    file: NlFile
    # It minimises −f where the model maximises f.
    problem: Problem
    maximises: bool
    names: Names
    notices: tuple[str, ...] = ()

    @property
    def sign(self) -> float:
        """It turns the problem's objective into the model's."""
        return -1.0 if self.maximises else 1.0


def read_model(path: Path) -> AmplModel:
    """Raises Unsupported, with the cause, for a file that cannot be used."""
    file = read_nl_file(path)
    return model_of(file, _names(path.with_suffix(".col")), _names(path.with_suffix(".row")))


def model_of(file: NlFile, variables: list[str], rows: list[str]) -> AmplModel:
    """The names of the rows go on with the objectives. Names that are too few are not used."""
    parse_nl_text = _native_parser()
    try:
        native = parse_nl_text(text := file.text())
        steep = with_steep_roots(text)
        with_roots = parse_nl_text(steep) if steep else None
    except ValueError as error:
        cause = str(error).removeprefix("parse_nl_text: ")
        fault = "cannot be read" if re.search("support|deep|nest", cause) else "is truncated or damaged"
        raise Unsupported(f"it {fault}: {cause}") from None
    names = Names(
        variables[: native.n] if len(variables) >= native.n else [],
        rows[: native.m] if len(rows) >= native.m else [],
        "lower" if native.minimize else "higher",
    )
    notices: tuple[str, ...] = ()
    if (count := file.header.objectives) > 1:
        first = rows[native.m :] or ["O0 in the file"]
        sense = "minimised" if native.minimize else "maximised"
        notices = (f"of its {count} objectives the first, {first[0]}, is {sense}",)
    return AmplModel(file, _problem(native, with_roots), not native.minimize, names, notices)


def _names(path: Path) -> list[str]:
    with suppress(InputError):
        lines = decode_lines(read_bytes(path, NL_LIMIT), path).split("\n")
        return [plain_line(line, 200) for line in lines if line.strip()]
    return []


def _indices(pattern: Any) -> list[Any]:
    return [np.array(part, dtype=np.intp) for part in pattern]


def _problem(native: Any, with_roots: Any) -> Problem:
    n, m = native.n, native.m
    rows, columns = _indices(native.jacobianstructure())
    jacobian = assembler(rows, columns, np.arange(rows.size), (m, n))
    rows, columns = _indices(native.hessianstructure())
    mirrored = np.flatnonzero(rows != columns)
    hessian = assembler(
        np.append(rows, columns[mirrored]),
        np.append(columns, rows[mirrored]),
        np.append(np.arange(rows.size), mirrored),
        (n, n),
    )

    def limits(values: Any, outwards: int) -> Vector:
        return np.where(outwards * np.asarray(values) >= INFINITE, outwards * np.inf, values)

    def slopes(name: str) -> Callable[[Vector], Vector]:
        if with_roots is None:
            return getattr(native, name)
        usual, steep = getattr(native, name), getattr(with_roots, name)
        return lambda x: np.where(np.isfinite(values := steep(x)), usual(x), values)

    entries = slopes("jacobian")
    return Problem(
        x0=np.array(native.x0, dtype=float),
        m=m,
        objective=native.objective,
        constraints=native.constraints,
        gradient=slopes("gradient"),
        jacobian=lambda x: jacobian(entries(x)),
        hessian=lambda x, y: hessian(native.hessian(x, y)),
        lower=limits(native.x_l, -1),
        upper=limits(native.x_u, 1),
        constraint_lower=limits(native.g_l, -1),
        constraint_upper=limits(native.g_u, 1),
    )


def _native_parser() -> Callable[[str], Any]:
    """POUNCE's compiled reader, loaded alone if it can be: the package would take a third of our start-up."""
    # Its threads would make times depend on the cores, and hang a worker that is forked later.
    os.environ["POUNCE_NL_PARALLEL_EVAL"] = "0"
    if EXTENSION not in sys.modules and (package := find_spec("pounce")):
        spec = PathFinder.find_spec(EXTENSION, package.submodule_search_locations)
        if spec and spec.loader:
            spec.loader.exec_module(extension := module_from_spec(spec))
            sys.modules[EXTENSION] = extension
    return import_module(EXTENSION).parse_nl_text


def with_steep_roots(text: str) -> str | None:
    """A copy of a model's text that shows where a root has an infinite slope; None if it has no root.

    At the edge of a root's domain POUNCE's reader gives the slope 0: for √x by a special case, and for
    x^0.3·y^0.7 because it skips a factor whose partner is 0. In the copy no power is ½, and no root 0.
    """
    lines = text.split("\n")
    changed = lines.copy()
    # Backwards, so that of two roots that end together the inner one gets its exponent first.
    for place in reversed(
        [place for place, line in enumerate(lines) if line == SQUARE_ROOT or line in POWER_OPERATORS]
    ):
        end = _end_of_expression(lines, place + 1)
        if lines[place] == SQUARE_ROOT:
            changed[place] = PLUS_A_LITTLE + POWER_OPERATORS[0]
            changed[end - 1] += f"\n{NEARLY_HALF}"
        elif lines[end][0] in "ov" or 0 < float(lines[end][1:]) < 1:
            changed[place] = PLUS_A_LITTLE + lines[place]
            if lines[end][0] == "n" and float(lines[end][1:]) == 0.5:
                changed[end] = changed[end].replace(lines[end], NEARLY_HALF, 1)
    return None if changed == lines else "\n".join(changed)


def _end_of_expression(lines: list[str], place: int) -> int:
    """The first line after the expression that begins here."""
    wanted = 1
    while wanted:
        line, place, wanted = lines[place], place + 1, wanted - 1
        if line[0] == "o" and (operator := int(line[1:])) in COUNTED_OPERATORS:
            place, wanted = place + 1, wanted + int(lines[place])
        elif line[0] == "o":
            wanted += 3 if operator in _TERNARY else 2 if operator in _BINARY else 1
    return place
