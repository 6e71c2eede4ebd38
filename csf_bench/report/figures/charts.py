"""The figures of a report, each with its caption and its data."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from math import inf, isnan, nan
from statistics import geometric_mean
from typing import Any

from numpy import format_float_scientific

from csf_bench.common.files.spreadsheet import to_csv
from csf_bench.common.spelling import without_sizes
from csf_bench.common.words import counted, listed
from csf_bench.records.run import Contender, Instance
from csf_bench.records.schema import TIMES
from csf_bench.report.accuracy import accuracy_costs
from csf_bench.report.comparison import Comparison, count_words, problem_words
from csf_bench.report.conclusions.contrast import Conclusions
from csf_bench.report.conclusions.estimates import FEWEST
from csf_bench.report.conclusions.wording import caption_words, contrast_csv
from csf_bench.report.figures.box_figure import LOWEST_DRAWN, draw_boxes
from csf_bench.report.figures.forest_figure import draw_forest
from csf_bench.report.figures.line_styles import look_of
from csf_bench.report.figures.profile_figure import Curve, draw_growth, draw_profile, draw_ratios
from csf_bench.report.figures.profiles import Costs, Profile, comparable_costs, costs_of
from csf_bench.report.figures.style import FORMS, can_draw, figure_bytes, house_style
from csf_bench.report.tables.quartiles import numbers_of, quartiles_of
from csf_bench.report.tables.summary import NOT_REFEREED
from csf_bench.report.tables.tex_names import as_plain
from csf_bench.report.wording import caveats, field_words, hessian_words

# The words in file names, where they are not the field's.
STEMS = {"ng": "gradients", "iter": "iterations", "solver_time": "solver-time"}
# A budget makes sense for these.
EVALUATIONS = ("points", "nf", "ng", "nc", "nj", "nh", "nhp", "calls")
# A forest plot has to fit on a page, and a report has to stay readable.
MOST_ROWS, MOST_FAMILIES = 42, 12

FEWEST_SIZES = 3


@dataclass(frozen=True)
class Chart:
    stem: str
    caption: str
    # By the ending of the file's name.
    files: dict[str, bytes]


@dataclass(frozen=True)
class Charts:
    """For one panel of a report."""

    panel: Comparison
    # What tells its files from those of other panels.
    name: str
    # In inches.
    width: float
    tau: tuple[float, float] | None
    looks: dict[str, dict[str, Any]]
    warn: Callable[[str], None]

    def of(self, measure: str, in_depth: bool) -> Iterator[Chart]:
        """The performance profile; `in_depth`, the data profile, the ratios and the cost by size too."""
        words, found = field_words(measure), comparable_costs(self.panel, measure)
        if not found:
            self.warn(
                f"There is no profile of {words}: no problem has that figure for every solver, at one "
                "minimum."
            )
            return
        self._explain_gaps(found, words)
        for costs, part in zip(found, ("", "typed"), strict=False):
            what = f"{words} on {self._extent(costs)}"
            caption = (
                f"Performance profile of {what}: "
                f"the share that each solver solved within a factor τ of the best.{_left_out(costs)}"
            )
            yield self._profile(
                self._stem("profile", measure, part), caption, costs.performance_profile(), "tau"
            )
        if in_depth and measure in EVALUATIONS:
            what = self._extent(found[0])
            caption = f"Data profile on {what}: the share that each solver solved within a budget of {words}."
            caption += _left_out(found[0])
            yield self._profile(self._stem("data", measure), caption, found[0].data_profile(), words)
        for pair, part in _pairs(found[0].contenders) if in_depth else ():
            yield self._ratios(self._stem("ratio", measure, part), words, costs_of(self.panel, measure, pair))
        if in_depth:
            yield from self._growth(measure)

    def by_accuracy(self, accuracies: Sequence[float]) -> Iterator[Chart]:
        for accuracy, costs in accuracy_costs(self.panel, accuracies, self.warn).items():
            what = self._extent(costs)
            goal = f"had a feasible point within {accuracy:g} of the best fall in f"
            name = f"accuracy-{format_float_scientific(accuracy, trim='-', exp_digits=1).replace('.', 'p')}"
            caption = (
                f"Performance profile on {what}: the share on which each solver {goal}, "
                "with at most τ times the points of the best solver."
            )
            yield self._profile(self._stem("profile", name), caption, costs.performance_profile(), "tau")
            caption = f"Data profile on {what}: the share on which each solver {goal}, for a given budget."
            profile = costs.in_simplex_gradients().data_profile()
            yield self._profile(self._stem("data", name), caption, profile, "points / $(n + 1)$")

    def boxes(self, measure: str) -> Iterator[Chart]:
        groups = {
            condition: {one: numbers_of(part.runs_of(one).values(), measure) for one in part.contenders}
            for condition, part in self.panel.by_condition.items()
        }
        rows = [
            [condition, one.name, one.hessian, len(values), min(values), *quartiles, max(values)]
            for condition, group in groups.items()
            for one, values in group.items()
            if (quartiles := quartiles_of(values))
        ]
        if not rows:
            self.warn(f"There is no box plot of {measure}: no run has that figure.")
            return
        lacking = sum(run.value(measure) is None for row in self.panel.runs.values() for run in row.values())
        caption = (
            f"Final {measure} on {problem_words(self.panel.instances)}{hessian_words(self.panel)}, solved or "
            "not. A box spans the quartiles, with the median marked, and its whiskers reach the extremes. "
            f"Values below {LOWEST_DRAWN:g} are drawn there."
        )
        if lacking:
            caption += f" Not shown: {counted(lacking, 'run')} without a finite value."
        header = [
            "condition",
            "solver",
            "hessian",
            "runs",
            "least",
            "lower_quartile",
            "median",
            "upper_quartile",
        ]
        curves = {contender: self._curve(contender) for contender in self.panel.contenders}
        yield _chart(
            self._stem("box", measure),
            caption + caveats(self.panel),
            to_csv([*header, "greatest"], rows),
            lambda: draw_boxes(groups, curves, measure, self.width),
        )

    def forest(self, conclusions: Conclusions) -> Iterator[Chart]:
        found = [one for one in conclusions.contrasts if one.ratio is not None]
        if len(found) > MOST_ROWS:
            self.warn(f"The forest plot has room for the first {MOST_ROWS} of its {len(found)} rows.")
        if not (found := found[:MOST_ROWS]):
            return
        caption = (
            f"{caption_words(self.panel, conclusions)} A mark is the geometric mean over the problems that "
            "both solve at the same minimum, whose number is on the right, and a line its 95% interval."
        )
        if any(one.measured < FEWEST for one in found):
            caption += f" Fewer than {FEWEST} problems get no line."
        curves = {one.solver: self._curve(one.solver) for one in found}
        references = {as_plain(self.panel.name(one.reference)) for one in found}
        axis = f"{field_words(conclusions.measure)}, relative to {listed(sorted(references))}"
        yield _chart(
            self._stem("forest", conclusions.measure),
            caption + caveats(self.panel),
            contrast_csv(self.panel, found),
            lambda: draw_forest(found, curves, axis, self.width),
        )

    def _growth(self, measure: str) -> Iterator[Chart]:
        families = scaled_families(self.panel)
        if len(families) > MOST_FAMILIES:
            self.warn(
                f"The cost against n is drawn for the first {MOST_FAMILIES} of {len(families)} families; "
                "--problems chooses others."
            )
        stems: set[str] = set()
        for number, (family, instances) in enumerate(islice(families.items(), MOST_FAMILIES), start=1):
            if not (costs := costs_by_size(self.panel, instances, measure)):
                continue
            stem = self._stem("size", measure, family[-40:])
            stem += f"-{number}" if stem.casefold() in stems else ""
            stems.add(stem.casefold())
            words = field_words(measure) + (" (s)" if measure in TIMES else "")
            caption = (
                f"Cost in {words} against the size of {family}, on {problem_words(instances)}"
                f"{hessian_words(self.panel, list(costs))}. A mark is the geometric mean of the runs that "
                "reached the best minimum "
                f"at that size, and is missing if there are none.{caveats(self.panel, list(costs))}"
            )
            rows = [
                [one.name, one.hessian, n, None if isnan(cost) else cost]
                for one, by_size in costs.items()
                for n, cost in by_size.items()
            ]
            curves = {contender: self._curve(contender) for contender in costs}
            data = to_csv(["solver", "hessian", "n", "cost"], rows)
            yield _chart(stem, caption, data, partial(draw_growth, costs, curves, words, self.width))

    def _extent(self, costs: Costs) -> str:
        return problem_words(costs.rows) + hessian_words(self.panel, costs.contenders)

    def _explain_gaps(self, found: Sequence[Costs], words: str) -> None:
        if left_out := [other.label for other in self.panel.contenders if other not in found[-1].contenders]:
            self.warn(f"The profile of {words} leaves out {', '.join(left_out)}, for lack of that figure.")
        if len(found) > 1:
            apart = ", ".join(
                other.label for other in found[1].contenders if other not in found[0].contenders
            )
            self.warn(f"The profile of {words} leaves out {apart}, with fewer problems; a second one has it.")
        if (shared := len(found[0].rows) + found[0].other_minima) < len(self.panel.instances):
            self.warn(
                f"The profile of {words} uses the {shared} of "
                f"{count_words(len(self.panel.instances), self.panel.instances)} that all its solvers ran."
            )

    def _stem(self, kind: str, measure: str, part: str = "") -> str:
        parts = [
            "".join(filter(str.isalnum, word.encode("ascii", "ignore").decode()))
            for word in (self.name, part)
        ]
        # An extra's name is the user's text.
        word = re.sub(
            r"[^A-Za-z0-9-]", lambda sign: "-" if sign[0] in "._ " else f"{ord(sign[0]):x}", measure
        )
        return "-".join(filter(None, [kind, STEMS.get(measure, word), *parts]))

    def _curve(self, contender: Contender) -> Curve:
        if not can_draw(self.panel.name(contender)):
            self.warn(
                f"The figures show {contender.name} by that name: matplotlib cannot set its --tex-name."
            )
        mark = "" if self.panel.is_refereed(contender) else f" {NOT_REFEREED} not refereed"
        return Curve(self.panel.heading(contender) + mark, look_of(contender, self.looks))

    def _profile(self, stem: str, caption: str, profile: Profile, axis: str) -> Chart:
        curves = {contender: self._curve(contender) for contender in profile.ratios}
        label, base, span = axis, 10, None
        if axis == "tau":
            label, base, span = r"factor $\tau$ of the best", 2, self.tau or (1.0, profile.telling_end())
            if beyond := sum(span[1] < ratio < inf for ratios in profile.ratios.values() for ratio in ratios):
                caption += f" Not shown: {counted(beyond, 'run')} solved beyond τ = {span[1]:g}."
        rows = [[other.name, other.hessian, *corner] for other in curves for corner in profile.corners(other)]
        data = to_csv(["solver", "hessian", "tau" if axis == "tau" else "budget", "share"], rows)
        return _chart(
            stem,
            caption + caveats(self.panel, list(curves)),
            data,
            lambda: draw_profile(profile, curves, label, base, self.width, span),
        )

    def _ratios(self, stem: str, words: str, costs: Costs) -> Chart:
        ratios, pair = costs.log_ratios(), [self._curve(contender) for contender in costs.contenders]
        one, other = (self.panel.heading(contender) for contender in costs.contenders)
        wins = [sum(side * ratio > 0 for _, ratio in ratios) for side in (-1, 1)]
        caption = (
            f"Ratio of {words}, {one} over {other}, on the {problem_words(dict(ratios))} that at least "
            "one of them "
            f"solved{hessian_words(self.panel, costs.contenders)}. "
            f"The first is better on {count_words(wins[0], costs.rows)}, and the second on "
            f"{wins[1]}.{_left_out(costs)}{caveats(self.panel, costs.contenders)}"
        )
        data = to_csv(["problem", "log2_ratio"], ([instance.label, ratio] for instance, ratio in ratios))
        return _chart(
            stem, caption, data, lambda: draw_ratios([ratio for _, ratio in ratios], pair, self.width)
        )


def _left_out(costs: Costs) -> str:
    if not costs.other_minima:
        return ""
    return f" Left out: {costs.other_minima} more, on which the solvers reached different minima."


def _pairs(contenders: Sequence[Contender]) -> list[tuple[Sequence[Contender], str]]:
    """The two, or else the two that have the same Hessian, with its name."""
    if len(contenders) == 2:
        return [(contenders, "")]
    by_hessian: dict[str, list[Contender]] = {}
    for contender in contenders:
        by_hessian.setdefault(contender.hessian, []).append(contender)
    return [(pair, hessian) for hessian, pair in by_hessian.items() if len(pair) == 2 and hessian]


def _chart(stem: str, caption: str, data: str, draw: Callable[[], Any]) -> Chart:
    with house_style():
        figure = draw()
        return Chart(
            stem, caption, {form: figure_bytes(figure, form) for form in FORMS} | {"csv": data.encode()}
        )


def scaled_families(comparison: Comparison) -> dict[str, list[Instance]]:
    families = defaultdict(list)
    for instance in comparison.instances:
        if instance.n:
            # Slacks add variables, and make another family.
            families[f"{without_sizes(instance.problem)} {instance.formulation}".strip()].append(instance)
    return {name: found for name, found in families.items() if len({one.n for one in found}) >= FEWEST_SIZES}


def costs_by_size(
    comparison: Comparison, instances: list[Instance], measure: str
) -> dict[Contender, dict[int, float]]:
    """The geometric mean of a solver's solved runs at each size, or NaN if it has none there."""
    costs = {}
    for contender in comparison.contenders:
        runs = comparison.runs_of(contender)
        by_size: dict[int, list[float]] = {n: [] for n in sorted({one.n or 0 for one in instances})}
        for instance in instances:
            run = runs.get(instance)
            if (
                run
                and run.solved
                and run.value(measure) is not None
                and not comparison.at_higher_minimum(instance, run)
            ):
                by_size[instance.n or 0].append(comparison.cost(run, measure))
        # One that fails at every size stays, so that the legend names it.
        if any(one in runs and runs[one].value(measure) is not None for one in instances):
            costs[contender] = {n: geometric_mean(found) if found else nan for n, found in by_size.items()}
    is_empty = all(isnan(cost) for by_size in costs.values() for cost in by_size.values())
    return {} if is_empty else costs
