"""The report as one HTML page that needs nothing else."""

from base64 import b64encode
from collections.abc import Sequence
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from csf_bench.common.words import counted
from csf_bench.report.comparison import Comparison, problem_words
from csf_bench.report.reproduction.paper import form_notes
from csf_bench.report.tables.problem_table import formats_of, result_words
from csf_bench.report.tables.table import Table, number
from csf_bench.report.tables.tex_names import as_plain
from csf_bench.report.wording import method_paragraph

COLUMNS = {"nf": "NF", "ng": "NG", "iter": "Iter", "nc": "NC", "nj": "NJ", "nh": "NH", "points": "Points"}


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
    comparison: Comparison, summary: Table, figures: Sequence[tuple[str, bytes]], warnings: Sequence[str]
) -> str:
    """`figures` are captions with their SVG."""
    rows = _rows(comparison)
    return render_template(
        "index.html",
        summary=summary,
        extent=f"{counted(len(rows), 'run')} of {counted(len(comparison.contenders), 'solver')} "
        f"on {problem_words(comparison.instances)}",
        method=method_paragraph(comparison, as_latex=False),
        contenders=list(map(comparison.heading, comparison.contenders)),
        figures=[(title, b64encode(svg).decode()) for title, svg in figures],
        warnings=warnings,
        titles=["n", "m", *COLUMNS.values(), "f", "Violation", "Time (ms)"],
        rows=rows,
        notes=form_notes({instance.formulation for instance in comparison.instances}),
        provenance=provenance(comparison),
    )


def provenance(comparison: Comparison) -> list[tuple[str, str]]:
    """How the results were made, as far as the inputs say."""
    runs = [run for row in comparison.runs.values() for run in row.values()]
    stored = [run for run in runs if run.get("options")]

    def distinct(values: Any) -> str:
        return "; ".join(
            sorted(
                {
                    f"{value:g}" if isinstance(value, float) else str(value)
                    for value in values
                    if value not in (None, "")
                }
            )
        )

    facts = {
        "Problem sources": distinct(run.get("source") for run in runs),
        "Tolerance": distinct(run.get("tol") for run in runs),
        "Iteration limit": distinct(run.get("max_iter") for run in runs),
        "Budget of points": distinct(run.get("budget") for run in runs),
        "Timeout (s)": distinct(run["options"].get("timeout") for run in stored),
        "Seed": distinct(run["options"].get("seed") for run in stored)
        or distinct(run.get("seed") for run in runs),
        "Parameters": distinct(
            run.get("parameters") and f"{run['solver']}: {run['parameters']}" for run in runs
        ),
        "Machine": distinct(run["environment"].get("machine") for run in stored),
        "Packages": distinct(
            f"{name} {version}"
            for run in stored
            for name, version in run["environment"].get("packages", {}).items()
        ),
    }
    if from_files := len(runs) - len(stored):
        typed = sum(not run.get("refereed", True) for run in runs)
        facts["From CSV files"] = (
            f"{counted(from_files, 'run')}, on an unknown machine; {typed} of them not refereed"
        )
    return [(name, fact) for name, fact in facts.items() if fact]


def _rows(comparison: Comparison) -> list[dict[str, Any]]:
    rows, of_f = [], formats_of(comparison, ["f"], {"f": "7"})["f"]
    for instance in comparison.instances:
        for contender in comparison.contenders:
            if (run := comparison.runs[instance].get(contender)) is None:
                continue
            counts = [number(value, "d") for value in (instance.n, instance.m, *map(run.get, COLUMNS))]
            milliseconds = None if run.get("time") is None else 1000 * run["time"]
            rows.append(
                {
                    "problem": instance.label,
                    "solver": comparison.heading(contender),
                    "result": result_words(comparison, instance, run),
                    "message": "" if run["solved"] else run.get("message") or "",
                    "solved": run["solved"],
                    "numbers": [
                        *counts,
                        number(run.get("f"), of_f),
                        number(run.get("violation"), ".1e"),
                        number(milliseconds, ".1f"),
                    ],
                }
            )
    return rows
