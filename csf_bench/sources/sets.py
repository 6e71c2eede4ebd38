"""The named sets of problems."""

import csv
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

from csf_bench.common.errors import InputError
from csf_bench.common.words import did_you_mean

SETS = {
    "@paper": "the nine problems of the paper's Tables 1 and 2",
    "@hs-eq": "the Hock-Schittkowski problems with equality constraints alone",
    "@bt": "the twelve problems of Boggs and Tolle",
    "@cutest-eq": "the 76 S2MPJ problems with an objective, equalities alone and no bounds",
    "@cutest-ne": "the S2MPJ systems of nonlinear equations with no bounds and m <= n",
    "@cutest-small": "the constrained S2MPJ problems with bounds or inequalities, n and m <= 100",
    "@cutest-bound": "the S2MPJ problems with bounds alone and n <= 100, outside Hock-Schittkowski",
    "@cutest-large": "a problem of about 5,000 variables from each scalable family that is constrained",
    "@hs": "the Hock-Schittkowski collection in S2MPJ, as the book states it",
}

_HS_EQUALITY = (6, 7, 8, 9, 26, 27, 28, 39, 40, 42, 46, 47, 48, 49, 50, 51, 52, 56, 61, 77, 78, 79)
_HS_NOT_IN_S2MPJ = (58, 82, 94, 110, 115)
_NAMES = {
    "@paper": ["HS6", "HS7", "HS8", "HS39", "HS42", "HS60", "HS100", "BT2", "BT8"],
    "@hs-eq": [f"HS{number}" for number in _HS_EQUALITY],
    "@bt": [f"BT{number}" for number in range(1, 13)],
    "@hs": [f"HS{number}" for number in range(1, 120) if number not in _HS_NOT_IN_S2MPJ],
}


@dataclass(frozen=True)
class Member:
    name: str
    # The size that the set promises, and the SIF parameters that give it, as in N=10:M=5.
    shape: tuple[int, int] | None = None
    sizes: str = ""
    # Only @paper has the paper's forms of HS60 and HS100.
    is_original: bool = True


@cache
def members(set_name: str) -> list[Member]:
    key = set_name.casefold()
    if key not in SETS:
        raise InputError(f"unknown set {set_name}.{did_you_mean(key, SETS)} The sets are {', '.join(SETS)}.")
    if key in _NAMES:
        return [Member(name, is_original=key != "@paper") for name in _NAMES[key]]
    table = (files("csf_bench.sources") / "data" / f"{key[1:]}.csv").read_text(encoding="utf-8")
    return [
        Member(row["problem"], (int(row["n"]), int(row["m"])), row["sizes"])
        for row in csv.DictReader(table.splitlines())
    ]


def member_of_shape(name: str, shape: tuple[int | None, int | None]) -> Member | None:
    """The entry of a set that gives this problem this size, if there is one."""
    entries = (member for set_name in SETS for member in members(set_name))
    return next(
        (entry for entry in entries if (entry.name.upper(), entry.shape) == (name.upper(), shape)), None
    )
