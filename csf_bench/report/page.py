"""The report as one HTML page that needs nothing else."""

from base64 import b64encode
from collections.abc import Sequence
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from csf_bench.common.words import counted
from csf_bench.records.commands import Command
from csf_bench.records.schema import TITLES
from csf_bench.report.comparison import Comparison, problem_words
from csf_bench.report.provenance import provenance
from csf_bench.report.reproduction.paper import form_notes
from csf_bench.report.tables.problem_table import formats_of, result_words
from csf_bench.report.tables.table import Table, number
from csf_bench.report.tables.tex_names import as_plain
from csf_bench.report.wording import method_paragraph

COUNTS = ("nf", "ng", "iter", "nc", "nj", "nh", "points")
MEASURES = (*(TITLES[name] for name in COUNTS), "f", "Violation", "Time (ms)")
# What a pair of solvers can be compared by. The first that both have is shown first.
COSTS = ("Points", "NF", "NG", "Iter", "NC", "NJ", "NH", "Time (ms)")
# In characters: longer text wraps, and a heading leaves room for its arrow.
WIDEST, SORT_MARK = 17, 2
TERMS = {
    "n, m": "The numbers of variables and of constraints.",
    "NF, NG": "Calls of the objective, and of its gradient.",
    "NC, NJ, NH": "Calls of the constraints, of their Jacobian, and of the Hessian of the Lagrangian.",
    "Iter": "Iterations, as the solver itself counts them.",
    "Points": "The distinct x at which the objective or the constraints were evaluated.",
    "f, Violation": "The objective at the point returned, and the most by which it breaks a limit.",
    "false success": "The solver claims convergence, and the referee rejects the point.",
    "higher minimum": "Another solver reached a better f, or the problem states one.",
}
# What may stand in brackets after a problem's name.
MARKS = {
    "relaxed": "Its integer variables were treated as real ones.",
    "slacks": "Its bounds and inequalities were turned into equalities, with squared slacks.",
    "f*X": "The solvers saw its objective multiplied by X.",
    "c*X": "The solvers saw its constraints multiplied by X.",
    "start K": "The run began at the K-th perturbed start.",
    "noise": "The solvers saw its functions with Gaussian noise of these sizes.",
    "repeat K": "The K-th repeat, which has its own seed.",
}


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


def html_page(
    comparison: Comparison,
    summary: Table,
    figures: Sequence[tuple[str, str, bytes]],
    warnings: Sequence[str],
    commands: Sequence[Command],
) -> str:
    """Each figure is the stem of its files, its caption and its SVG."""
    rows, titles = _rows(comparison), ["Problem", "Solver", "Result", "n", "m", *MEASURES]
    widths = [
        min(WIDEST, max(len(title) + SORT_MARK, *(len(as_plain(row["cells"][place])) for row in rows)))
        for place, title in enumerate(titles)
    ]
    return render_template(
        "index.html",
        summary=summary,
        extent=f"{counted(len(rows), 'run')} of {_solver_words(comparison)} "
        f"on {problem_words(comparison.instances)}",
        method=method_paragraph(comparison, as_latex=False),
        contenders=list(map(comparison.heading, comparison.contenders)),
        figures=[(stem, caption, b64encode(svg).decode()) for stem, caption, svg in figures],
        warnings=warnings,
        titles=titles,
        widths=widths,
        costs=COSTS,
        rows=rows,
        terms=TERMS | _marks_in_names(comparison),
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


def _marks_in_names(comparison: Comparison) -> dict[str, str]:
    details = " ".join({one.label.removeprefix(one.problem) for one in comparison.instances})
    return {term: meaning for term, meaning in MARKS.items() if term.split()[0].removesuffix("X") in details}


def _rows(comparison: Comparison) -> list[dict[str, Any]]:
    rows, of_f = [], formats_of(comparison, ["f"], {"f": "7"})["f"]
    for place, instance in enumerate(comparison.instances):
        for contender in comparison.contenders:
            if (run := comparison.runs[instance].get(contender)) is None:
                continue
            cells = [
                instance.label,
                comparison.heading(contender),
                result_words(comparison, instance, run),
                *(number(value, "d") for value in (instance.n, instance.m, *map(run.value, COUNTS))),
                number(run.f, of_f),
                number(run.violation, ".1e"),
                number(None if run.time is None else 1000 * run.time, ".1f"),
            ]
            cause = "" if run.solved else run.message or ""
            rows.append({"instance": place, "cells": cells, "solved": run.solved, "cause": cause})
    return rows
