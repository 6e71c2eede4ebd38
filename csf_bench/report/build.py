"""All the files of a report, from runs alone."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from csf_bench.common.extras import missing_extra
from csf_bench.report.comparison import Comparison, Run
from csf_bench.report.formats import to_markdown
from csf_bench.report.latex import escape_latex, to_latex
from csf_bench.report.page import html_page, provenance, render_template
from csf_bench.report.problem_table import page_tables, problem_csv, problem_table
from csf_bench.report.profiles import MEASURES, performance_profile
from csf_bench.report.summary import NOT_REFEREED, summary_csv, summary_table


@dataclass
class Report:
    files: dict[str, str | bytes] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    # Each profile's title and SVG, by the stem of its files.
    figures: dict[str, tuple[str, bytes]] = field(default_factory=dict)


def build_report(runs: Sequence[Run], warnings: Sequence[str] = ()) -> Report:
    comparison = Comparison(runs)
    panels, summary = comparison.panels(), summary_table(comparison)
    report = Report(warnings=list(warnings))
    report.files |= {
        "summary.tex": to_latex(summary),
        "summary.md": to_markdown(summary),
        "summary.csv": summary_csv(comparison),
        "problems.tex": "\n".join(
            to_latex(table) for name, panel in panels for table in page_tables(panel, name)
        ),
        "problems.md": "\n".join(to_markdown(problem_table(panel, name)) for name, panel in panels),
        "problems.csv": problem_csv(comparison),
    }
    if remedy := missing_extra("plot"):
        report.warnings.append(f"The profiles are left out: {remedy}.")
    else:
        for name, panel in panels:
            _add_profiles(report, comparison, panel, name)
    report.warnings = list(dict.fromkeys(report.warnings))
    report.files["index.html"] = html_page(comparison, list(report.figures.values()), report.warnings)
    report.files["report.tex"] = render_template(
        "report.tex",
        figures=list(report.figures),
        warnings=[escape_latex(warning) for warning in report.warnings],
        provenance=[escape_latex(f"{name}: {fact}") for name, fact in provenance(comparison)],
    )
    return report


def outdated_figures(folder: Path, report: Report) -> list[Path]:
    """An earlier report's profiles that this one does not replace, and that would pass for its own."""
    ours = re.compile(rf"profile-({'|'.join(MEASURES)})(-(exact|bfgs|sr1|lbfgs))?\.(pdf|svg|png)")
    return [path for path in folder.iterdir() if ours.fullmatch(path.name) and path.name not in report.files]


def _add_profiles(report: Report, whole: Comparison, panel: Comparison, panel_name: str) -> None:
    from csf_bench.report.profile_figure import profile_files

    labels = {
        contender: (contender.name if panel_name and contender.hessian else contender.label)
        + ("" if panel.is_refereed(contender) else f" {NOT_REFEREED} not refereed")
        for contender in panel.contenders
    }
    # Across panels a solver keeps its look; within one, each curve needs its own.
    names = sorted({contender.name for contender in whole.contenders})
    keeps_look = panel_name and len({contender.name for contender in labels}) == len(labels)
    styles = {
        contender: names.index(contender.name) if keeps_look else index
        for index, contender in enumerate(labels)
    }
    for name, (measure, words) in MEASURES.items():
        profile = performance_profile(panel, measure)
        if profile is None:
            report.warnings.append(
                f"There is no profile of {words}: no problem has that figure for every solver."
            )
            continue
        if left_out := [contender.label for contender in labels if contender not in profile.ratios]:
            report.warnings.append(
                f"The profile of {words} leaves out {', '.join(left_out)}, for lack of that figure."
            )
        if profile.problems < len(panel.instances):
            report.warnings.append(
                f"The profile of {words} uses the {profile.problems} of "
                f"{len(panel.instances)} problems that all its solvers ran."
            )
        hessian = f", Hessian {panel_name}" if panel_name else ""
        title = f"{words.capitalize()}{hessian}: {profile.problems} problems"
        stem = "-".join(filter(None, ["profile", name, "".join(filter(str.isalnum, panel_name))]))
        images = profile_files(profile, title, labels, styles)
        report.files |= {f"{stem}.{form}": image for form, image in images.items()}
        report.figures[stem] = (title, images["svg"])
