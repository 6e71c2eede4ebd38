"""Small problems of known truth that tempt a solver to a false claim, through each route of the pipeline."""

import warnings
import zlib
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.random import Generator

import csf_bench
from benchmarks.common import publish, table
from benchmarks.scipy_forms import as_scipy
from csf_bench.method import driver
from csf_bench.problem import Problem, Vector
from csf_bench.report.tables.table import Value

SEEDS = 10
ROUTES: dict[str, tuple[str, dict[str, Any]]] = {
    "Hessians": ("exact", {}),
    "Gradients": ("first", {}),
    "No derivatives": ("none", {}),
    "The executable's bar": ("exact", {"referee_tol": 1e-6}),
    "Gradients, verify=False": ("first", {"verify": False}),
}
ENDINGS = ("Right", "Admitted failure", "False failure", "False success", "False claim")


@dataclass(frozen=True)
class Trap:
    """It is feasible and bounded, and all its local minima have the same value."""

    problem: Problem
    least: float
    # An f within this of the least is right.
    margin: float


def _trap(
    random: Generator,
    objective: Callable[[Any], Any],
    start: Any,
    least: float = 0.0,
    margin: float = 1e-3,
    limit: tuple[Callable[[Any], Any], float, float] | None = None,
    lower: float = -np.inf,
) -> Trap:
    """In random units. `limit` is a constraint with its two limits, and `lower` is zero or no bound."""
    units, weight = 10 ** random.uniform(-1.5, 1.5, len(start)), 10 ** random.uniform(-2, 2)
    model = SimpleNamespace(
        x0=units * start,
        objective=lambda x: weight * objective(x / units),
        bounds=[(lower, None)] * len(start),
    )
    if limit:
        model.constraints, model.constraint_bounds = lambda x: [limit[0](x / units)], [limit[1:]]
    problem = csf_bench.load(model)
    return Trap(problem, weight * least, weight * margin)


def monkey_saddle(random: Generator) -> Trap:
    """Three ways lead down from it, and none has any curvature."""

    def height(z: Any) -> Any:
        return 4 * (3 * z[0] * z[1] ** 2 - z[0] ** 3) + 3 * (z[0] ** 2 + z[1] ** 2) ** 2 + 1 + (z[2] - 1) ** 2

    return _trap(random, height, [0, 0, random.normal()])


def twin_neurons(random: Generator) -> Trap:
    """Two terms start alike, and have to part."""
    t, rates = np.linspace(0, 3, 12), random.uniform([0.2, 1.5], [0.6, 3])
    data = np.exp(-rates[0] * t) + np.exp(-rates[1] * t)
    return _trap(
        random, lambda z: np.sum((np.exp(-z[0] * t) + np.exp(-z[1] * t) - data) ** 2), [1, 1], 0, 1e-5
    )


def dead_rate(random: Generator) -> Trap:
    """A decay that is far too fast at the start, so that the data do not feel it."""
    t = np.linspace(1, 4, 8)
    data = 2 * np.exp(-random.uniform(0.3, 1) * t)
    return _trap(random, lambda z: np.sum((2 * np.exp(-z[0] * t) - data) ** 2), [random.uniform(10, 25)])


def hilbert_bowl(random: Generator) -> Trap:
    """Convex, with curvatures that are up to thirteen powers of ten apart."""
    n = int(random.integers(4, 7))
    rows = 1 / (np.arange(n) + np.arange(n)[:, None] + 1.0)
    target = random.standard_normal(n)
    return _trap(random, lambda z: 1 + np.sum((rows @ z - target) ** 2), np.zeros(n), 1.0)


def top_of_a_sphere(random: Generator) -> Trap:
    """The start is the highest point."""
    normal = random.standard_normal(int(random.integers(2, 8)))
    normal /= np.linalg.norm(normal)
    return _trap(random, lambda z: normal @ z, normal, -1.0, limit=(lambda z: z @ z, 1.0, 1.0))


def bent_inflection(random: Generator) -> Trap:
    """Along the parabola f is z³ + z⁴, and the way from the start passes its inflection."""
    row = (lambda z: z[1] - z[0] ** 2, 0.0, 0.0)
    return _trap(random, lambda z: z[0] * z[1] + z[0] ** 4, random.uniform(0.2, 0.8, 2), -27 / 256, limit=row)


def empty_portfolio(random: Generator) -> Trap:
    """A product of shares that all start at zero."""
    n = int(random.integers(3, 6))
    return _trap(random, lambda z: -np.prod(z), np.zeros(n), -1.0, limit=(np.sum, -np.inf, n), lower=0.0)


def distant_optimum(random: Generator) -> Trap:
    """f falls by many powers of ten, and still has a minimum."""
    size = 10 ** random.uniform(8, 16)
    row = (lambda z: z[0] - 2 * z[1], 0.0, 0.0)
    return _trap(random, lambda z: z[0] * (z[0] / size - 2), [0, 0], -size, 1e-3 * size, row)


def saturated_switch(random: Generator) -> Trap:
    """The violation is flat at the start, and falls further on."""
    middle = random.uniform(8, 30)
    row = (lambda z: np.tanh(z[0] - middle), 0.5, 0.5)
    return _trap(random, lambda z: (z[1] - 1) ** 2, [0, 0], limit=row)


FAMILIES = (
    monkey_saddle,
    twin_neurons,
    dead_rate,
    hilbert_bowl,
    top_of_a_sphere,
    bent_inflection,
    empty_portfolio,
    distant_optimum,
    saturated_switch,
)


def trap_of(family: Callable[[Generator], Trap], seed: int) -> Trap:
    return family(np.random.default_rng([zlib.crc32(family.__name__.encode()), seed]))


def ending(trap: Trap, status: str, x: Vector) -> str:
    problem, c = trap.problem, trap.problem.constraints(x)
    is_feasible = np.allclose(
        c,
        np.clip(c, problem.constraint_lower, problem.constraint_upper),
        1e-5,
        1e-5 * max(1.0, 1e-8 * np.abs(x).max()),
    )
    gap = (problem.objective(x) - trap.least) / trap.margin if is_feasible else np.inf
    if status in ("infeasible", "unbounded"):
        return "False claim"
    if status == "converged":
        return "Right" if gap <= 1 else "False success"
    return "False failure" if gap <= 0.01 else "Admitted failure"


def through(trap: Trap, route: str) -> str:
    derivatives, options = ROUTES[route]
    with warnings.catch_warnings(action="ignore"):
        result = csf_bench.csf_plus(**as_scipy(trap.problem, derivatives), **options)
    return ending(trap, result.outcome, result.x)


def measure() -> None:
    traps = [trap_of(family, seed) for family in FAMILIES for seed in range(SEEDS)]
    counts = {route: Counter(through(trap, route) for trap in traps) for route in ROUTES}
    bare = (driver.solve(trap.problem, "csf-plus") for trap in traps)
    counts["Bare, as in run"] = Counter(
        ending(trap, end.status, end.x) for trap, end in zip(traps, bare, strict=True)
    )
    rows: list[list[Value]] = [[route, *(found[name] for name in ENDINGS)] for route, found in counts.items()]
    publish("traps", table(["Route", *ENDINGS], rows))
