"""What histories cost: the wall time of a run, and the memory of a report."""

from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import numpy as np

from benchmarks.common import command, peak_megabytes, publish, quickest_source, table
from benchmarks.runner import seconds
from csf_bench.records.store import open_writer, read_entries
from csf_bench.report.tables.table import Value

POINTS = 10_000_000


def measure() -> None:
    options = f"--source {quickest_source()} --jobs 2 --timeout 5"
    line = f"run --problems @cutest-small --solver csf-plus,ipopt {options}"
    with TemporaryDirectory() as scratch:
        plain, watched, long = (Path(scratch, name) for name in ("plain", "watched", "long"))
        without = seconds(lambda: command(f"{line} --out", plain))
        with_them = seconds(lambda: command(f"{line} --history --out", watched))
        _lengthen(watched, long)
        began = perf_counter()
        megabytes = peak_megabytes(f"report {long} --accuracy 1e-1,1e-3 --out {scratch}/report")
        reporting = perf_counter() - began
    rows: list[list[Value]] = [
        [
            "csf-plus and ipopt on @cutest-small, with --history against without",
            f"{with_them:.0f} s ÷ {without:.0f} s = {with_them / without:.2f}",
        ],
        [f"A report by accuracy on {POINTS:,} points", f"{reporting:.1f} s, {megabytes:.0f} MB"],
    ]
    publish("histories", table(["Measure", "Figure"], rows))


def _lengthen(folder: Path, copy: Path) -> None:
    """The same records, with made-up histories in which every point is a new best one."""
    entries = read_entries(folder, print).values()
    rows = [(f, 0.0) for f in np.linspace(1, 0, POINTS // len(entries) + 2).tolist()]
    with open_writer(copy) as writer:
        for entry in entries:
            writer.append(entry, rows)
