"""csf-plus against the peers with options that suit these problems better than their defaults do."""

from benchmarks.common import MODES, publish, quickest_source, ratio_cell, run, solved, table
from csf_bench.report.comparison import Comparison
from csf_bench.report.conclusions.contrast import contrast
from csf_bench.report.tables.table import Value

# csf-plus keeps 20 pairs too.
SETTINGS = (
    "ipopt.mu_strategy=adaptive ipopt.limited_memory_max_history=20 uno-filtersqp.quasi_newton_memory_size=20"
)


def measure() -> None:
    line = f"--source {quickest_source()} --solver csf-plus,ipopt,uno-filtersqp --jobs 2 --timeout 5"
    rows: list[list[Value]] = []
    for name in ("@cutest-small", "@cutest-bound", "@cutest-eq"):
        for mode in MODES:
            comparison = Comparison(run(f"--problems {name} --hessian {mode} {line}", "--set", SETTINGS))
            ours, *peers = comparison.contenders
            points = [ratio_cell(contrast(comparison, ours, peer, "points")) for peer in peers]
            rows.append(
                [name, mode, *(solved(comparison, other) for other in comparison.contenders), *points]
            )
    titles = [
        "Set",
        "Hessian",
        "csf-plus",
        "ipopt",
        "uno-filtersqp",
        "Points, ipopt",
        "Points, uno-filtersqp",
    ]
    publish("tuned", table(titles, rows, 2))
