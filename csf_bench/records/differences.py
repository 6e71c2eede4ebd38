"""Compares today's records with a baseline's rows, and decides whether they pass."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import Any

from csf_bench.common.errors import InputError
from csf_bench.common.statuses import NO_SOLUTION
from csf_bench.common.words import did_you_mean
from csf_bench.records.headings import TABLE_ALIASES, field_of
from csf_bench.records.minima import lower_minimum, minimised_f, rounding_of_typed_f, sign_of
from csf_bench.records.pairing import other_problem, problem_facts
from csf_bench.records.run import Run
from csf_bench.records.schema import COUNTS, RESIDUALS, TITLES

# A run with one of these statuses says nothing of the solver's counts.
BROKEN = ("error", "unsupported", "timeout")
# The factor by which a residual may rise, in a run that stops short of a solution.
RESIDUAL_RISE = 2.0
# And the share of max(1, |f|) by which its f may. It is at no minimum, so its own errors say nothing.
SHORT_RUN_RISE = 1e-4
# Beside those of solved runs, a run has to keep these.
GUARDED_VERDICTS = ("saddle", *NO_SOLUTION)
ANOTHER_PROBLEM, ROUNDING = "ANOTHER PROBLEM", "rounding"
_COUNT_TITLES = {TITLES[name] for name in COUNTS}


@dataclass(frozen=True)
class Slack:
    """How far a count may rise: by a number, or by a fraction of itself."""

    absolute: float = 0.0
    relative: float = 0.0

    @classmethod
    def parse(cls, text: str) -> "Slack":
        try:
            amount = float(text.strip().removesuffix("%"))
        except ValueError:
            amount = -1
        is_percentage = text.strip().endswith("%")
        if not 0 <= amount < 1e9 or not (is_percentage or amount == int(amount)):
            raise InputError(
                "--slack takes a whole number of counts, such as 2, "
                f"or a percentage, such as 10%; not {text!r}"
            )
        return cls(relative=amount / 100) if is_percentage else cls(absolute=amount)

    def allows(self, before: int, now: int) -> bool:
        return now - before <= self.absolute + self.relative * before + 1e-9


@dataclass(frozen=True)
class Difference:
    run: str
    measure: str
    before: Any
    now: Any
    # REGRESSION, ANOTHER_PROBLEM, ROUNDING, within slack, not guarded, or better.
    verdict: str

    @property
    def is_regression(self) -> bool:
        return self.verdict in ("REGRESSION", ANOTHER_PROBLEM)

    @property
    def is_of_the_path(self) -> bool:
        """Whether it depends on the solver's steps, and not on the problem alone."""
        return self.verdict != ANOTHER_PROBLEM and self.measure != "differenced"

    def as_rounding(self) -> "Difference":
        return replace(self, verdict=ROUNDING) if self.is_regression else self

    @property
    def is_count(self) -> bool:
        return self.measure in _COUNT_TITLES

    @property
    def matters(self) -> bool:
        return not (self.is_count and self.verdict == "not guarded")


def parse_counts(entries: Iterable[str]) -> list[str]:
    counts = []
    for word in (word.strip() for entry in entries for word in entry.split(",") if word.strip()):
        if (name := field_of(word, TABLE_ALIASES)[0]) not in COUNTS:
            raise InputError(f"--counts takes {', '.join(COUNTS)}; not {word!r}.{did_you_mean(word, COUNTS)}")
        counts.append(str(name))
    return counts


def is_guarded(row: Run) -> bool:
    """Under noise or at a budget few runs are solved, and how far they get is guarded in its place."""
    return row.solved or row.verdict in GUARDED_VERDICTS or _stops_short(row)


def _stops_short(row: Run) -> bool:
    return row.violation is not None and bool(row.noise or row.status == "budget")


def has_broken(row: Run, record: Run) -> bool:
    """Whether a run that could be carried out no longer can."""
    return record.status in BROKEN and (row.solved or row.status not in (*BROKEN, ""))


def differences(
    run: str, row: Run, record: Run, slack: Slack, chosen: Sequence[str], guards_minimum: bool = True
) -> list[Difference]:
    if names := other_problem(row, record):
        before, now = problem_facts(row), problem_facts(record)
        # A change in its size or its formulation changes its definition too.
        return [
            Difference(run, name, before[name], now[name], ANOTHER_PROBLEM)
            for name in [name for name in names if name != "definition"] or names
        ]
    return _other_derivatives(run, row, record) + _other_outcome(
        run, row, record, slack, chosen, guards_minimum
    )


def _other_derivatives(run: str, row: Run, record: Run) -> list[Difference]:
    if not (row.differenced and record.differenced):
        return []
    before, now = (set(one.split()) - {"none"} for one in (row.differenced, record.differenced))
    if before == now:
        return []
    verdict = "better" if now < before else "REGRESSION"
    return [Difference(run, "differenced", row.differenced, record.differenced, verdict)]


def _other_outcome(
    run: str, row: Run, record: Run, slack: Slack, chosen: Sequence[str], guards_minimum: bool
) -> list[Difference]:
    ending = f"{record.status}: {record.message}"
    worse = "REGRESSION" if guards_minimum else "not guarded"
    if row.solved and not record.solved:
        return [
            Difference(run, "solved", "yes", f"no ({ending})", worse if record.is_saddle else "REGRESSION")
        ]
    if has_broken(row, record):
        return [Difference(run, "status", row.status, ending, "REGRESSION")]
    if record.solved and not row.solved:
        # The counts of a failure are no standard for a success.
        return [Difference(run, "solved", "no", "yes", "better")]
    if row.verdict in GUARDED_VERDICTS and record.verdict != row.verdict:
        return [Difference(run, "verdict", row.verdict, f"{record.verdict} ({ending})", "REGRESSION")]
    if record.verdict in NO_SOLUTION and row.verdict == "none":
        return [Difference(run, "verdict", row.verdict, record.verdict, "better")]
    found: list[Difference] = []
    if record.solved:
        found += _other_f(run, row, record, lower_minimum(record, row), worse)
    elif _stops_short(row):
        found += _other_residuals(run, row, record)
        # f is no measure of progress between points that are not about as feasible.
        if not any(one.measure == "violation" for one in found):
            found = _other_f(run, row, record, _lead_in_progress(record, row), worse) + found
    for name in COUNTS:
        before, now = row.value(name), record.value(name)
        if before is None or before == now:
            continue
        if name not in (chosen or COUNTS):
            verdict = "not guarded"
        elif now is not None and now < before:
            verdict = "better"
        else:
            verdict = "within slack" if now is not None and slack.allows(before, now) else "REGRESSION"
        found.append(Difference(run, TITLES[name], before, now, verdict))
    return found


def _other_residuals(run: str, row: Run, record: Run) -> Iterator[Difference]:
    for name in RESIDUALS:
        before, now = row.value(name), record.value(name)
        if before is None:
            continue
        now = inf if now is None else now
        if max(before, now) > max(RESIDUAL_RISE * min(before, now), record.referee_tol):
            verdict = "REGRESSION" if now > before else "better"
            yield Difference(run, name, f"{before:.2g}", f"{now:.2g}", verdict)


def _lead_in_progress(one: Run, other: Run) -> int:
    """As `lower_minimum`, for runs that stop short."""
    if one.f is None or other.f is None:
        return 0
    ours, theirs = (minimised_f(run, sign_of(one, other)) for run in (one, other))
    bar = SHORT_RUN_RISE * max(1.0, min(abs(ours), abs(theirs))) + sum(map(rounding_of_typed_f, (one, other)))
    return (ours < theirs - bar) - (ours > theirs + bar)


def _other_f(run: str, row: Run, record: Run, lead: int, worse: str) -> list[Difference]:
    if not lead:
        return []
    digits = next(
        count for count in range(8, 18) if f"{row.f:.{count}g}" != f"{record.f:.{count}g}" or count == 17
    )
    return [
        Difference(run, "f", f"{row.f:.{digits}g}", f"{record.f:.{digits}g}", "better" if lead > 0 else worse)
    ]
