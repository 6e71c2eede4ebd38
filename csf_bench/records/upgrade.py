"""From what any release has stored, or a user has typed, to today's runs. It is done once, on reading."""

import re
import sys
from collections.abc import Mapping
from functools import cache
from math import inf
from typing import Any, get_args

from csf_bench.common.defaults import LIBRARY, PROTOCOL, REFEREE
from csf_bench.common.spelling import PAPER_FORMS, problem_spelling
from csf_bench.common.statuses import NO_SOLUTION, SOLVED_VERDICTS, VerdictWord
from csf_bench.records.run import Origin, Run
from csf_bench.records.schema import COUNTS, EXTRA, FIELDS, LIMITS, RESIDUALS, SCHEMA, TIMES

_RECORDED = [
    (name, (float, int) if one.kind is float else (one.kind,), one.older, one.is_required)
    for name, one in SCHEMA.items()
    if one.is_in_record
]
# Protocol 3 brought these. In a file that an earlier release printed, such a column is the user's own.
_SINCE_PROTOCOL_3 = ("budget", "noise", "repeat", "derivatives")
# Switches of csf-plus that a stored run may name, and whose ingredients are gone.
FORMER_PARAMETERS = ("slow_progress", "convex_fallback")


class Damaged(Exception):
    """It says which value no record can have."""


def run_of_record(record: Mapping[str, Any]) -> Run:
    """From a folder's entry, `--format json` or a frame's row. Raises Damaged."""
    values: dict[str, Any] = {}
    for name, kinds, older, is_required in _RECORDED:
        value = record.get(name)
        if type(value) in kinds:
            # Most words are the same in every record, and one copy keeps a large folder in memory.
            values[name] = sys.intern(value) if type(value) is str else value
        elif value is None and not is_required:
            values[name] = older
        else:
            raise Damaged(f"{name} is {value!r:.40}")
    run = Run(**values)
    if record.get("reformulate") is None:
        _infer_reformulate(run)
    _infer_verdict(run)
    return run


def upgraded_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """A folder's, with every key that today's have."""
    older = {name: SCHEMA[name].older for name in LIMITS if name != "base_solver"}
    older |= {"seed": 0, "sizes": "", "solver": None, "problem_version": "", "solver_version": ""}
    return older | dict(options)


def apply_options(run: Run, options: Mapping[str, Any]) -> None:
    """They know more than the record does."""
    run.timeout = options["timeout"] or inf
    run.reformulate = options["reformulate"] or run.reformulate


def upgraded_used(used: Mapping[str, Mapping[str, str]] | None, run: Run) -> Mapping[str, Mapping[str, str]]:
    """A folder's versions of the files and libraries behind a user's code."""
    if used is not None:
        # Protocol 3 marked the libraries that the code had compiled itself.
        return {
            role: {name: str(one).removeprefix("built ") for name, one in part.items()}
            for role, part in used.items()
        }
    if run.protocol >= 3 or run.origin.options is None:
        return {}
    # Before that, the libraries followed the code's fingerprint among the options.
    used = {}
    for role in ("problem", "solver"):
        pairs = (word.partition("==") for word in str(run.origin.options[f"{role}_version"]).split()[1:])
        used[role] = {LIBRARY + name: version for name, _, version in pairs}
    return used


def run_of_row(row: Mapping[str, Any], place: str, origin: Origin) -> Run:
    """From a table, which may have any of the columns and leave any cell blank."""
    stated = {name: value for name, value in row.items() if name in FIELDS and value not in (None, "")}
    # A column with one of these names is the user's own, since no cell holds such a thing.
    for name in ("x", "extra"):
        stated.pop(name, None)
    # `reproduce` prints a column of this name too, and a user may have one.
    if stated.get("verdict") not in get_args(VerdictWord):
        stated.pop("verdict", None)
    is_printed = "restorations" in row and "status" in stated
    if is_printed and "nhp" not in stated and stated.get("protocol", 1) < 3:
        for name in _SINCE_PROTOCOL_3:
            stated.pop(name, None)
    extra = {name.removeprefix(EXTRA): one for name, one in row.items() if name.startswith(EXTRA)}
    extra = {name: value for name, value in extra.items() if value is not None}
    # A blank in a row that `run` printed is a value too.
    blank_is_stated = "status" in stated and "referee" in stated
    unstated = _unstated(tuple(stated), tuple(row) if blank_is_stated else ())
    run = Run(**(_OLDER | stated), unstated=unstated, origin=origin, place=place)
    run.extra = extra or None
    if "solved" not in stated and "verdict" in stated:
        run.solved = run.verdict in SOLVED_VERDICTS
    elif "solved" not in stated:
        run.solved = bool(extra) or any(name in stated for name in (*COUNTS, *TIMES))
    # Only a file that `run` printed carries the referee's measures.
    run.is_refereed = (
        "status" in stated
        and all(name in row for name in RESIDUALS)
        and (not run.solved or all(name in stated for name in RESIDUALS))
    )
    if not is_printed:
        # Somebody typed it, and means today's rules unless the row names others.
        run.protocol, run.referee = stated.get("protocol", PROTOCOL), stated.get("referee", REFEREE)
    if "reformulate" not in stated:
        _infer_reformulate(run)
    if run.is_refereed or run.second_order == "failed":
        _infer_verdict(run)
    return run


_OLDER = {name: SCHEMA[name].older for name in FIELDS}


@cache
def _unstated(stated: tuple[str, ...], blank: tuple[str, ...]) -> frozenset[str]:
    return frozenset(SCHEMA.keys() - {*stated, *blank, "extra"})


def _infer_reformulate(run: Run) -> None:
    """The first release had slacks for every solver or for none."""
    if "slacks" in run.formulation.split():
        run.reformulate = "slacks"


def _infer_verdict(run: Run) -> None:
    """Earlier releases counted a saddle as solved, and judged no claim but that of a solution."""
    if run.verdict:
        return
    if run.second_order == "failed":
        run.verdict, run.solved = "saddle", False
    elif run.solved:
        run.verdict = "minimum" if run.second_order == "passed" else "stationary"
    elif run.status not in NO_SOLUTION:
        run.verdict = "none"
    run.unstated = run.unstated - {"verdict"} if run.unstated else run.unstated


def means_the_original(row: Run) -> bool:
    """Of HS60 or HS100 in a baseline. The first release had only the paper's forms, as a typed row has."""
    mark = PAPER_FORMS.get(problem_spelling(row.problem))
    return mark is not None and not row.unstated & {"referee", "formulation"} and mark not in row.formulation


def scale_of_f(run: Run) -> float:
    """The factor in its stored f. The normwise referee measured the problem as it was scaled."""
    mark = run.referee == "normwise" and re.search(r"\bf\*(\d+\.?\d*(?:e[-+]?\d+)?)", run.formulation)
    return (float(mark[1]) or 1.0) if mark else 1.0
