"""All the files of a report, from runs alone."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from csf_bench.common.errors import InputError
from csf_bench.common.extras import missing_extra
from csf_bench.common.files.spreadsheet import with_column
from csf_bench.records.commands import Command
from csf_bench.records.run import Run
from csf_bench.records.schema import RESIDUALS, TIMES
from csf_bench.report.comparison import Comparison
from csf_bench.report.conclusions.contrast import Conclusions, Grouper, conclusions_of
from csf_bench.report.conclusions.wording import contrast_csv, contrast_table
from csf_bench.report.page import Shown, html_page, html_preview, render_template
from csf_bench.report.provenance import provenance
from csf_bench.report.tables.formats import escape_markdown, to_markdown
from csf_bench.report.tables.latex import TEXT_WIDTH, to_latex
from csf_bench.report.tables.latex_text import escape_latex
from csf_bench.report.tables.paging import page_tables
from csf_bench.report.tables.problem_table import (
    DEFAULT_COLUMNS,
    formats_of,
    problem_csv,
    problem_table,
)
from csf_bench.report.tables.shifted_mean import DEFAULT_CHARGE, Charge, shifted_means
from csf_bench.report.tables.summary import summary_csv, summary_table
from csf_bench.report.tables.table import Table
from csf_bench.report.wording import method_paragraph

if TYPE_CHECKING:
    from csf_bench.report.figures.charts import Chart

DEFAULT_MEASURES = ("points", "nf", "ng", "iter", "time")
POINTS_IN_AN_INCH = 72.27


@dataclass(frozen=True)
class Layout:
    # The fields of the table of problems, and those that get figures. Empty for the defaults.
    columns: Sequence[str] = ()
    measures: Sequence[str] = ()
    # In points. The figures have the width of the text unless they are given one.
    text_width: float = TEXT_WIDTH
    width: float | None = None
    tau: tuple[float, float] | None = None
    # Goes before each LaTeX label, so that a paper can hold two reports.
    label_prefix: str = ""
    # By field, or by "" for all of them.
    digits: Mapping[str, str] = field(default_factory=dict)
    charge: Charge = DEFAULT_CHARGE
    accuracies: Sequence[float] = ()
    # Of the comparison.
    reference: str | None = None
    grouper: Grouper | None = None

    @property
    def charge_shown(self) -> Charge | None:
        """Only a report of times has their shifted mean."""
        is_of_times = not self.measures or {*self.measures} & {*TIMES} or self.charge != DEFAULT_CHARGE
        return self.charge if is_of_times else None


@dataclass
class Report:
    files: dict[str, str | bytes] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    # What a notebook shows of it, in HTML.
    preview: str = ""


def build_report(
    runs: Sequence[Run],
    warnings: Sequence[str] = (),
    layout: Layout | None = None,
    commands: Sequence[Command] = (),
) -> Report:
    layout, comparison, report = layout or Layout(), Comparison(runs), Report(warnings=list(warnings))
    if layout.accuracies and not any(run.history for run in runs):
        raise InputError("--accuracy needs histories, and the inputs have none; add --history to the run")
    panels = comparison.panels()
    report.files |= _tables(comparison, panels, layout, report.warnings)
    conclusions, contrasts = None, None
    if len(comparison.contenders) > 1 or layout.reference or layout.grouper:
        measure = next((name for name in layout.measures if name not in RESIDUALS), None)
        conclusions = conclusions_of(comparison, layout.reference, measure, layout.grouper)
        contrasts = contrast_table(comparison, conclusions)
        report.files |= _comparison_tables(contrasts, layout)
        report.files["comparison.csv"] = contrast_csv(comparison, conclusions.contrasts)
    charts = _charts(comparison, panels, conclusions, layout, report.warnings)
    for chart in charts:
        report.files |= {f"{chart.stem}.{form}": content for form, content in chart.files.items()}
        report.files[f"{chart.stem}.tex"] = render_template(
            "figure.tex",
            stem=chart.stem,
            caption=escape_latex(chart.caption),
            label=layout.label_prefix + chart.stem,
        )
    if comparison.solved_by:
        for name in (name for name in report.files if name.endswith(".csv")):
            report.files[name] = with_column(report.files[name], "solved_by", comparison.solved_by)
    report.warnings = list(dict.fromkeys(report.warnings))
    report.files["method.tex"] = method_paragraph(comparison, as_latex=True) + "\n"
    summary = summary_table(comparison, layout.charge_shown)
    figures = [Shown(chart.stem, chart.caption, chart.files["svg"]) for chart in charts]
    report.preview = html_preview(summary, figures[:1])
    report.files["index.html"] = html_page(comparison, summary, contrasts, figures, report.warnings, commands)
    report.files["report.tex"] = render_template(
        "report.tex",
        width=f"{layout.text_width:.2f}pt",
        has_comparison=conclusions is not None,
        figures=[chart.stem for chart in charts],
        warnings=[escape_latex(warning) for warning in report.warnings],
        provenance=[escape_latex(f"{name}: {fact}") for name, fact in provenance(comparison)],
    )
    return report


def _tables(
    comparison: Comparison, panels: Sequence[tuple[str, Comparison]], layout: Layout, warnings: list[str]
) -> dict[str, str]:
    def is_known(name: str) -> bool:
        return any(
            run.value(name) not in (None, "") for row in comparison.runs.values() for run in row.values()
        )

    fields = layout.columns or [name for name in DEFAULT_COLUMNS if name != "points" or is_known(name)]
    warnings += [
        f"No run has a value for the column {name}." for name in layout.columns if not is_known(name)
    ]
    summary = replace(summary_table(comparison, layout.charge_shown), label=f"{layout.label_prefix}summary")
    if layout.charge_shown and is_known("time") and not shifted_means(comparison, layout.charge).means:
        warnings.append(
            "The summary has no shifted mean of the times; --time-limit says what a failure costs."
        )
    formats = formats_of(comparison, fields, layout.digits)
    warnings += [
        f"--digits has no effect on {name}, which is no column of real numbers."
        for name in layout.digits
        if name and not formats.get(name)
    ]
    parts = []
    for name, panel in panels:
        label = "-".join(filter(None, [f"{layout.label_prefix}problems", "".join(filter(str.isalnum, name))]))
        parts += page_tables(panel, formats, label, layout.text_width)
    method = escape_markdown(method_paragraph(comparison, as_latex=False))
    return {
        "summary.tex": to_latex(summary, layout.text_width),
        "summary.md": f"{to_markdown(summary)}\n{method}\n",
        "summary.csv": summary_csv(comparison, layout.charge),
        "problems.tex": "\n".join(to_latex(part, layout.text_width) for part in parts),
        "problems.md": "\n".join(to_markdown(problem_table(panel, formats)) for _, panel in panels),
        "problems.csv": problem_csv(comparison, fields),
    }


def _comparison_tables(contrasts: Table, layout: Layout) -> dict[str, str]:
    table = replace(contrasts, label=f"{layout.label_prefix}comparison")
    return {"comparison.tex": to_latex(table, layout.text_width), "comparison.md": to_markdown(table)}


def _charts(
    comparison: Comparison,
    panels: Sequence[tuple[str, Comparison]],
    conclusions: Conclusions | None,
    layout: Layout,
    warnings: list[str],
) -> list["Chart"]:
    if remedy := missing_extra("plot"):
        warnings.append(f"The figures are left out: {remedy}.")
        return []
    from csf_bench.report.figures.charts import Charts
    from csf_bench.report.figures.line_styles import looks_of

    found: list[Chart] = []
    width = (layout.width or layout.text_width) / POINTS_IN_AN_INCH
    whole = Charts(comparison, "", width, layout.tau, looks_of(comparison), warnings.append)
    for name, panel in panels:
        charts = replace(whole, panel=panel, name=name)
        for measure in (measure for measure in layout.measures if measure in RESIDUALS):
            found += charts.boxes(measure)
        for number, part in enumerate(parts := panel.by_condition.values(), start=1):
            own = replace(charts, panel=part, name=f"{name}level{number}" if len(parts) > 1 else name)
            first = len(found)
            for measure in layout.measures or (() if layout.accuracies else DEFAULT_MEASURES):
                # Of the default measures, the first that the runs have is shown in every way.
                if measure not in RESIDUALS:
                    found += own.of(measure, in_depth=bool(layout.measures) or len(found) == first)
            found += own.by_accuracy(layout.accuracies) if layout.accuracies else []
    if conclusions:
        found += whole.forest(conclusions)
    return found
