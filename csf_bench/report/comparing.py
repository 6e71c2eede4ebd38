"""`csf-bench compare`, `csf_bench.compare` and `csf_bench.summary`."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from csf_bench.common.errors import InputError
from csf_bench.records.schema import CALLS
from csf_bench.report.comparison import Comparison, problem_count
from csf_bench.report.conclusions.choice import choices_of
from csf_bench.report.conclusions.contrast import ALL, conclusions_of
from csf_bench.report.conclusions.wording import contrast_table, rows_of, sentences_of
from csf_bench.report.groups import grouper_of
from csf_bench.report.inputs import Given
from csf_bench.report.reporting import inputs_of, read_results
from csf_bench.report.selection import parse_fields
from csf_bench.report.tables.summary import summaries
from csf_bench.report.tables.table import Table, one_line

if TYPE_CHECKING:
    import pandas as pd

DEFAULT_MEASURE = "points"
SUMMARY_COLUMNS = ("runs", "solved", "higher_minimum", "not_minimum", "points", "time", "failures")


class Compared(NamedTuple):
    rows: list[dict[str, Any]]
    table: Table
    # One for each solver, and then what limits them.
    sentences: list[str]
    # With --choose, the variant that is best on all the problems, for each reference.
    best: list[str]


def compared(
    inputs: Sequence[Path | Given],
    notify: Callable[[str], None],
    reference: str | None,
    measure: str,
    by: str | None,
    solved_by: str | None,
    typed_measure: str | None = None,
    choose: bool = False,
) -> Compared:
    grouper = grouper_of(by, notify)
    read = read_results(inputs, notify, typed_measure, solved_by, [measure])
    asked = parse_fields([measure], "--measure", True, read.runs, also=[CALLS])
    if len(asked) != 1:
        raise InputError(f"--measure takes one measure, such as {DEFAULT_MEASURE}")
    for warning in read.warnings:
        notify(warning)
    comparison, (measure,) = Comparison(read.runs), asked
    is_default = measure == DEFAULT_MEASURE
    has_values = any(run.value(measure) is not None for run in read.runs)
    if not (is_default or has_values) and any(run.solved for run in read.runs):
        raise InputError(f"no run has a value for the measure {measure}")
    found = conclusions_of(comparison, reference, None if is_default else measure, grouper)
    if found.measure != measure:
        notify(f"The solvers have no {measure} to compare, so the measure is {found.measure}.")
    whole = [one for one in found.contrasts if one.group == ALL]
    choices = choices_of(comparison, whole, found.measure) if choose else []
    return Compared(
        rows_of(comparison, [*found.contrasts, *(choice.contrast for choice in choices)]),
        contrast_table(comparison, found, choices),
        list(map(one_line, sentences_of(comparison, found, choices))),
        [one_line(comparison.heading(choice.best)) for choice in choices],
    )


def compare(
    results: Any,
    reference: str | None = None,
    measure: str = DEFAULT_MEASURE,
    by: str | os.PathLike[str] | None = None,
    *,
    solved_by: str | float | None = None,
    choose: bool = False,
) -> "pd.DataFrame":
    """Each other solver beside the reference. `attrs` has the `conclusions`, and with `choose` the `best`.

    `results` is whatever `write_report` takes.
    """
    import pandas as pd

    from csf_bench.records.frames import notify

    rule, groups = (None if one is None else str(one) for one in (solved_by, by))
    found = compared(inputs_of(results), notify, reference, measure, groups, rule, choose=choose)
    frame = pd.DataFrame(found.rows).astype(dict.fromkeys(("ratio", "low", "high"), float))
    frame.attrs["conclusions"] = found.sentences
    if choose:
        frame.attrs["best"] = found.best
    return frame


def summary(results: Any, *, solved_by: str | float | None = None) -> "pd.DataFrame":
    """A row for each solver, and for each level of noise. The means are those of the report's summary."""
    import pandas as pd

    from csf_bench.records.frames import notify

    read = read_results(inputs_of(results), notify, solved_by=None if solved_by is None else str(solved_by))
    for warning in read.warnings:
        notify(warning)
    comparison, rows = Comparison(read.runs), []
    parts = [(part, contender) for part in comparison.by_condition.values() for contender in part.contenders]
    for (part, contender), one in zip(parts, summaries(comparison), strict=True):
        row: dict[str, Any] = {"solver": one.solver, "hessian": one.hessian}
        if any(comparison.by_condition):
            row["condition"] = one.condition
        row["problems"] = problem_count(part.runs_of(contender))
        row |= {name: getattr(one, name) for name in SUMMARY_COLUMNS}
        rows.append(row | ({"solved_by": comparison.solved_by} if comparison.solved_by else {}))
    return pd.DataFrame(rows).astype({"points": float, "time": float})
