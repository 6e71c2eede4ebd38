"""A solver's answer to a .nl file, as text."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from csf_bench.common.statuses import Status
from csf_bench.problem import Vector
from csf_bench.sources.ampl.header import Header

# AMPL's ranges of result codes, each by its first.
CODES: dict[Status, int] = {
    "converged": 0,
    "infeasible": 200,
    "unbounded": 300,
    "max_iter": 400,
    "stalled": 500,
}
# IPOPT's code for a point that meets only `acceptable_tol`.
ACCEPTABLE_CODE = 1
_REAL_OF_VARIABLES = 4


@dataclass(frozen=True)
class Solution:
    message: str
    code: int
    # Either may be empty. A dual is the slope of the optimal objective in the constraint's limit.
    x: Vector
    duals: Vector
    # Values for the variables, by name, with NaN for none. They are written and not read.
    suffixes: Mapping[str, Vector] = field(default_factory=dict)

    @property
    def status(self) -> Status:
        """From 100 to 199 a solver claims a solution, with doubts."""
        return next((status for status, first in reversed(CODES.items()) if self.code >= first), "stalled")


def sol_text(solution: Solution, header: Header) -> str:
    # JuMP and Pyomo insist on three options.
    options, extra = [*header.options, *"000"[len(header.options) :]], header.bound_tolerance
    lines: list[object] = [solution.message, "", "Options", len(options) + 2 * bool(extra), *options]
    lines += [header.m, solution.duals.size, header.n, solution.x.size, *[extra] * bool(extra)]
    lines += [*solution.duals.tolist(), *solution.x.tolist(), f"objno 0 {solution.code}"]
    for name, values in solution.suffixes.items():
        rows = [f"{index} {values.item(index)}" for index in np.flatnonzero(~np.isnan(values))]
        lines += [f"suffix {_REAL_OF_VARIABLES} {len(rows)} {len(name) + 1} 0 0", name, *rows]
    return "".join(f"{line}\n" for line in lines)


def read_sol(text: str) -> Solution:
    """Raises ValueError if it is not whole."""
    lines = [line.strip() for line in text.splitlines()]
    if "Options" not in lines:
        raise ValueError("it has no line Options")
    first = lines.index("Options")
    try:
        return _solution(" ".join(lines[:first]).strip(), filter(None, lines[first + 1 :]))
    except StopIteration:
        raise ValueError("it is truncated") from None


def _solution(message: str, lines: Iterator[str]) -> Solution:
    def numbers(count: float) -> Vector:
        return np.array([float(next(lines)) for _ in range(int(count))])

    (count,) = numbers(1)
    has_tolerance = count >= 2 and numbers(2)[1] == 3
    numbers(count - 2 * (count >= 2) - 2 * has_tolerance)
    _, dual_count, _, primal_count, *_ = numbers(4 + has_tolerance)
    duals, x = numbers(dual_count), numbers(primal_count)
    # A solver that gives no code is judged as one that claims success.
    ending = next(lines, "").split()
    return Solution(message, int(ending[-1]) if ending[:1] == ["objno"] else 0, x, duals)
