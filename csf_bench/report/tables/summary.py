"""The summary for each solver: what it solved, how it failed, and its cost where all succeeded."""

from collections import Counter
from dataclasses import asdict, dataclass, fields, replace
from statistics import geometric_mean

from csf_bench.common.files.spreadsheet import to_csv
from csf_bench.common.words import listed
from csf_bench.records.run import Contender, Instance
from csf_bench.report.comparison import (
    Comparison,
    count_words,
    failure_word,
    have_one_minimum,
    is_executable,
    misuses_hessian,
    problem_words,
    was_tightened,
)
from csf_bench.report.conclusions.choice import ranked
from csf_bench.report.conclusions.contrast import swept_name
from csf_bench.report.tables.quartiles import numbers_of, quartiles_of
from csf_bench.report.tables.shifted_mean import DEFAULT_CHARGE, Charge, ShiftedMeans, shifted_means
from csf_bench.report.tables.table import Cell, Column, Table, Value, number
from csf_bench.report.wording import caveats, hessian_words

NOT_REFEREED = "‡"
NOT_REFEREED_NOTE = (
    f"{NOT_REFEREED} Not refereed: these counts and verdicts were given in a file, not measured here."
)
WHOLE_PROCESS_NOTE = (
    "An executable's evaluations cannot be counted, and its time is that of the whole process."
)
BY_LOG_NOTE = (
    "An executable's evaluations cannot be counted. Its time is the one that its log gives for the solve, "
    "and is left out if there is none: that of the whole process is not like the others'."
)
EACH_CONDITION_NOTE = (
    "Each mean is for one condition. Points and time are geometric means over the runs that were solved by "
    "every solver that solved any, at one minimum. Means over counts those runs."
)
ENDING_NOTES = {
    "saddle": "A saddle is a stationary point that the referee shows to be no minimum.",
    "false claim": "A false claim is one that the referee has tested, and does not confirm.",
}
RANK_NOTE = (
    "The variants are ranked by the problems solved, and then by points. "
    "compare --choose says what the first is worth."
)
MEDIAN_NOTE = "The median points, with their quartiles, are over all the repeats, solved or not."


@dataclass(frozen=True)
class Summary:
    solver: str
    hessian: str
    refereed: bool
    runs: int
    solved: int
    higher_minimum: int
    # The geometric means are over this many problems, which all the solvers compared solved at one minimum.
    common: int
    points: float | None
    time: float | None
    solver_time: float | None
    failures: str
    # Runs that ended at a saddle or a maximum.
    not_minimum: int
    # Runs that were repeated with a tighter tolerance.
    tightened: int
    # Over the problems that all ran, with a failure charged `time_limit`.
    shifted_time: float | None = None
    time_limit: float | None = None
    # The noise, or the lack of derivatives.
    condition: str = ""


def summaries(comparison: Comparison, charge: Charge = DEFAULT_CHARGE) -> list[Summary]:
    """For each condition in turn, one for each of its solvers."""
    return [
        replace(row, condition=condition)
        for condition, part in comparison.by_condition.items()
        for row in _summaries(part, charge)
    ]


def _summaries(comparison: Comparison, charge: Charge) -> list[Summary]:
    # A solver that solved nothing, or has no such measure, would leave the others nothing in common.
    compared = [
        contender
        for contender in comparison.contenders
        if any(
            run.solved and (run.points, run.time) != (None, None)
            for run in comparison.runs_of(contender).values()
        )
    ]
    # Nor may a typed table of a few problems shrink the means of the measured solvers.
    if measured := [contender for contender in compared if comparison.is_refereed(contender)]:
        theirs = _solved_by_all(comparison, measured)
        compared = [other for other in compared if _solved_by_all(comparison, [*measured, other]) == theirs]
    common = _solved_by_all(comparison, compared)
    shifted = shifted_means(comparison, charge)
    return [
        replace(
            _summary(comparison, contender, common if contender in compared else []),
            shifted_time=shifted.means.get(contender),
            time_limit=shifted.limit if contender in shifted.means else None,
        )
        for contender in comparison.contenders
    ]


def _solved_by_all(comparison: Comparison, contenders: list[Contender]) -> list[Instance]:
    return [
        instance
        for instance, row in comparison.runs.items()
        if all(contender in row and row[contender].solved for contender in contenders)
        and have_one_minimum(row[contender] for contender in contenders)
    ]


def _summary(comparison: Comparison, contender: Contender, common: list[Instance]) -> Summary:
    runs = comparison.runs_of(contender)
    failures = Counter(failure_word(run) for run in runs.values() if not run.solved)

    def mean(measure: str) -> float | None:
        known = sorted(
            comparison.cost(runs[one], measure) for one in common if runs[one].value(measure) is not None
        )
        return float(f"{geometric_mean(known):.6g}") if known and len(known) == len(common) else None

    return Summary(
        solver=contender.name,
        hessian=contender.hessian,
        refereed=comparison.is_refereed(contender),
        runs=len(runs),
        solved=len(runs) - failures.total(),
        higher_minimum=sum(comparison.at_higher_minimum(instance, run) for instance, run in runs.items()),
        common=len(common),
        points=mean("points"),
        time=mean("time"),
        solver_time=mean("solver_time"),
        failures=", ".join(f"{count} {word}" for word, count in sorted(failures.items())),
        not_minimum=sum(run.is_saddle for run in runs.values()),
        tightened=sum(map(was_tightened, runs.values())),
    )


def summary_table(comparison: Comparison, charge: Charge | None = None) -> Table:
    """With a charge for the failures, it has the shifted mean of the times."""
    parts = [(part, contender) for part in comparison.by_condition.values() for contender in part.contenders]
    by_part = dict(zip(parts, summaries(comparison, charge or DEFAULT_CHARGE), strict=True))
    ranks = _ranks_in_a_sweep(comparison)
    if ranks:
        parts.sort(key=lambda pair: ranks.get(pair[1], 0))
    rows = [by_part[pair] for pair in parts]
    shifted = shifted_means(comparison, charge) if charge else ShiftedMeans({}, None, "")
    with_conditions, with_repeats = len(comparison.by_condition) > 1, comparison.has_repeats
    with_hessian = any(map(comparison.needs_hessian, comparison.contenders))
    everything = [run for row in comparison.runs.values() for run in row.values()]
    # Otherwise they are among the failures.
    with_saddles = any(run.is_saddle and run.solved for run in everything)
    with_tightening = any(row.tightened for row in rows)
    columns: dict[Column, list[Value]] = {}
    if with_conditions:
        columns[Column("Condition", numeric=False)] = [row.condition or "clean" for row in rows]
    columns[Column("Solver", numeric=False)] = [
        Cell(comparison.name(contender), mark="" if row.refereed else NOT_REFEREED)
        for (_, contender), row in zip(parts, rows, strict=True)
    ]
    if with_hessian:
        columns[Column("Hessian", numeric=False)] = [row.hessian for row in rows]
    if ranks:
        columns[Column("Rank")] = [ranks.get(contender) for _, contender in parts]
    columns[Column("Solved")] = [_solved_words(row, with_repeats) for row in rows]
    columns[Column("Higher min.")] = [row.higher_minimum for row in rows]
    if with_saddles:
        columns[Column("Not a min.")] = [row.not_minimum for row in rows]
    if with_tightening:
        columns[Column("Tightened")] = [row.tightened for row in rows]
    if with_repeats:
        columns[Column("Median points")] = [_median_points(*part) for part in parts]
    if with_conditions:
        columns[Column("Means over")] = [row.common for row in rows]
    columns[Column("Points")] = [number(row.points, ".1f") for row in rows]
    columns[Column("Time (ms)")] = [_milliseconds(row.time) for row in rows]
    if shifted.means:
        columns[Column("Shifted mean (ms)")] = [_milliseconds(row.shifted_time) for row in rows]
    if any(row.failures for row in rows):
        columns[Column("Failures", numeric=False)] = [row.failures for row in rows]

    notes = [EACH_CONDITION_NOTE if with_conditions else _means_note(comparison, rows)]
    if ranks:
        notes.append(RANK_NOTE)
    if shifted.means:
        notes.append(shifted.note)
    if with_repeats:
        notes.append(MEDIAN_NOTE)
    if executables := [run for run in map(comparison.first_run, comparison.contenders) if is_executable(run)]:
        notes.append(BY_LOG_NOTE if executables[0].appearance.has_time_by_log else WHOLE_PROCESS_NOTE)
    if any(row.higher_minimum for row in rows):
        notes.append(
            "Higher min. counts the runs solved at a worse f than another solver's or the stated optimum."
        )
    if with_saddles:
        notes.append("Not a min. counts the runs that ended at a saddle or a maximum.")
    if with_tightening:
        notes.append(
            "Tightened counts the runs repeated with a tighter tolerance, as the referee rejected a claim."
        )
    if any("false success" in row.failures for row in rows):
        judge = "that this rule rejects" if comparison.solved_by else "that the referee rejects"
        notes.append(f"A false success is a claim of convergence at a point {judge}.")
    notes += [note for word, note in ENDING_NOTES.items() if any(word in row.failures for row in rows)]
    for contender in comparison.contenders:
        if any(map(misuses_hessian, comparison.runs_of(contender).values())):
            notes.append(
                f"{comparison.name(contender)} called the exact Hessian in its {contender.hessian} runs."
            )
    if not all(row.refereed for row in rows):
        notes.append(NOT_REFEREED_NOTE)
    extent = problem_words(comparison.instances) + ("" if with_hessian else hessian_words(comparison))
    return Table.of_columns(columns, f"Summary for each solver on {extent}.{caveats(comparison)}", notes)


def _ranks_in_a_sweep(comparison: Comparison) -> dict[Contender, int]:
    variants = [one for one in comparison.contenders if swept_name(one)]
    if len(variants) < 2 or len(comparison.by_condition) > 1:
        return {}
    return {
        one: rank for rank, one in enumerate(ranked(comparison, variants, "points", comparison.instances), 1)
    }


def _solved_words(row: Summary, with_share: bool) -> str:
    words = f"{row.solved}/{row.runs}"
    return f"{words} ({row.solved / row.runs:.0%})" if with_share else words


def _milliseconds(seconds: float | None) -> str:
    return number(seconds and 1000 * seconds, ".1f")


def _median_points(comparison: Comparison, contender: Contender) -> str:
    quartiles = quartiles_of(numbers_of(comparison.runs_of(contender).values(), "points"))
    return quartiles.text("") if quartiles else ""


def _means_note(comparison: Comparison, rows: list[Summary]) -> str:
    compared = [one for one, row in zip(comparison.contenders, rows, strict=True) if row.common]
    if not compared:
        return "No problem was solved by all the solvers at one minimum, so there are no means."
    is_everyone = len(compared) == len(rows) > 1
    who = (
        ("both solvers" if len(rows) == 2 else "all the solvers")
        if is_everyone
        else listed(map(comparison.heading, compared))
    )
    problems = count_words(max(row.common for row in rows), comparison.instances)
    where = " at one minimum" * (len(compared) > 1 and any(row.higher_minimum for row in rows))
    return f"Points and time are geometric means over the {problems} solved by {who}{where}."


def summary_csv(comparison: Comparison, charge: Charge = DEFAULT_CHARGE) -> str:
    return to_csv(
        [field.name for field in fields(Summary)],
        (list(asdict(row).values()) for row in summaries(comparison, charge)),
    )
