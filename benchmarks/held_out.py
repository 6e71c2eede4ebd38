"""Whether the lead of csf-plus holds on other starts, other scales and other problems."""

from benchmarks.common import (
    MODES,
    higher_minima,
    publish,
    quickest_source,
    ratio_cell,
    run,
    solved,
    table,
    worst,
)
from csf_bench.records.run import Contender
from csf_bench.report.comparison import Comparison
from csf_bench.report.conclusions.contrast import contrast
from csf_bench.report.tables.table import Value

# The other two peers add much time, and are no closer on the standard runs.
RIVALS = ("ipopt", "uno-filtersqp", "slsqp")


def measure() -> None:
    source = quickest_source()
    equalities = f"--problems @cutest-eq --source {source}"
    studies = {
        "@cutest-small, another start": f"--problems @cutest-small --source {source} --starts 1 --seed 1",
        "@cutest-bound, another start": f"--problems @cutest-bound --source {source} --starts 1 --seed 1",
        "3 other starts": f"{equalities} --starts 3 --seed 1",
        "f × 1e-4": f"{equalities} --scale-objective 1e-4",
        "f × 1e4": f"{equalities} --scale-objective 1e4",
        "c × 1e-4": f"{equalities} --scale-constraints 1e-4",
        "c × 1e4": f"{equalities} --scale-constraints 1e4",
        "@cutest-ne": f"--problems @cutest-ne --source {source}",
    }
    rows: list[list[Value]] = []
    for name, line in studies.items():
        records = run(
            f"{line} --solver csf-plus,{','.join(RIVALS)} --hessian exact,bfgs --jobs 2 --timeout 5"
        )
        if "--starts" in line:
            records = [record for record in records if record.start]
        rows += [
            [name, mode, *_row(Comparison(r for r in records if r.hessian == mode), mode)] for mode in MODES
        ]
    titles = [
        "Study",
        "Hessian",
        "Runs",
        "Solved",
        "Best peer",
        *RIVALS,
        "Worst NG",
        "Higher minimum",
        "Most by a peer",
    ]
    publish(
        "held-out",
        table(titles, rows, 2, [f"From the source {source}."]),
    )


def _row(comparison: Comparison, mode: str) -> list[Value]:
    ours = Contender("csf-plus", mode)
    peers = [contender for contender in comparison.contenders if contender != ours]
    points = {peer.solver: ratio_cell(contrast(comparison, ours, peer, "points")) for peer in peers}
    return [
        len(comparison.instances),
        solved(comparison, ours),
        max(solved(comparison, peer) for peer in peers),
        *map(points.get, RIVALS),
        ratio_cell(worst(contrast(comparison, ours, peer, "ng") for peer in peers)),
        higher_minima(comparison, ours),
        max(higher_minima(comparison, peer) for peer in peers),
    ]
