"""The runner's own costs: start-up, overhead, parallel speed-up, resuming and reporting."""

import shutil
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter

from benchmarks.common import command, peak_megabytes, publish, run, table
from csf_bench.common.files.text import write_file
from csf_bench.records.schema import COUNTS
from csf_bench.records.store import RECORDS_FILE
from csf_bench.report.tables.table import Value

# 10 problems × 250 starts × 2 solvers × 2 Hessians.
MANY = (
    "--problems HS6,HS7,HS8,HS28,HS40,HS42,HS48,HS51,HS52,HS78 --starts 249 "
    "--solver csf,csf-plus --hessian exact,bfgs --max-iter 50"
)
PARALLEL = "--problems @cutest-eq --solver csf,csf-plus,ipopt,uno-filtersqp --hessian exact"
OFFLINE = (
    "--disable-gpu --disable-quic --disable-background-networking --disable-component-update --disable-sync"
)
SORTING = """async (column) => {
    const began = performance.now();
    document.querySelectorAll("#runs th")[column].click();
    await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
    return performance.now() - began;
}"""


def seconds(action: Callable[[], object], repeats: int = 1) -> float:
    times = []
    for _ in range(repeats):
        began = perf_counter()
        action()
        times.append(perf_counter() - began)
    return median(times)


def _report_cost(folder: Path, copies: int, scratch: Path) -> str:
    """The copies pass for other problems."""
    lines = (folder / RECORDS_FILE).read_text(encoding="utf-8")
    write_file(
        scratch / "many" / RECORDS_FILE,
        "".join(lines.replace('"HS', f'"{"C" * copy}HS') for copy in range(copies)),
    )
    began = perf_counter()
    megabytes = peak_megabytes(f"report {scratch / 'many'} --out {scratch / 'report'}")
    return f"{perf_counter() - began:.1f} s, {megabytes:.0f} MB"


def measure_page() -> None:
    """From the click to the next frame, in real Chromium."""
    if not (chromium := shutil.which("chromium")):
        print("Left as it is: chromium is not on the PATH", file=sys.stderr)
        return
    from playwright.sync_api import sync_playwright

    with TemporaryDirectory() as scratch, sync_playwright() as driver:
        count = len(run(f"{MANY.replace('249', '124')} --jobs 2 --out", Path(scratch, "out")))
        command("report --measures points", Path(scratch, "out"), "--out", scratch)
        page = driver.chromium.launch(executable_path=chromium, args=OFFLINE.split()).new_page()
        page.goto(Path(scratch, "index.html").as_uri() + "#all-runs")
        times = [page.evaluate(SORTING, column) for column in range(page.locator("#runs th").count())]
    figure = f"{median(times):.0f} ms, and at most {max(times):.0f} ms"
    publish("page", f"Sorting {count:,} runs by a column takes {figure}.\n")


def measure() -> None:
    small = seconds(lambda: command("run --problems HS6,BT2 --hessian bfgs"), 9)
    scipy = seconds(lambda: subprocess.run([sys.executable, "-c", "import scipy.optimize"], check=True), 9)

    with TemporaryDirectory() as scratch:
        out, began = Path(scratch, "out"), perf_counter()
        records = run(f"{MANY} --out", out)
        overhead = (perf_counter() - began - sum(record.time or 0 for record in records)) / len(records)
        resuming = seconds(lambda: command(f"run {MANY} --out", out), 5)
        reports = [_report_cost(out, copies, Path(scratch)) for copies in (1, 10)]
        comparing = seconds(lambda: command("compare --by size", Path(scratch, "many")))

    walls, runs = [], []
    for jobs in (1, 2):
        began = perf_counter()
        runs.append(run(f"{PARALLEL} --jobs {jobs}"))
        walls.append(perf_counter() - began)
    # A run that times out keeps the counts that it had reached, and those depend on the clock.
    ended = [(a, b) for a, b in zip(*runs, strict=True) if "timeout" not in (a.status, b.status)]
    differing = sum(any(a.value(name) != b.value(name) for name in COUNTS) for a, b in ended)

    rows: list[list[Value]] = [
        [
            "A two-problem run, against importing scipy.optimize",
            f"{small:.2f} s ÷ {scipy:.2f} s = {small / scipy:.2f}",
        ],
        ["Added to each run, with refereeing and storing", f"{1000 * overhead:.1f} ms"],
        [
            "One job against two on @cutest-eq",
            f"{walls[0]:.0f} s ÷ {walls[1]:.0f} s = {walls[0] / walls[1]:.2f}",
        ],
        ["Runs whose counts depend on the number of jobs, timeouts apart", f"{differing} of {len(ended)}"],
        [f"Resuming {len(records):,} stored records, and printing them", f"{resuming:.2f} s"],
    ]
    for copies, cost in zip((1, 10), reports, strict=True):
        rows.append([f"A report on {copies * len(records):,} records", cost])
    rows.append([f"compare --by size on {10 * len(records):,} records", f"{comparing:.1f} s"])
    publish("runner", table(["Measure", "Figure"], rows))
