"""What `minimize` costs: beside the thriftiest peer, and beside SciPy's methods."""

import os
import sys
from collections.abc import Callable, Sequence

from benchmarks.common import MODES, paired, publish, quickest_source, ratio_cell, run, solved, table, worst
from csf_bench.records.run import Contender, Run
from csf_bench.report.comparison import Comparison
from csf_bench.report.conclusions.contrast import contrast
from csf_bench.report.tables.table import Value

SETS = ("cutest-small", "cutest-bound", "cutest-eq")
PEERS = ("ipopt", "uno-filtersqp", "uno-funnelsqp")
GUARDED = "safeguards=on"
METHODS = {
    "csf_plus": "csf-plus",
    "slsqp": "SLSQP, ftol 1e-10",
    "slsqp_defaults": "SLSQP, defaults",
    "trust_constr": "trust-constr, defaults",
}
# A success is false if the referee rejects it even at this tolerance.
ROUGHLY = 1e-3

Test = Callable[[Run], bool]


def measure_sets() -> None:
    rows: list[list[Value]] = []
    for name in SETS:
        options = f"--hessian exact,bfgs --source {quickest_source()} --timeout 5 --jobs 2"
        line = f"--problems @{name} {options} --solver csf-plus"
        comparison = Comparison(run(f"{line},{','.join(PEERS)}") + run(f"{line} --set {GUARDED}"))
        for mode in MODES:
            ours = [Contender("csf-plus", mode, parameters) for parameters in ("", GUARDED)]
            ratios = [
                worst(contrast(comparison, one, Contender(peer, mode), "points") for peer in PEERS)
                for one in ours
            ]
            counts = " / ".join(str(solved(comparison, one)) for one in ours)
            claims = _unsolved_claims(list(comparison.runs_of(ours[1]).values()))
            rows.append([f"@{name}", mode, counts, *map(ratio_cell, ratios), *claims])
        [blind] = _runs(["csf_plus"], "none", f"--source {quickest_source()} --timeout 5", f"@{name}")
        counts = f"– / {sum(map(_is_solved, blind))}"
        rows.append([f"@{name}", "no derivatives", counts, "", "", *_unsolved_claims(blind)])
    titles = [
        "Set",
        "Hessian",
        "Solved, bare / guarded",
        "Points, bare",
        "Points, guarded",
        "Less accurate",
        "False",
    ]
    publish("minimize", table(titles, rows, 2))


def measure_against_slsqp() -> None:
    if not (folder := os.environ.get("SMALL_MODELS")):
        print("Left as it is: name a folder of .nl files, as in SMALL_MODELS=small", file=sys.stderr)
        return
    rows: list[list[Value]] = []
    for derivatives in ("first", "none"):
        ours, theirs = _runs(
            ["csf_plus", "slsqp"], derivatives, f"--referee-tol {ROUGHLY} --timeout 5", folder
        )
        counts = [
            " / ".join(str(sum(map(test, side))) for side in (ours, theirs))
            for test in (_is_success, _is_unsolved_claim)
        ]
        ratios = [*_calls(ours, theirs, _is_success), _mean(ours, theirs, "time", _is_success)]
        rows.append([derivatives, len(ours), *counts, *ratios])
    titles = [
        "Derivatives",
        "Models",
        "Success",
        "False success",
        "Calls of f",
        "Calls of f, in all",
        "Wall time",
    ]
    publish("slsqp", table(titles, rows))


def measure_differences() -> None:
    found = _runs(list(METHODS), "none", "--source s2mpj --timeout 30", "@hs")
    rows: list[list[Value]] = []
    for words, theirs in zip(METHODS.values(), found, strict=True):
        ratios = [*_calls(found[0], theirs, _is_solved), _mean(found[0], theirs, "nc", _is_solved)]
        shown = ["" if theirs is found[0] else value for value in ratios]
        rows.append([words, sum(map(_is_solved, theirs)), sum(map(_is_unsolved_claim, theirs)), *shown])
    titles = [f"Solved of {len(found[0])}", "Success, but not solved", "Calls of f", "Calls of f, in all"]
    publish("differences", table(["Method", *titles, "Calls of c"], rows))


def _labelled(methods: Sequence[str]) -> str:
    return ",".join(f"{name.replace('slsqp', 'scipy')}=benchmarks.scipy_solvers:{name}" for name in methods)


def _runs(methods: Sequence[str], derivatives: str, options: str, problems: str) -> list[list[Run]]:
    """For each method, in the order of the problems."""
    line = f"--solver {_labelled(methods)} --hessian bfgs --set derivatives={derivatives} --jobs 2 {options}"
    records = run(f"{line} --problems", problems)
    return [records[first :: len(methods)] for first in range(len(methods))]


def _is_solved(record: Run) -> bool:
    return bool(record.solved)


def _is_success(record: Run) -> bool:
    return record.solved and record.status == "converged"


def _is_unsolved_claim(record: Run) -> bool:
    return not record.solved and record.status == "converged"


def _unsolved_claims(records: Sequence[Run]) -> tuple[int, str]:
    """How many are less accurate than the referee asks, and which are false."""
    claims = [one for one in records if _is_unsolved_claim(one)]
    false = [
        one.problem
        for one in claims
        if not all(
            one.value(name) is not None and one.value(name) <= ROUGHLY
            for name in ("violation", "stationarity")
        )
    ]
    return len(claims) - len(false), ", ".join(false) or "none"


def _mean(ours: Sequence[Run], theirs: Sequence[Run], measure: str, counts: Test) -> str:
    return ratio_cell(paired(ours, theirs, lambda one: one.value(measure) or None if counts(one) else None))


def _calls(ours: Sequence[Run], theirs: Sequence[Run], counts: Test) -> tuple[str, str]:
    """As a geometric mean, and in all."""
    both = [
        (a.value("nf"), b.value("nf")) for a, b in zip(ours, theirs, strict=True) if counts(a) and counts(b)
    ]
    totals = [sum(side) for side in zip(*both, strict=True)]
    return _mean(ours, theirs, "nf", counts), f"{totals[0] / totals[1]:.2f}"
