"""What changed between two sets of results, by the rules of `check`."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from math import isfinite, log
from pathlib import Path
from typing import Any

from csf_bench.common.spelling import natural_order
from csf_bench.common.words import counted
from csf_bench.records import pairing
from csf_bench.records.differences import Difference, Slack, differences
from csf_bench.records.run import Run
from csf_bench.records.schema import COUNTS, RESIDUALS
from csf_bench.report.comparison import failure_word
from csf_bench.report.inputs import read_inputs

# The kinds of change, in the order in which they are listed.
CHANGE_KINDS = (
    "lost",
    "gained",
    "worse minimum",
    "better minimum",
    "other failure",
    "derivatives",
    "counts",
    "only in OLD",
    "only in NEW",
)


@dataclass(frozen=True)
class Change:
    problem: str
    solver: str
    hessian: str
    # One of CHANGE_KINDS.
    change: str
    # What changed most, and for a count its new value over its old.
    measure: str = ""
    old: Any = None
    new: Any = None
    ratio: float | None = None
    # All else that changed.
    also: str = ""


def changes(old: Path, new: Path, notify: Callable[[str], None]) -> tuple[list[Change], str]:
    """One for each run that differs, the gravest and largest first; and a line that sums them up."""
    olds, news = (read_inputs([path], notify).runs for path in (old, new))
    pairs = list(_pairs(olds, news, notify))
    both = [(before, now) for before, now in pairs if before and now]
    if not both:
        notify(
            "No run has a counterpart. Two runs are compared if they have the same problem, size, start, "
            "formulation, noise, solver and Hessian mode."
        )
    if any(a.referee != b.referee for a, b in both if a.is_refereed and b.is_refereed):
        notify("The two were judged by different tests of the referee, so solved may not mean the same.")
    found = [change for before, now in pairs if (change := _change(before, now))]
    found.sort(
        key=lambda one: (
            CHANGE_KINDS.index(one.change),
            -abs(log(one.ratio or 1)),
            natural_order(one.problem),
            one.solver,
        )
    )
    return found, _summary(found, len(both))


def _pairs(
    olds: Sequence[Run], news: Sequence[Run], notify: Callable[[str], None]
) -> Iterator[tuple[Run | None, Run | None]]:
    old_names, new_names = ({run.solver for run in side} for side in (olds, news))
    is_renamed = len(old_names) == len(new_names) == 1 and old_names != new_names
    if is_renamed:
        notify(f"Each side has one solver, so {min(old_names)} is compared with {min(new_names)}.")
    # Two solvers may have no Hessian mode in common.
    has_one_mode = all(len({run.hessian for run in side}) == 1 for side in (olds, news))
    ignored = ["solver", "hessian"] if has_one_mode else ["solver"]
    return pairing.pairs(olds, news, ignored if is_renamed else ())


def _change(before: Run | None, now: Run | None) -> Change | None:
    run = now or before
    assert run is not None
    names = run.instance.label, run.solver, run.hessian
    if before is None or now is None:
        return Change(*names, "only in NEW" if now else "only in OLD")
    endings = ["solved" if one.solved else failure_word(one) for one in (before, now)]
    if endings[0] != endings[1]:
        kind = "lost" if before.solved else "gained" if now.solved else "other failure"
        cause = "" if now.solved else now.message
        return Change(*names, kind, "result", endings[0], endings[1], None, cause)
    # An error's message begins with the exception's name.
    errors = [one.message.partition(":")[0] for one in (before, now)]
    if endings[0] == "error" and all(errors) and errors[0] != errors[1]:
        return Change(*names, "other failure", "error", errors[0], errors[1], None, now.message)
    # The counts at a timeout depend on the clock.
    if endings[0] == "timeout":
        return None
    found = [one for one in differences("", before, now, Slack(), COUNTS) if one.now is not None]
    counts = [one for one in found if one.is_count]
    counts.sort(key=lambda one: -abs(log(_ratio(one))))
    if not (found := [one for one in found if one not in counts] + counts):
        return None
    first, also = found[0], ", ".join(f"{one.measure} {one.before} to {one.now}" for one in found[1:])
    if first in counts:
        return Change(*names, "counts", first.measure, first.before, first.now, _ratio(first), also)
    if first.measure == "differenced":
        return Change(*names, "derivatives", first.measure, first.before, first.now, None, also)
    kind = "other failure" if not now.solved else "worse minimum" if first.is_regression else "better minimum"
    is_number = first.measure in ("f", *RESIDUALS) and isfinite(float(first.now))
    old, new = (float(value) if is_number else value for value in (first.before, first.now))
    return Change(*names, kind, first.measure, old, new, None, also)


def _ratio(count: Difference) -> float:
    """A count of zero is taken as one."""
    return round(max(count.now, 1) / max(count.before, 1), 6)


def _summary(found: Sequence[Change], compared: int) -> str:
    kinds = Counter(one.change for one in found)
    words = {kind: f"with other {kind}" for kind in ("derivatives", "counts")}
    parts = [f"{kinds[kind]} {words.get(kind, kind)}" for kind in CHANGE_KINDS if kinds[kind]]
    return f"{counted(compared, 'run')} compared: {', '.join(parts) or 'nothing differs'}."
