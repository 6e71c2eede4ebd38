"""What each source offers, without loading or compiling its problems."""

import csv
import re
from dataclasses import dataclass

from csf_bench.sources import bundled, cutest, s2mpj
from csf_bench.sources.loading import load_problem
from csf_bench.sources.model import PAPER_FORMS
from csf_bench.sources.names import resolve_problems


@dataclass(frozen=True)
class Listing:
    problem: str
    source: str
    # At the default size. None where only building the problem would tell.
    n: int | None
    m: int | None
    # The hardest kind that it has: none, equality, bounds or inequality. A fixed variable counts as a bound.
    constraints: str | None
    parameters: str
    optimum: float | None = None
    note: str = ""


def listings(source: str) -> list[Listing]:
    return {"bundled": _bundled, "s2mpj": _s2mpj, "pycutest": _cutest}[source]()


def _kind(equalities: bool, bounds: bool, inequalities: bool) -> str:
    return "inequality" if inequalities else "bounds" if bounds else "equality" if equalities else "none"


def _bundled() -> list[Listing]:
    found = []
    for spec in resolve_problems(bundled.names(), "bundled"):
        loaded = load_problem(spec)
        problem, name = loaded.problem, spec.name
        parameters, note = " ".join(bundled.size_limits(name)), PAPER_FORMS.get(name, "")
        kind = _kind(problem.m > 0, "bounds" in problem.kinds, "inequalities" in problem.kinds)
        found.append(Listing(name, "bundled", problem.n, problem.m, kind, parameters, loaded.optimum, note))
    return found


def _s2mpj() -> list[Listing]:
    with (s2mpj.folder() / "probinfo_python.csv").open(encoding="utf-8") as file:
        facts = {row["problem_name"]: row for row in csv.DictReader(file)}
    found = []
    for name in s2mpj.names():
        n = m = kind = None
        if row := facts.get(name):
            n, m = int(row["dim"]), int(row["mcon"])
            kind = _kind(*(int(row[count]) > 0 for count in ("m_eq", "mb", "m_ub")))
        found.append(Listing(name, "s2mpj", n, m, kind, " ".join(s2mpj.size_limits(name))))
    return found


def _cutest() -> list[Listing]:
    found = []
    for name in cutest.names():
        text = cutest.sif_text(name)
        size = re.search(r"classification\s+\S+?-(\d+|V)-\s*(\d+|V)\s", text, re.IGNORECASE)
        n, m = (int(part) if part.isdigit() else None for part in (size.groups() if size else ("", "")))
        found.append(Listing(name, "pycutest", n, m, _sif_kind(text), " ".join(cutest.size_limits(name))))
    return found


def _sif_kind(text: str) -> str:
    """From the codes that begin the lines of the file's sections."""

    def codes(sections: str) -> set[str]:
        bodies = re.findall(rf"^(?:{sections}) *\n((?:[ *].*\n|\n)*)", text, re.MULTILINE)
        return set(re.findall(r"^ (\S{1,2}) ", "".join(bodies), re.MULTILINE))

    groups, bounds = codes("GROUPS|ROWS|CONSTRAINTS"), codes("BOUNDS")
    # A variable is at least 0 unless the file frees it.
    is_bounded = bool(bounds & {"LO", "UP", "FX", "XL", "XU", "XX", "ZL", "ZU", "ZX"}) or not bounds & {
        "FR",
        "XR",
        "MI",
        "XM",
    }
    return _kind(
        bool(groups & {"E", "XE", "ZE"}), is_bounded, bool(groups & {"G", "L", "XG", "XL", "ZG", "ZL"})
    )
