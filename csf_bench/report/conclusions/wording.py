"""What a comparison lets one conclude, as a table and as sentences. The page's script has them too."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from csf_bench.common.files.spreadsheet import to_csv
from csf_bench.common.spelling import without_sizes
from csf_bench.common.words import counted, listed
from csf_bench.records.schema import RESIDUALS
from csf_bench.report.comparison import Comparison, problem_count, problem_words
from csf_bench.report.conclusions.choice import CHOSEN, Choice
from csf_bench.report.conclusions.contrast import ALL, CONTRAST_COLUMNS, Conclusions, Contrast, swept_name
from csf_bench.report.conclusions.estimates import FEWEST, SOLVED_SIGNIFICANCE
from csf_bench.report.conclusions.residuals import residual_ratio
from csf_bench.report.tables.summary import NOT_REFEREED, NOT_REFEREED_NOTE
from csf_bench.report.tables.table import Cell, Column, Table, Value
from csf_bench.report.tables.tex_names import as_plain
from csf_bench.report.wording import caveats, field_words, hessian_words

GUIDE = (
    "The ratio is a geometric mean over the problems that both solve at the same minimum, and below 1 the "
    "solver is the cheaper. Alone counts the problems that one solves and the other does not. p tests that "
    f"split, and has to be below {SOLVED_SIGNIFICANCE:g} for a conclusion."
)
LOWER_NOTE = "Lower counts the problems that both solve, and on which that one reached the better minimum."
STARTS_NOTE = (
    "The runs of one problem are averaged, and count once. A solver that solves more of them counts as alone."
)
GROUPS_NOTE = (
    "Each interval holds by itself. Among many groups, about one in twenty misses the truth by chance."
)


def rows_of(comparison: Comparison, found: Sequence[Contrast]) -> list[dict[str, Any]]:
    rows = []
    for one in found:
        row = asdict(one) | {
            side: as_plain(comparison.heading(getattr(one, side))) for side in CONTRAST_COLUMNS[:2]
        }
        rule = {"solved_by": comparison.solved_by} if comparison.solved_by else {}
        rows.append({name: row[name] for name in CONTRAST_COLUMNS} | rule)
    return rows


def contrast_csv(comparison: Comparison, found: Sequence[Contrast]) -> str:
    return to_csv(
        CONTRAST_COLUMNS, ([row[name] for name in CONTRAST_COLUMNS] for row in rows_of(comparison, found))
    )


def ratio_words(value: float | None) -> str:
    if value is None:
        return ""
    # One that is not 1 must not look it, or an interval would seem to reach 1.
    is_near_one = value != 1 and f"{value:.2f}" == "1.00"
    return f"{value:.2g}" if value < 0.1 else f"{value:.{3 if is_near_one else 2 if value < 100 else 0}f}"


def interval_words(one: Contrast) -> str:
    return "" if one.low is None else f"{ratio_words(one.low)} to {ratio_words(one.high)}"


def p_words(p: float) -> str:
    return "< 0.001" if p < 0.001 else f"{p:.3f}" if p < 0.1 else f"{p:.2f}"


def cheaper(one: Contrast) -> int:
    """1 if the solver is shown to cost less, −1 if the reference is, and otherwise 0."""
    if one.measured < FEWEST or one.low is None or one.high is None:
        return 0
    return (one.high < 1) - (one.low > 1)


def conclusion(comparison: Comparison, one: Contrast, measure: str) -> str:
    ours, theirs = comparison.heading(one.solver), comparison.heading(one.reference)
    if one.problems:
        clauses = [
            _on_cost(comparison, one, measure),
            _on_minima(one, ours, theirs),
            _on_solving(one, ours, theirs),
        ]
    else:
        clauses = [f"{ours} and {theirs} have no problem in common, so there are too few problems to tell"]
    if one.unsupported:
        clauses.append(f"left out: {counted(one.unsupported, 'problem')} that one of them does not take")
    return "; ".join(filter(None, clauses)) + "."


def _on_cost(comparison: Comparison, one: Contrast, measure: str) -> str:
    ours, theirs = comparison.heading(one.solver), comparison.heading(one.reference)
    cost = field_words(measure)
    if idle := [
        comparison.heading(side)
        for side in (one.solver, one.reference)
        if comparison.never_uses(side, measure)
    ]:
        return f"For {ours} against {theirs} there is no ratio, as the {cost} of {listed(idle)} are always 0"
    over = f"{counted(one.measured, 'problem')} that both solve"
    if one.lower_solver or one.lower_reference:
        over += " at the same minimum"
    if one.measured < FEWEST:
        return f"For {ours} against {theirs} there are too few problems to tell, with {cost} on {over}"
    finding = {
        1: f"{ours} costs less than {theirs}",
        -1: f"{ours} costs more than {theirs}",
        0: f"no difference is shown between {ours} and {theirs}",
    }[cheaper(one)]
    return (
        f"On problems like these, {finding} in {cost}: the ratio is {ratio_words(one.ratio)}, with a "
        f"95% interval of {interval_words(one)} over {over}"
    )


def _on_minima(one: Contrast, ours: str, theirs: str) -> str:
    if not (one.lower_solver or one.lower_reference):
        return ""
    return f"{ours} ends at a higher minimum on {one.lower_reference} and {theirs} on {one.lower_solver}"


def _on_solving(one: Contrast, ours: str, theirs: str) -> str:
    if not one.only_solver + one.only_reference:
        return "neither solves a problem alone"
    p = f"p {p_words(one.p_solved)}" if one.p_solved < 0.001 else f"p = {p_words(one.p_solved)}"
    if one.p_solved >= SOLVED_SIGNIFICANCE:
        split = f"{ours} alone solves {one.only_solver} and {theirs} {one.only_reference}"
        return f"{split}, which may be chance ({p}; the bar is {SOLVED_SIGNIFICANCE:g})"
    most, least = sorted((one.only_solver, one.only_reference), reverse=True)
    leader = ours if most == one.only_solver else theirs
    return f"{leader} solves more problems, {most} alone against {least} ({p})"


def _cautions(comparison: Comparison, measure: str) -> list[str]:
    notes = []
    problems = {problem: without_sizes(one.problem) for one, problem in comparison.problems.items()}
    ((family, count),) = Counter(problems.values()).most_common(1)
    if count > max(1, len(problems) / 2):
        notes.append(
            f"{count} of the {len(problems)} problems are instances of {family}, so the conclusions speak "
            "mostly of that family."
        )
    if measure == "calls" and any(run.nhp for row in comparison.runs.values() for run in row.values()):
        notes.append("Some runs took products with the Hessian, which the calls leave out.")
    return notes


def sentences_of(
    comparison: Comparison, conclusions: Conclusions, choices: Sequence[Choice] = ()
) -> list[str]:
    """One for each solver, or for all the variants of a sweep; and then what limits them."""
    found, measure, _ = conclusions
    together: dict[object, list[Contrast]] = {}
    for one in (one for one in found if one.group == ALL):
        together.setdefault((swept_name(one.solver) or one.solver, one.reference), []).append(one)
    sentences = [
        _on_a_sweep(comparison, some, measure) if some[1:] else conclusion(comparison, some[0], measure)
        for some in together.values()
    ]
    for name, level in comparison.by_condition.items():
        pairs = (some[0] for some in together.values() if not some[1:] and name.startswith("noise"))
        sentences += [f"With {name}, {_on_residuals(level, one, comparison)}" for one in pairs]
    sentences += [choice_sentence(comparison, choice, measure) for choice in choices]
    return sentences + _cautions(comparison, measure)


def _on_a_sweep(comparison: Comparison, variants: Sequence[Contrast], measure: str) -> str:
    leads, theirs = Counter(map(cheaper, variants)), comparison.heading(variants[0].reference)
    words = (
        f"Of {len(variants)} variants of {swept_name(variants[0].solver)}, {leads[1]} cost less than "
        f"{theirs} in "
        f"{field_words(measure)} and {leads[-1]} more, and no difference is shown for {leads[0]}"
    )
    if ratios := [one.ratio for one in variants if one.ratio]:
        words += f"; the ratios run from {ratio_words(min(ratios))} to {ratio_words(max(ratios))}"
    solving = Counter(
        one.only_solver > one.only_reference for one in variants if one.p_solved < SOLVED_SIGNIFICANCE
    )
    return (
        f"{words}; {solving[True]} are shown to solve more problems and {solving[False]} fewer; the best of "
        "many "
        "looks better than it is, which compare --choose allows for."
    )


def _on_residuals(level: Comparison, one: Contrast, comparison: Comparison) -> str:
    ours, theirs, clauses = comparison.heading(one.solver), comparison.heading(one.reference), []
    for name in RESIDUALS:
        (ratio, low, high), problems = residual_ratio(level, one.solver, one.reference, name)
        if problems < FEWEST or low is None or high is None:
            clauses.append(f"there are too few problems to tell of the {name}")
            continue
        finding = f"its {name} is {'lower' if high < 1 else 'higher' if low > 1 else 'not shown to differ'}"
        clauses.append(
            f"{finding} (ratio {ratio_words(ratio)}, 95% interval {ratio_words(low)} to {ratio_words(high)})"
        )
    return f"for {ours} against {theirs} over all runs, solved or not: {'; '.join(clauses)}."


def choice_sentence(comparison: Comparison, choice: Choice, measure: str) -> str:
    picks = listed(dict.fromkeys(map(comparison.heading, choice.picks)))
    return (
        f"Of {choice.candidates} variants, {comparison.heading(choice.best)} is the best on all the "
        "problems. "
        f"The row {CHOSEN} says what such a choice is worth: each half of the {choice.families} families is "
        f"measured with the best on the other half, which is {picks}. "
        + conclusion(comparison, choice.contrast, measure)
    )


def caption_words(comparison: Comparison, conclusions: Conclusions) -> str:
    """What the table and the figure show."""
    found, measure, grouping = conclusions
    names = {comparison.heading(one.reference) for one in found}
    reference = names.pop() if len(names) == 1 else "its reference"
    by = f", grouped by {grouping.words}" if grouping else ""
    return (
        f"Ratio of {field_words(measure)}, each solver over {reference}, on "
        f"{problem_words(comparison.instances)}{hessian_words(comparison)}{by}."
    )


def contrast_table(comparison: Comparison, conclusions: Conclusions, choices: Sequence[Choice] = ()) -> Table:
    found, _, grouping = conclusions
    found = [*found, *(choice.contrast for choice in choices)]

    def named(side: str) -> list[Value]:
        contenders = [getattr(one, side) for one in found]
        return [Cell(comparison.heading(one), mark=marks[one]) for one in contenders]

    sides = {side for one in found for side in (one.solver, one.reference)}
    marks = {one: "" if comparison.is_refereed(one) else NOT_REFEREED for one in sides}
    columns: dict[Column, Sequence[Value]] = {}
    if grouping:
        columns[Column("Group", numeric=False)] = [one.group for one in found]
    columns[Column("Solver", numeric=False)] = named("solver")
    if len({one.reference for one in found}) > 1 or marks[found[0].reference]:
        columns[Column("Reference", numeric=False)] = named("reference")
    columns |= {
        Column("Problems"): [one.problems for one in found],
        Column("Both solve"): [one.both for one in found],
        Column("Solver alone"): [one.only_solver for one in found],
        Column("Reference alone"): [one.only_reference for one in found],
        Column("p"): [p_words(one.p_solved) for one in found],
    }
    if has_other_minima := any(one.lower_solver or one.lower_reference for one in found):
        columns[Column("Solver lower")] = [one.lower_solver for one in found]
        columns[Column("Reference lower")] = [one.lower_reference for one in found]
    columns |= {
        Column("Ratio"): [ratio_words(one.ratio) for one in found],
        Column("95% interval"): [interval_words(one) for one in found],
    }
    notes = [*sentences_of(comparison, conclusions, choices), GUIDE]
    if has_other_minima:
        notes.append(LOWER_NOTE)
    if problem_count(comparison.instances) < len(comparison.instances):
        notes.append(STARTS_NOTE)
    if grouping:
        notes.append(GROUPS_NOTE)
    if any(marks.values()):
        notes.append(NOT_REFEREED_NOTE)
    return Table.of_columns(columns, caption_words(comparison, conclusions) + caveats(comparison), notes)
