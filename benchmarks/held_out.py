"""Whether the lead of csf-plus holds on other starts, other scales and other problems."""

from benchmarks.common import MODES, PEERS, higher_minima, publish, quickest_source, ratio, run, solved, table
from csf_bench.report.comparison import Comparison, Contender
from csf_bench.report.table import Value
from csf_bench.sources.catalogue import listings
from csf_bench.sources.names import SOURCES
from csf_bench.sources.sets import SETS, members

# The unseen problems have at most this many variables, and as many constraints.
UNSEEN_SIZE = 12


def unseen_problems(source: str) -> str:
    """S2MPJ's small, fixed-size problems with inequalities, outside the sets and the HS family."""
    seen = {member.name for name in SETS for member in members(name)}
    return ",".join(
        item.problem
        for item in listings("s2mpj")
        if item.constraints == "inequality"
        and max(item.n or 0, item.m or 0) <= UNSEEN_SIZE
        and not item.parameters
        and item.problem in SOURCES[source].names()
        and item.problem not in seen
        and not item.problem.startswith("HS")
    )


def measure() -> None:
    source = quickest_source()
    equalities = f"--problems @cutest-eq --source {source}"
    studies = {
        "5 other starts": f"{equalities} --starts 5 --seed 1",
        "f × 1e-4": f"{equalities} --scale-objective 1e-4",
        "f × 1e4": f"{equalities} --scale-objective 1e4",
        "c × 1e-4": f"{equalities} --scale-constraints 1e-4",
        "c × 1e4": f"{equalities} --scale-constraints 1e4",
        "@cutest-ne": f"--problems @cutest-ne --source {source}",
        "unseen, with slacks": f"--problems {unseen_problems(source)} --source {source} --reformulate slacks",
    }
    rows: list[list[Value]] = []
    for name, line in studies.items():
        records = run(
            f"{line} --solver csf-plus,{','.join(PEERS)} --hessian exact,bfgs --jobs 2 --timeout 10"
        )
        if "--starts" in line:
            records = [record for record in records if record["start"]]
        rows += [
            [name, mode, *_row(Comparison(r for r in records if r["hessian"] == mode), mode)]
            for mode in MODES
        ]
    titles = [
        "Study",
        "Hessian",
        "Runs",
        "Solved",
        "Best peer",
        *PEERS,
        "Worst NG",
        "Higher minimum",
        "Most by a peer",
    ]
    publish(
        "docs/results.md",
        "held-out",
        table(titles, rows, 2, [f"From the source {source}."]),
    )


def _row(comparison: Comparison, mode: str) -> list[Value]:
    ours = Contender("csf-plus", mode)
    peers = [contender for contender in comparison.contenders if contender != ours]
    points = {peer.solver: f"{ratio(comparison, ours, peer, 'points'):.2f}" for peer in peers}
    return [
        len(comparison.instances),
        solved(comparison, ours),
        max(solved(comparison, peer) for peer in peers),
        *map(points.get, PEERS),
        f"{max(ratio(comparison, ours, peer, 'ng') for peer in peers):.2f}",
        higher_minima(comparison, ours),
        max(higher_minima(comparison, peer) for peer in peers),
    ]
