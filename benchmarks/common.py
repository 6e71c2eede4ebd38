"""What the benchmarks share: running the command, comparing two solvers, and publishing a table."""

import json
import os
import re
import subprocess
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from csf_bench.common.files.text import write_file
from csf_bench.records.run import Contender, Run
from csf_bench.records.upgrade import run_of_record
from csf_bench.report.comparison import Comparison
from csf_bench.report.conclusions.contrast import Contrast, contrast
from csf_bench.report.conclusions.estimates import FEWEST
from csf_bench.report.conclusions.wording import cheaper, ratio_words
from csf_bench.report.tables.formats import to_markdown
from csf_bench.report.tables.table import Column, Table, Value
from csf_bench.runner.environment import environment
from csf_bench.sources import cutest

ROOT = Path(__file__).parent.parent
RESULTS = ROOT / "results"
COMMAND = [sys.executable, "-m", "csf_bench"]
PEERS = ("ipopt", "uno-filtersqp", "uno-funnelsqp", "trust-constr", "slsqp")
MODES = ("exact", "bfgs")

Cost = Callable[[Run], float | None]


def command(line: str, *more: str | Path) -> str:
    return subprocess.run([*COMMAND, *line.split(), *more], check=True, capture_output=True, text=True).stdout


def run(line: str, *more: str | Path) -> list[Run]:
    records = list(map(run_of_record, json.loads(command(f"run --format json {line}", *more))))
    # A broken adapter would be published as a peer that solves nothing.
    working = {record.solver for record in records if record.status != "error"}
    for record in records:
        if record.solver not in working:
            sys.exit(f"every run of {record.solver} is an error, such as: {record.message}")
    return records


def peak_megabytes(line: str) -> float:
    """The peak resident size of a command and its workers."""
    # Through a small process, because a child starts out with its parent's peak.
    probe = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    peak = int(subprocess.check_output([sys.executable, "-c", probe, *COMMAND, *line.split()]))
    return peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def quickest_source() -> str:
    """For the studies that need counts alone: compiled problems evaluate far faster than S2MPJ's."""
    return "s2mpj" if cutest.missing() else "pycutest"


def model_folders() -> list[Path]:
    """Those that $MODELS names."""
    if not (names := os.environ.get("MODELS")):
        print("There are no models: name folders of .nl files, as in MODELS=one,two", file=sys.stderr)
    return [Path(name).absolute() for name in (names or "").split(",") if name]


def paired(
    ours: Sequence[Run], theirs: Sequence[Run], cost: Cost, their_cost: Cost | None = None
) -> Contrast:
    """For runs in the same order, whose costs are no one field. A cost of None leaves its pair out."""
    sides = (("ours", ours, cost), ("theirs", theirs, their_cost or cost))
    runs = [
        Run(problem=one.problem, start=one.start, solver=name, time=cost_of(one), **_answer_of(one))
        for name, side, cost_of in sides
        for one in side
    ]
    return contrast(Comparison(runs), runs[0].contender, runs[-1].contender, "time")


def _answer_of(run: Run) -> dict[str, Any]:
    names = ("solved", "f", "f_error", "sense", "violation", "stationarity", "complementarity")
    return {name: getattr(run, name) for name in names}


def ratio_cell(found: Contrast) -> str:
    """With its interval. It is a loss if the whole interval lies above 1."""
    words = ratio_words(found.ratio)
    if found.measured >= FEWEST:
        words += f" ({ratio_words(found.low)}–{ratio_words(found.high)})"
    return f"{words}, loss" if cheaper(found) < 0 else words


def lead_cell(found: Contrast) -> str:
    """With the name of the one that is ahead."""
    leader = {1: found.solver.solver, -1: found.reference.solver, 0: "neither"}[cheaper(found)]
    return f"{leader}: {ratio_cell(found).removesuffix(', loss')}"


def worst(contrasts: Iterable[Contrast]) -> Contrast:
    return max(contrasts, key=lambda one: one.ratio or 0)


def solved(comparison: Comparison, contender: Contender) -> int:
    return sum(run.solved for run in comparison.runs_of(contender).values())


def higher_minima(comparison: Comparison, contender: Contender) -> int:
    return sum(comparison.at_higher_minimum(*item) for item in comparison.runs_of(contender).items())


def table(
    titles: Sequence[str], rows: Sequence[Sequence[Value]], text_columns: int = 1, notes: Sequence[str] = ()
) -> str:
    columns = [Column(title, numeric=index >= text_columns) for index, title in enumerate(titles)]
    return to_markdown(Table(columns, rows, notes=notes))


def machine() -> str:
    facts = environment()
    packages = ", ".join(f"{name} {version}" for name, version in facts["packages"].items())
    return f"Measured on {facts['machine']}, with {packages}."


def publish(block: str, text: str) -> None:
    """Replace the text between <!-- bench:NAME --> and <!-- /bench -->, in the page that has them."""
    pattern = re.compile(rf"(<!-- bench:{block} -->\n).*?(<!-- /bench -->)", re.DOTALL)
    for path in [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]:
        updated, found = pattern.subn(
            lambda match: match[1] + text + match[2], path.read_text(encoding="utf-8")
        )
        if found:
            write_file(path, updated)
            print(text)
            return
    raise LookupError(f"no page has the block {block}")
