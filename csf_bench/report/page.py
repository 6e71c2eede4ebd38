"""The report as one HTML page that needs nothing else."""

from base64 import b64encode
from collections.abc import Sequence
from typing import Any, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined

from csf_bench.common.kinds import CONSTRAINT_KINDS
from csf_bench.common.words import counted
from csf_bench.records.commands import Command
from csf_bench.records.minima import error_in_f, has_a_minimum, minimised_f, sign_of
from csf_bench.records.run import Run
from csf_bench.records.schema import RESIDUALS, TITLES
from csf_bench.report.comparison import Comparison, problem_words
from csf_bench.report.conclusions.estimates import FEWEST, SOLVED_SIGNIFICANCE, t_quantile
from csf_bench.report.conclusions.residuals import LEAST_RESIDUAL
from csf_bench.report.figures.sparklines import HEIGHT, WIDTH, sparklines
from csf_bench.report.glossary import GUIDES, MARKS, RESULTS, TERMS
from csf_bench.report.groups import SIZES, size_group
from csf_bench.report.provenance import provenance
from csf_bench.report.repeat import repeat_command
from csf_bench.report.reproduction.paper import form_notes
from csf_bench.report.tables.problem_table import formats_of, result_words
from csf_bench.report.tables.table import Table, number
from csf_bench.report.tables.tex_names import as_plain
from csf_bench.report.wording import field_words, method_paragraph

SHOWN_COUNTS = ("nf", "ng", "iter", "nc", "nj", "nh", "points")
MEASURES = (*(TITLES[name] for name in SHOWN_COUNTS), "f", "Violation", "Time (ms)")
# What a pair of solvers can be compared by, with its words. The first that both have is shown first.
PAIR_COSTS = {TITLES[name]: field_words(name) for name in ("points", *SHOWN_COUNTS[:-1])} | {
    "Time (ms)": "time"
}
GROUP_ORDERS = {"size": SIZES.values(), "kind": CONSTRAINT_KINDS}
# In characters: longer text wraps, and a heading leaves room for its arrow.
WIDEST_CELL, SORT_MARK = 17, 2


def render_template(name: str, **values: Any) -> str:
    environment = Environment(
        loader=PackageLoader("csf_bench.report"),
        autoescape=name.endswith(".html"),
        undefined=StrictUndefined,
        finalize=lambda value: as_plain(value) if type(value) is str else value,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    return environment.get_template(name).render(**values)


class Shown(NamedTuple):
    """A figure."""

    stem: str
    caption: str
    svg: bytes

    @property
    def source(self) -> str:
        return f"data:image/svg+xml;base64,{b64encode(self.svg).decode()}"

    @property
    def kind(self) -> str:
        return self.stem.partition("-")[0]

    @property
    def guide(self) -> str:
        return GUIDES[self.kind]


def html_preview(summary: Table, figures: Sequence[Shown]) -> str:
    return render_template("preview.html", summary=summary, figures=figures)


def html_page(
    comparison: Comparison,
    summary: Table,
    contrasts: Table | None,
    figures: Sequence[Shown],
    warnings: Sequence[str],
    commands: Sequence[Command],
) -> str:
    rows, titles = _rows(comparison), ["Problem", "Solver", "Result", "n", "m", *MEASURES]
    widths = [
        min(WIDEST_CELL, max(len(title) + SORT_MARK, *(len(as_plain(row["cells"][place])) for row in rows)))
        for place, title in enumerate(titles)
    ]
    groups = _groups(comparison)
    return render_template(
        "index.html",
        summary=summary,
        extent=f"{counted(len(rows), 'run')} of {_solver_words(comparison)} "
        f"on {problem_words(comparison.instances)}",
        method=method_paragraph(comparison, as_latex=False),
        contenders=list(map(comparison.heading, comparison.contenders)),
        contrasts=contrasts,
        figures=figures,
        conditions=[name or "no noise" for name in comparison.by_condition],
        groups={name: [one for one in order if one in groups[name]] for name, order in GROUP_ORDERS.items()},
        facts=_facts(comparison) | {"groups": groups},
        warnings=warnings,
        titles=titles,
        widths=widths,
        costs=PAIR_COSTS,
        rows=rows,
        curve_size=(WIDTH, HEIGHT),
        terms=TERMS | _results_among(rows) | _marks_in_names(comparison),
        can_trace=any(row["command"] for row in rows),
        notes=form_notes({instance.formulation for instance in comparison.instances}),
        provenance=provenance(comparison),
        # A command that was resumed is listed once.
        commands=list({command["text"]: command["time"][:10] for command in commands}.items()),
    )


def _solver_words(comparison: Comparison) -> str:
    names = {contender.name for contender in comparison.contenders}
    modes = {contender.hessian for contender in comparison.contenders} - {""}
    words = counted(len(names), "solver")
    return f"{words} in {len(modes)} Hessian modes" if len(names) < len(comparison.contenders) else words


def _facts(comparison: Comparison) -> dict[str, Any]:
    """What the script needs to conclude as `compare` does."""
    problems = {one: place for place, one in enumerate(dict.fromkeys(comparison.problems.values()))}
    conditions = list(comparison.by_condition)
    return {
        "problems": [problems[comparison.problems[one]] for one in comparison.instances],
        "conditions": [conditions.index(one.condition) for one in comparison.instances],
        # From two problems up.
        "quantiles": [round(t_quantile(count), 8) for count in range(2, len(problems) + 1)],
        "fewest": FEWEST,
        "residuals": RESIDUALS,
        "leastResidual": LEAST_RESIDUAL,
        "significance": SOLVED_SIGNIFICANCE,
        "words": PAIR_COSTS,
    }


def _groups(comparison: Comparison) -> dict[str, list[str | None]]:
    """Each instance's size and kind of constraint, as far as its runs say."""
    kinds = (
        next(filter(None, (run.constraint_kind for run in comparison.runs[one].values())), None)
        for one in comparison.instances
    )
    return {"size": [size_group(one.n) for one in comparison.instances], "kind": list(kinds)}


def _results_among(rows: Sequence[dict[str, Any]]) -> dict[str, str]:
    words = " ".join({row["cells"][2] for row in rows})
    return {term: meaning for term, meaning in RESULTS.items() if term in words}


def _marks_in_names(comparison: Comparison) -> dict[str, str]:
    details = " ".join({one.label.removeprefix(one.problem) for one in comparison.instances})
    return {term: meaning for term, meaning in MARKS.items() if term.split()[0].removesuffix("X") in details}


def _rows(comparison: Comparison) -> list[dict[str, Any]]:
    rows, of_f = [], formats_of(comparison, ["f"], {"f": "7"})["f"]
    for place, instance in enumerate(comparison.instances):
        sign = sign_of(*comparison.runs[instance].values())
        for contender in comparison.contenders:
            if (run := comparison.runs[instance].get(contender)) is None:
                continue
            cells = [
                instance.label,
                comparison.heading(contender),
                result_words(comparison, instance, run),
                *(number(value, "d") for value in (instance.n, instance.m, *map(run.value, SHOWN_COUNTS))),
                number(run.f, of_f),
                number(run.violation, ".1e"),
                number(None if run.time is None else 1000 * run.time, ".1f"),
            ]
            row = {"instance": place, "cells": cells, "solved": run.solved, "cause": "", "curves": []}
            # The cell has too few digits for a ratio.
            row["seconds"] = None if run.time is None else f"{comparison.cost(run, 'time'):.6g}"
            row["minimum"] = _range_of_f(run, sign) if run.solved and has_a_minimum(run) else None
            row["hessian"], row["command"] = contender.hessian, None
            row["residuals"] = " ".join(str(run.value(name)) for name in RESIDUALS) if run.noise else None
            if not run.solved:
                row |= {"cause": run.message or "", "curves": sparklines(run), "command": repeat_command(run)}
            rows.append(row)
    return rows


def _range_of_f(run: Run, sign: int) -> str:
    """Two runs reached the same minimum if their ranges meet, as in `lower_minimum`."""
    f, error = minimised_f(run, sign), error_in_f(run)
    return f"{f - error!r} {f + error!r}"
