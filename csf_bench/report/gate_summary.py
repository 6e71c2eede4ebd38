"""What `check` prints: the result in a sentence, and a row for each run that has changed."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from math import log
from statistics import fmean
from typing import NamedTuple

from csf_bench.common.words import counted, listed
from csf_bench.records.differences import ANOTHER_PROBLEM, ROUNDING, Difference
from csf_bench.records.minima import lower_minimum
from csf_bench.records.pairing import other_problem
from csf_bench.records.run import Run
from csf_bench.records.schema import COUNTS
from csf_bench.report.conclusions.estimates import FEWEST, geometric_mean
from csf_bench.report.conclusions.wording import ratio_words
from csf_bench.report.tables.table import Cell, Column, Table
from csf_bench.report.wording import field_words

# A run has the first of these that any of its differences has.
VERDICTS_BY_GRAVITY = (ANOTHER_PROBLEM, "REGRESSION", ROUNDING, "within slack", "not guarded", "better")
ROUNDING_NOTE = "Rounding: from a start that differs only in its last bits, the run still meets the baseline."


class Checked(NamedTuple):
    key: str
    row: Run
    record: Run
    differences: Sequence[Difference]

    @property
    def changes(self) -> list[Difference]:
        return [one for one in self.differences if one.matters]

    @property
    def verdict(self) -> str | None:
        return min((one.verdict for one in self.changes), key=VERDICTS_BY_GRAVITY.index, default=None)

    @property
    def is_worse(self) -> bool:
        return any(one.is_regression for one in self.differences)


def result_sentence(runs: Sequence[Checked], counts: Sequence[str], has_failed: bool) -> str:
    verdicts = Counter(run.verdict for run in runs)
    words = f"{sum(run.is_worse for run in runs)} got worse and {verdicts['better']} better"
    others = {ROUNDING: "changed by rounding alone", "within slack": "rose within the slack"}
    words += "".join(f"; {verdicts[name]} {what}" for name, what in others.items() if verdicts[name])
    result = "Failed" if has_failed else "Passed"
    return f"{result}: of {counted(len(runs), 'run')}, {words}{_on_cost(runs, counts)}."


def _on_cost(runs: Sequence[Checked], counts: Sequence[str]) -> str:
    """As in `compare`: over the problems, where both runs are solved at the same minimum."""
    pairs = [
        (run.row, run.record)
        for run in runs
        if run.row.solved and run.record.solved and not other_problem(run.row, run.record)
        if not lower_minimum(run.row, run.record)
    ]
    for measure in (name for name in ("points", "nf", *COUNTS) if name in (counts or COUNTS)):
        logs = defaultdict(list)
        for row, record in pairs:
            if None not in (before := row.value(measure), now := record.value(measure)):
                logs[record.problem].append(log(max(now, 1) / max(before, 1)))
        if logs:
            ratio, low, high = geometric_mean(list(map(fmean, logs.values())))
            words = f"; the ratio of {field_words(measure)}, now over then, is {ratio_words(ratio)}"
            if len(logs) < FEWEST:
                return f"{words}, on too few problems for an interval"
            return f"{words}, with a 95% interval of {ratio_words(low)} to {ratio_words(high)}"
    return ""


def changes_table(runs: Sequence[Checked]) -> Table | None:
    changed = sorted(
        (run for run in runs if run.changes), key=lambda run: VERDICTS_BY_GRAVITY.index(str(run.verdict))
    )
    rows: list[list[Cell | str]] = [
        [run.key, Cell(str(run.verdict), bold=run.is_worse), ", ".join(map(_change_words, run.changes))]
        for run in changed
    ]
    columns = [Column(title, numeric=False) for title in ("Run", "Verdict", "What changed")]
    notes = [ROUNDING_NOTE] * any(run.verdict == ROUNDING for run in changed)
    return Table(columns, rows, notes=notes) if rows else None


def _change_words(one: Difference) -> str:
    return f"{one.measure} {one.before} to {'none' if one.now is None else one.now}"


def unguarded_words(runs: Sequence[Checked]) -> str:
    if not (changes := [one for run in runs for one in run.differences if not one.matters]):
        return ""
    measures = listed(dict.fromkeys(one.measure for one in changes))
    rises = sum(one.now is None or one.now > one.before for one in changes)
    where, falls = counted(len({one.run for one in changes}), "run"), len(changes) - rises
    return f"Counts that are not guarded ({measures}) changed in {where}: {rises} rose and {falls} fell."
