"""A .nl file as plain text, once it is known to be whole and to hold a smooth model."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from csf_bench.common.errors import InputError, Unsupported
from csf_bench.common.files.text import decode_lines, read_bytes
from csf_bench.common.limits import NL_LIMIT
from csf_bench.common.words import counted
from csf_bench.problem import Vector
from csf_bench.sources.ampl.binary import body_as_text
from csf_bench.sources.ampl.header import DISCRETE_LINE, LINES, Header, read_header

# The operators that the reader lacks. None of them is smooth.
_OPERATORS = {
    4: "mod",
    6: "less",
    13: "floor",
    14: "ceil",
    55: "div",
    56: "precision",
    57: "round",
    58: "trunc",
    59: "count",
    60: "numberof",
    64: "a piecewise-linear term",
}


@dataclass(frozen=True)
class NlFile:
    header: Header
    # All that follows the header, without comments or blank lines.
    body: str
    header_lines: tuple[str, ...]

    def text(self, start: Iterable[float] | None = None) -> str:
        """With the integer variables relaxed, and with this start in place of its own."""
        lines, body = list(self.header_lines), self.body
        lines[0], lines[DISCRETE_LINE] = "g" + lines[0][1:], " 0 0 0 0 0"
        if start is not None:
            rows = [f"{index} {float(value)!r}\n" for index, value in enumerate(start)]
            body = re.sub(r"(?m)^x\d+\n(?:\d.*\n)*", "", body)
            body = re.sub(r"(?m)^(?=[rb]$)", f"x{len(rows)}\n{''.join(rows)}", body, count=1)
        return "\n".join([*lines, body])

    def duals(self) -> Vector:
        """The starting values of the constraints' duals."""
        return self._values(r"d\d+", np.zeros(self.header.m))

    def suffix(
        self, name: str, owner: Literal["variables", "constraints", "objectives"], default: float
    ) -> Vector:
        kind = ["variables", "constraints", "objectives"].index(owner)
        size = (self.header.n, self.header.m, max(1, self.header.objectives))[kind]
        # 4 is added for a suffix of real numbers.
        return self._values(rf"S[{kind}{kind + 4}] \d+ {re.escape(name)}", np.full(size, default))

    def _values(self, heading: str, values: Vector) -> Vector:
        for segment in re.findall(rf"(?m)^{heading}\n((?:\d.*\n)*)", self.body):
            try:
                for index, value in map(str.split, segment.splitlines()):
                    values[int(index)] = float(value)
            except (ValueError, IndexError):
                raise Unsupported("its starting duals or suffixes are damaged") from None
        return values


def read_nl_file(path: Path) -> NlFile:
    """Raises Unsupported, with the cause, for a file that cannot be used."""
    try:
        return parse_nl_file(read_bytes(path, NL_LIMIT), path)
    except InputError as error:
        raise Unsupported(str(error)) from None


def parse_nl_file(data: bytes, path: Path) -> NlFile:
    is_binary = re.match(rb"b\d*\s", data) is not None
    text = data.decode("latin-1") if is_binary else decode_lines(data, path).lstrip()
    lines = text.split("\n", LINES)
    header = read_header(lines)
    _refuse_what_is_not_smooth(header)
    body = body_as_text(lines[-1].encode("latin-1"), header) if is_binary else lines[-1]
    # A number that has been cut short is still a number, unless a comment follows it.
    may_be_cut = bool(re.fullmatch(r"[^#]*[^#\s]", body.rpartition("\n")[2]))
    body = _bare(body)
    _refuse_incomplete(header, body)
    if may_be_cut:
        raise InputError(
            "its last line has no line end, so it may have been cut short; if it is whole, add one"
        )
    _refuse_in_body(body)
    header_lines = tuple(line.partition("#")[0].rstrip() for line in lines[:LINES])
    return NlFile(header, body, header_lines)


def _bare(body: str) -> str:
    lines = body.split("\n")
    if "#" in body:
        lines = [line.partition("#")[0] for line in lines]
    return "\n".join([*filter(None, map(str.strip, lines)), ""])


def _refuse_what_is_not_smooth(header: Header) -> None:
    for count, thing in (
        (header.complementarities, "complementarity constraint"),
        (header.logical, "logical constraint"),
        (header.functions, "imported function"),
    ):
        if count:
            raise Unsupported(f"it has {counted(count, thing)}, which csf-bench does not take")
    if header.n < 1:
        raise Unsupported("it has no variables")


def _refuse_incomplete(header: Header, body: str) -> None:
    """A file that is cut between two segments would read as another model."""
    segments = re.findall(r"\n([COrbJG])\d* ?(\d*)", "\n" + body)

    def number(letter: str) -> int:
        return sum(int(size or 0) if letter in "JG" else 1 for found, size in segments if found == letter)

    for letter, expected, things in (
        ("C", header.m, "constraints"),
        ("O", header.objectives, "objectives"),
        ("r", min(header.m, 1), "tables of the constraints' limits"),
        ("b", 1, "tables of bounds"),
        ("J", header.jacobian_entries, "entries of the Jacobian"),
        ("G", header.gradient_entries, "entries of the gradient"),
    ):
        if number(letter) < expected:
            raise Unsupported(f"it is truncated: it has {number(letter)} of its {expected} {things}")
    if header.n > body.count("\n"):
        raise Unsupported(f"it is truncated: it is too short for {header.n} variables")


def _refuse_in_body(body: str) -> None:
    if found := re.search(rf"\no({'|'.join(map(str, _OPERATORS))})\n", body):
        raise Unsupported(f"it uses {_OPERATORS[int(found[1])]}, which is not smooth")
    if re.search(r"(?m)^S\d+ [1-9]\d* sos(no)?$", body):
        raise Unsupported("it has special ordered sets, which csf-bench does not take")
