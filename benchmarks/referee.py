"""How often the referee errs where the truth is known, and what it makes of solvers' answers."""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

import casadi
import numpy as np
from numpy.random import Generator

from benchmarks.common import PEERS, publish, quickest_source, run, table
from benchmarks.known_claims import CLAIMS
from benchmarks.known_points import MINIMA, OTHERS, Family, Point
from csf_bench.common.words import listed
from csf_bench.problem import Problem, Vector, complete_problem
from csf_bench.referee.verdict import judge
from csf_bench.report.tables.table import Value

DRAWS = 100
FINDINGS = CERTIFIED, UNDECIDED, REFUTED = "Certified", "Undecided", "Refuted"
# The Jacobian and the Hessian are sparse above this many variables.
DENSE_LIMIT = 100


def measure_errors() -> None:
    for block, families in (("referee-minima", MINIMA), ("referee-others", OTHERS)):
        counts = {_title(family): findings(family, DRAWS) for family in families}
        total, right = sum(counts.values(), Counter[str]()), CERTIFIED if families is MINIMA else REFUTED
        faultless = [name for name, row in counts.items() if row[right] == DRAWS]
        shown = {name: row for name, row in counts.items() if name not in faultless} | {"All": total}
        rows: list[list[Value]] = [[name, *(row[one] for one in FINDINGS)] for name, row in shown.items()]
        publish(
            block, table(["Family", *FINDINGS], rows, notes=[f"Always {right.lower()}: {listed(faultless)}."])
        )
    rows = []
    for (claim, is_true), families in CLAIMS.items():
        confirmed = {_title(family): confirmations(family, claim, DRAWS) for family in families}
        words = ", ".join(f"{name} {count}" for name, count in confirmed.items())
        rows.append(
            [
                claim,
                "true" if is_true else "false",
                words,
                f"{sum(confirmed.values())}/{DRAWS * len(families)}",
            ]
        )
    publish("referee-claims", table(["Claim", "Truth", "Confirmed in each family", "In all"], rows, 3))


def _title(family: Family) -> str:
    return family.__name__.replace("_", " ")


def measure_answers() -> None:
    solvers = ["csf-plus", *PEERS]
    runs = run(
        f"--problems @cutest-small --source {quickest_source()} --timeout 1 --jobs 2 --solver",
        ",".join(solvers),
    )
    counts = Counter((one.solver, one.verdict) for one in runs)
    rows: list[list[Value]] = [
        [name, *(counts[name, one] for one in ("minimum", "stationary", "saddle"))] for name in solvers
    ]
    publish("referee-answers", table(["Solver", CERTIFIED, UNDECIDED, "Saddle"], rows))


def findings(family: Family, draws: int, seed: int = 0) -> Counter[str]:
    words = {"minimum": CERTIFIED, "stationary": UNDECIDED}
    return Counter(words.get(judge(*one).verdict, REFUTED) for one in _drawn(family, draws, seed))


def confirmations(family: Family, claim: str, draws: int, seed: int = 0) -> int:
    return sum(judge(*one, status=claim).verdict == claim for one in _drawn(family, draws, seed))


def _drawn(family: Family, draws: int, seed: int) -> Iterator[tuple[Problem, Vector]]:
    """Every second draw is in other units."""
    for draw in range(draws):
        random = np.random.default_rng([seed, draw])
        yield posed(family(random), random, in_other_units=draw % 2 == 1)


def posed(point: Point, random: Generator, in_other_units: bool) -> tuple[Problem, Vector]:
    def factors(digits: int, count: int) -> Vector:
        return 10 ** random.uniform(-digits, digits, count) if in_other_units else np.ones(count)

    n, units = point.x.size, factors(6, point.x.size)
    x = casadi.SX.sym("x", n)
    equalities, inequalities = (
        casadi.vertcat(casadi.SX(0, 1), *(row(x / units) for row in rows))
        for rows in (point.equalities, point.inequalities)
    )
    m = equalities.numel() + inequalities.numel()
    f = factors(6, 1).item() * point.objective(x / units)
    c, y = casadi.vertcat(equalities, inequalities) * factors(3, m), casadi.SX.sym("y", m)
    derivatives = {
        "gradient": _compiled(casadi.gradient(f, x), [x], _vector),
        "jacobian": _compiled(casadi.jacobian(c, x), [x], _matrix),
        "hessian": _compiled(casadi.hessian(f + casadi.dot(y, c), x)[0], [x, y], _matrix),
    }
    problem = complete_problem(
        point.start * units,
        m,
        _compiled(f, [x], float),
        _compiled(c, [x], _vector),
        **(derivatives if point.has_derivatives else {}),  # type: ignore[arg-type]
        lower=point.lower * units,
        constraint_upper=np.where(np.arange(m) < equalities.numel(), 0, np.inf),
    )
    return problem, point.x * units


def _compiled(formula: Any, arguments: list[Any], convert: Callable[[Any], Any]) -> Callable[..., Any]:
    function = casadi.Function("function", arguments, [formula])
    return lambda *values: convert(function(*values))


def _matrix(matrix: Any) -> Any:
    return matrix.tocsc() if matrix.size2() > DENSE_LIMIT else matrix.full()


def _vector(column: Any) -> Vector:
    return column.full().ravel()
