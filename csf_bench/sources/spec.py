"""What a source is asked for, and what it hands back before any reformulation."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol, TypeAlias

import numpy as np

from csf_bench.common.errors import InputError, Unsupported
from csf_bench.common.names import Names
from csf_bench.problem import Indices, Problem, contradiction
from csf_bench.sources.ampl.nl_file import NlFile
from csf_bench.sources.scales import Scales
from csf_bench.sources.usercode.loading import Location
from csf_bench.sources.usercode.objects import UserObject

Sizes: TypeAlias = tuple[tuple[str, int | float], ...]

# CUTEst writes "no bound" as a bound this large.
INFINITE_BOUND = 1e20


@dataclass(frozen=True)
class ProblemSpec:
    """All that is needed to load one problem, in any process."""

    # The name in records, such as HS6, LUKVLE1:N=1000 or my.py.
    label: str
    source: str
    # The source's own spelling.
    name: str
    sizes: Sizes = ()
    path: Path | None = None
    # Changes whenever the definition does.
    fingerprint: str = ""
    # The (n, m) that a set promises.
    shape: tuple[int, int] | None = None
    # HS60 or HS100 as Hock and Schittkowski stated it, and not in the paper's form.
    is_original: bool = False
    # Whether the derivatives of a user's file are compared with differences.
    check_derivatives: bool = True
    # A Problem from Python; `path` is then the working folder.
    user_object: UserObject | None = None

    @property
    def location(self) -> Location:
        assert self.path is not None
        return Location(self.path, "", self.user_object)


@dataclass(frozen=True)
class Model:
    """A problem as its source states it, with what no solver may see."""

    problem: Problem
    notices: tuple[str, ...] = ()
    optimum: float | None = None
    # The source means some of its variables to be whole numbers.
    has_integers: bool = False
    names: Names = field(default_factory=Names)
    # The problem's objective is the negative of the one that the source states.
    maximises: bool = False
    nl_file: NlFile | None = None
    # The place of each variable in that file, if it has them in another order.
    nl_columns: Indices | None = None
    scales: Scales | None = None
    # It is S2MPJ's translation of a problem, and differs from CUTEst's.
    is_mistranslated: bool = False


def refuse_contradiction(problem: Problem, names: Names) -> None:
    if found := contradiction(problem, names):
        raise Unsupported(f"it is infeasible as it is stated: {found}")


def limit_vectors(lower: Any, upper: Any, prefix: str = "") -> dict[str, Any]:
    """Two of a Problem's fields, with infinities where CUTEst has its stand-in for them."""
    lower, upper = np.ravel(lower).astype(float), np.ravel(upper).astype(float)
    return {
        f"{prefix}lower": np.where(lower <= -INFINITE_BOUND, -np.inf, lower),
        f"{prefix}upper": np.where(upper >= INFINITE_BOUND, np.inf, upper),
    }


class Loader(Protocol):
    """What loading a problem asks of the module of its source."""

    def missing(self) -> str | None:
        """Why the source does not work here and how to get it, or None if it works."""

    def fingerprint(self, name: str) -> str: ...

    def load(self, spec: ProblemSpec) -> Model: ...


class Source(Loader, Protocol):
    """A collection of named problems: `bundled`, `cutest` or `s2mpj`."""

    def names(self) -> list[str]: ...

    def classification(self, name: str) -> str | None:
        """CUTEst's, such as QOR2-AN-2-1."""

    def size_limits(self, name: str) -> Mapping[str, range | None]:
        """The problem's parameters, each with the whole numbers allowed, or None for a real one."""


def checked_sizes(name: str, sizes: Iterable[tuple[str, float]], limits: Mapping[str, range | None]) -> Sizes:
    """The parameters in the source's own spelling, each within its limits."""
    spelling = {parameter.casefold(): parameter for parameter in limits}
    checked: dict[str, int | float] = {}
    for given, value in sizes:
        if given.casefold() not in spelling:
            takes = f"it takes {', '.join(limits)}" if limits else "it takes none"
            raise InputError(f"{name} has no parameter {given}: {takes}")
        parameter = spelling[given.casefold()]
        allowed = limits[parameter]
        if allowed is None:
            checked[parameter] = float(value)
        elif value == int(value) and int(value) in allowed:
            checked[parameter] = int(value)
        else:
            steps = f" in steps of {allowed.step}" if allowed.step > 1 else ""
            raise InputError(
                f"{name}: {parameter}={value:.15g} is outside the limit. "
                f"It must be a whole number from {allowed[0]} to {allowed[-1]}{steps}."
            )
    return tuple(sorted(checked.items()))
