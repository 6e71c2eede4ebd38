"""What each source offers. Only the bundled problems are loaded for that, and none is compiled."""

import csv
import os
import re
from collections.abc import Container, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from csf_bench.common.errors import Unsupported
from csf_bench.common.kinds import BOUNDS_ALONE, BOUNDS_AND_EQUALITIES, constraint_kind
from csf_bench.common.spelling import ORIGINAL, PAPER_FORMS
from csf_bench.problem import Problem
from csf_bench.sources import bundled, cutest, s2mpj, sif
from csf_bench.sources.ampl.nl_file import read_nl_file
from csf_bench.sources.loading import load_problem, with_start
from csf_bench.sources.names import SOURCE_MODULES, resolve_problems, size_label
from csf_bench.sources.spec import ProblemSpec

# The objective is looked at from this many points near the start too.
OBJECTIVE_SAMPLES = 3
# The rank comes from a dense SVD, which is done up to this many entries.
RANK_LIMIT = 4_000_000


@dataclass(frozen=True)
class Listing:
    problem: str
    source: str
    # At the default size. None where only building the problem would tell.
    n: int | None
    m: int | None
    # One of CONSTRAINT_KINDS. A fixed variable counts as a bound.
    kind: str | None
    parameters: str
    optimum: float | None = None
    note: str = ""
    # constant or varying, and full-rank or deficient. None until the problem has been loaded.
    objective: str | None = None
    jacobian: str | None = None
    # CUTEst's.
    classification: str | None = None

    @property
    def constraints(self) -> str | None:
        """The hardest kind that it has: none, equality, bounds or inequality."""
        return "bounds" if self.kind in (BOUNDS_ALONE, BOUNDS_AND_EQUALITIES) else self.kind


def listings_of(specs: Sequence[ProblemSpec]) -> list[Listing]:
    """In their order, and each under a name that `run` takes for that very problem."""
    names = {source: {spec.name for spec in specs if spec.source == source} for source in SOURCE_MODULES}
    known = {
        (source, item.problem): item
        for source in SOURCE_MODULES
        if names[source]
        for item in _as_stated(source, names[source])
    }
    found = []
    for spec in specs:
        if (item := known.get((spec.source, spec.name))) is None:
            item = (
                model_listing(spec)
                if spec.source == "nl"
                else Listing(spec.label, "file", None, None, None, "")
            )
        elif spec.is_original:
            item = _as_original(item)
        elif spec.name in PAPER_FORMS:
            item = replace(
                _bundled_listing(spec.name), source=spec.source, classification=item.classification
            )
        elif spec.sizes:
            n, m = spec.shape or (None, None)
            item = replace(item, problem=spec.name + size_label(spec.sizes), n=n, m=m, optimum=None)
        found.append(item)
    return found


def loaded_listing(item: Listing, spec: ProblemSpec) -> Listing:
    """With what the problem says of itself, as a run would get it."""
    loaded = load_problem(spec)
    problem = loaded.problem
    kind = constraint_kind(problem.m > 0, "bounds" in problem.kinds, "inequalities" in problem.kinds)
    return replace(
        item,
        n=problem.n,
        m=problem.m,
        kind=item.kind or kind,
        optimum=loaded.optimum,
        objective=_objective_kind(problem),
        jacobian=_jacobian_kind(problem),
    )


def _objective_kind(problem: Problem) -> str:
    """constant, or varying."""
    start = problem.inside(problem.x0)
    points = [start, *(with_start(problem, "", number, 0).x0 for number in range(1, OBJECTIVE_SAMPLES + 1))]
    values = {problem.objective(x.copy()) for x in points}
    return "constant" if len(values) == 1 and not problem.gradient(start).any() else "varying"


def _jacobian_kind(problem: Problem) -> str | None:
    """full-rank, if the gradients of the constraints are independent at the start; or deficient."""
    if problem.m > problem.n:
        return "deficient"
    if problem.m * problem.n > RANK_LIMIT:
        return None
    rows = problem.jacobian(problem.inside(problem.x0))
    rows = rows if isinstance(rows, np.ndarray) else rows.toarray()
    lengths = np.linalg.norm(rows, axis=1)
    if not (np.isfinite(lengths) & (lengths > 0)).all():
        return "deficient"
    # Rows of one length, so that the units of the constraints do not matter.
    is_full = not problem.m or np.linalg.matrix_rank(rows / lengths[:, None]) == problem.m
    return "full-rank" if is_full else "deficient"


def listings(source: str, only: Container[str] | None = None) -> list[Listing]:
    """Each under a name that `run` takes for that very problem."""
    return [
        _as_original(item) if item.problem in PAPER_FORMS and source != "bundled" else item
        for item in _as_stated(source, only)
    ]


def _as_original(item: Listing) -> Listing:
    return replace(item, problem=item.problem + ORIGINAL)


def _as_stated(source: str, only: Container[str] | None) -> list[Listing]:
    classified = SOURCE_MODULES[source].classification
    return [replace(item, classification=classified(item.problem)) for item in _unclassified(source, only)]


def _unclassified(source: str, only: Container[str] | None) -> list[Listing]:
    if source == "pycutest":
        # Threads, because many of the files go through the decoder.
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            return list(pool.map(_cutest, [name for name in cutest.names() if only is None or name in only]))
    if source == "bundled":
        return [_bundled_listing(name) for name in bundled.names() if only is None or name in only]
    return _s2mpj(only)


def model_listing(spec: ProblemSpec) -> Listing:
    """From the text alone, since the reader may crash."""
    try:
        file = read_nl_file(Path(spec.name))
    except Unsupported as refusal:
        return Listing(spec.label, "nl", None, None, None, "", note=str(refusal))
    header = file.header
    has_bounds = re.search(r"(?m)^b\n(3\n)*[0124] ", file.body) is not None
    kind = constraint_kind(header.m > 0, has_bounds, header.equalities < header.m)
    return Listing(spec.label, "nl", header.n, header.m, kind, "", note="relaxed" if header.integers else "")


def _bundled_listing(name: str) -> Listing:
    (spec,) = resolve_problems([name], "bundled")
    parameters, note = " ".join(bundled.size_limits(name)), PAPER_FORMS.get(name, "")
    return loaded_listing(Listing(name, "bundled", None, None, None, parameters, note=note), spec)


def _s2mpj(only: Container[str] | None) -> list[Listing]:
    with (s2mpj.folder() / "probinfo_python.csv").open(encoding="utf-8") as file:
        facts = {row["problem_name"]: row for row in csv.DictReader(file)}
    found = []
    for name in (name for name in s2mpj.names() if only is None or name in only):
        n = m = kind = None
        if row := facts.get(name):
            n, m = int(row["dim"]), int(row["mcon"])
            kind = constraint_kind(*(int(row[count]) > 0 for count in ("m_eq", "mb", "m_ub")))
        found.append(Listing(name, "s2mpj", n, m, kind, " ".join(s2mpj.size_limits(name))))
    return found


def _cutest(name: str) -> Listing:
    text, kind = cutest.sif_text(name), None
    size = re.search(r"classification\s+\S+?-(\d+|V)-\s*(\d+|V)\s", text, re.IGNORECASE)
    n, m = (int(part) if part.isdigit() else None for part in (size.groups() if size else ("", "")))
    if kinds := sif.plain_kinds(text):
        kind = constraint_kind(*kinds)
    elif counts := re.findall(r"There (?:is|are) +(\d+) (.*)", cutest.decoder_summary(name)):
        n, m, free, inequalities = (
            sum(int(count) for count, what in counts if word in what)
            for word in ("variable", "constraint", "free", "inequality")
        )
        kind = constraint_kind(m > 0, free < n, inequalities > 0 or sif.has_ranges(text))
    return Listing(name, "pycutest", n, m, kind, " ".join(cutest.size_limits(name)))
