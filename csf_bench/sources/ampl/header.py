"""The ten lines that begin a .nl file, which are text in both of its forms."""

import re
from dataclasses import dataclass

from csf_bench.common.errors import Unsupported

LINES = 10
# The line that counts the integer variables.
DISCRETE_LINE = 6


@dataclass(frozen=True)
class Header:
    # What AMPL wants back in the .sol file.
    options: tuple[str, ...]
    bound_tolerance: str | None
    n: int
    m: int
    objectives: int
    equalities: int
    logical: int
    complementarities: int
    functions: int
    is_big_endian: bool
    integers: int
    jacobian_entries: int
    gradient_entries: int


def read_header(lines: list[str]) -> Header:
    first, *rows = (line.partition("#")[0].split() for line in lines[:LINES] or [""])
    if not (first and re.fullmatch(r"[gb]\d*", first[0])):
        raise Unsupported("it is not a .nl file, which begins with g or b")
    if len(lines) <= LINES:
        raise Unsupported("it is truncated within its header")
    try:
        # A writer may leave out the last numbers of a line.
        sizes, nonlinear, _, _, kinds, discrete, entries, *_ = ([*map(int, row), *[0] * 6] for row in rows)
    except ValueError:
        raise Unsupported("its header is damaged") from None
    count = int(first[0][1:] or 0)
    options, rest = tuple(first[1 : count + 1]), first[count + 1 :]
    return Header(
        options=options,
        bound_tolerance=rest[0] if rest and options[1:2] == ("3",) else None,
        n=sizes[0],
        m=sizes[1],
        objectives=sizes[2],
        equalities=sizes[4],
        logical=sizes[5],
        complementarities=nonlinear[2] + nonlinear[3],
        functions=kinds[1],
        is_big_endian=kinds[2] == 2,
        integers=sum(discrete),
        jacobian_entries=entries[0],
        gradient_entries=entries[1],
    )
