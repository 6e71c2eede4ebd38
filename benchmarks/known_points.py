"""Families of points that are known to be local minima, or known not to be. They try the referee."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import casadi
import numpy as np
from numpy.random import Generator
from scipy.linalg import null_space

from csf_bench.problem import Vector

Formula = Callable[[Any], Any]


@dataclass(frozen=True)
class Point:
    objective: Formula
    start: Vector
    x: Vector
    equalities: list[Formula] = field(default_factory=list)
    # Each is at least zero.
    inequalities: list[Formula] = field(default_factory=list)
    lower: Vector | float = -np.inf
    has_derivatives: bool = True


def _planted(
    random: Generator, least_curvature: float, last_multiplier: float = 1.0, gap: float = 0
) -> Point:
    """A KKT point with an equality, an active bound, and three inequalities, of which two are active.

    The Lagrangian has curvatures from 0.5 to 2 along the active limits, but for `least_curvature`. With a
    `gap`, the point is where a barrier method with that parameter ends.
    """
    n = 7
    centre = random.uniform(0.5, 3, n) * random.choice([-1, 1], n)
    normals = np.vstack([np.eye(n)[0], random.standard_normal((4, n))])
    multipliers = random.uniform(0.5, 2, 4) * [1, 1, 1, last_multiplier]
    bends = [np.zeros(n), *random.uniform(-0.3, 0.3, (4, n))]

    def row(index: int) -> Formula:
        return lambda x: casadi.dot(normals[index], x - centre) + casadi.dot(bends[index], (x - centre) ** 2)

    # The first vector leaves the last active limit, if that has no multiplier.
    along = null_space(normals[:4])
    leaving = null_space(np.vstack([normals[:3], along.T]))
    basis = along if last_multiplier > 0 else np.hstack([leaving, along])
    curvatures = np.append(least_curvature, random.uniform(0.5, 2, basis.shape[1] - 1))
    hessian = basis * curvatures @ basis.T - 0.3 * (np.eye(n) - basis @ basis.T)

    def objective(x: Any) -> Any:
        limits = sum(multiplier * row(index)(x) for index, multiplier in enumerate(multipliers))
        return (
            limits + casadi.bilin(hessian, x - centre, x - centre) / 2 + casadi.sumsqr((x - centre) ** 2) / 10
        )

    x = centre
    if gap:
        system = np.block([[hessian, normals[:4].T], [normals[:4], np.zeros((4, 4))]])
        x = centre + np.linalg.solve(system, np.append(np.zeros(n), gap / multipliers * [1, 0, 1, 1]))[:n]
    start = (centre + random.uniform(0, 1, n)) * random.integers(2)
    inequalities = [row(2), row(3), lambda x: row(4)(x) + 1]
    return Point(objective, start, x, [row(1)], inequalities, np.append(centre[0], np.full(n - 1, -np.inf)))


def _with_every_row_twice(point: Point) -> Point:
    def twice(rows: list[Formula]) -> list[Formula]:
        return rows + [lambda x, row=row: row(x) * (2 + casadi.sin(x[1])) for row in rows]

    return replace(point, equalities=twice(point.equalities), inequalities=twice(point.inequalities))


def _circles(random: Generator, has_summit: bool) -> Point:
    """Hundreds of points, each on a circle and pulled one way. At a summit, one is at the far side."""
    count = random.integers(260, 400)
    angles, pulls = random.uniform(0, 2 * np.pi, count), random.uniform(0.5, 2, count)
    best = np.append(np.cos(angles), np.sin(angles))
    sides = np.where(np.arange(count) == random.integers(count), -1 if has_summit else 1, 1)
    return Point(
        lambda x: casadi.dot(np.tile(pulls, 2), (x - best / 2) ** 2) / count,
        np.ones(2 * count),
        best * np.tile(sides, 2),
        [lambda x: x[:count] ** 2 + x[count:] ** 2 - 1],
    )


def _complementary(target: Vector, x: Vector) -> Point:
    return Point(lambda x: casadi.sumsqr(x - target), np.ones(2), x, [], [lambda x: -x[0] * x[1]], lower=0.0)


def inequalities(random: Generator) -> Point:
    return _planted(random, 0.1)


def barrier_answer(random: Generator) -> Point:
    return _planted(random, 0.1, gap=10 ** random.uniform(-10, -8))


def limit_without_multiplier(random: Generator) -> Point:
    return _planted(random, 0.1, last_multiplier=0)


def redundant_constraints(random: Generator) -> Point:
    return _with_every_row_twice(inequalities(random))


def complementarity(random: Generator) -> Point:
    target = random.uniform(0.5, 2, 2) * random.choice([-1, 1], 2)
    return _complementary(target, np.maximum(target, 0) * ([1, 0] if target[0] > 0 else [0, 1]))


def finite_differences(random: Generator) -> Point:
    return replace(inequalities(random), has_derivatives=False)


def over_500_variables(random: Generator) -> Point:
    return _circles(random, has_summit=False)


def narrow_basin(random: Generator) -> Point:
    """Beyond a ridge that is 0.01% to 3% away, f falls for good."""
    centre, width = random.uniform(1, 5, 2), 10 ** random.uniform(-4, -1.5)

    def objective(x: Any) -> Any:
        across, along = casadi.vertsplit(x / centre - 1)
        return across**2 * (1 - across / width) + (along - across) ** 2

    return Point(objective, centre / 2, centre * (1 + 1e-10))


def ring_of_minima(random: Generator) -> Point:
    direction, radius = random.standard_normal(3), random.uniform(0.5, 5)
    x = radius * direction / np.linalg.norm(direction)
    return Point(lambda x: (casadi.sumsqr(x) - radius**2) ** 2, direction, x)


def saddle_among_inequalities(random: Generator) -> Point:
    return _planted(random, -random.uniform(0.2, 2))


def barrier_answer_at_a_saddle(random: Generator) -> Point:
    return _planted(random, -random.uniform(0.2, 2), gap=10 ** random.uniform(-10, -8))


def summit_on_a_limit(random: Generator) -> Point:
    return _planted(random, -random.uniform(0.2, 2), last_multiplier=0)


def faint_pull_off_a_limit(random: Generator) -> Point:
    point = _planted(random, 0.5, last_multiplier=-1)
    return replace(point, objective=lambda x: 1e-8 * point.objective(x))


def saddle_with_redundant_constraints(random: Generator) -> Point:
    return _with_every_row_twice(saddle_among_inequalities(random))


def false_rank(random: Generator) -> Point:
    """Just off a circle that is stated twice, the two gradients span the plane."""
    angle = random.uniform(0.5, 2.5)
    x = (1 + 10 ** random.uniform(-10, -8)) * np.array([np.cos(angle), np.sin(angle)])
    return _with_every_row_twice(Point(lambda x: -x[0], np.ones(2), x, [lambda x: casadi.sumsqr(x) - 1]))


def corner_of_complementarity(random: Generator) -> Point:
    return _complementary(random.uniform(0.5, 2, 2), np.full(2, 10 ** random.uniform(-12, -7)))


def saddle_by_differences(random: Generator) -> Point:
    return replace(saddle_among_inequalities(random), has_derivatives=False)


def saddle_in_over_500_variables(random: Generator) -> Point:
    return _circles(random, has_summit=True)


def saturated_fit(random: Generator) -> Point:
    """A rise to a level, fitted with a rate so high that it has no effect."""
    times = np.linspace(1, 8, 15)
    data = random.uniform(1, 50) * (1 - np.exp(-random.uniform(0.3, 0.8) * times))
    x = np.array([data.mean(), random.uniform(22, 30)])
    return Point(lambda x: casadi.sumsqr(x[0] * (1 - casadi.exp(-x[1] * times)) - data), np.ones(2), x)


def monkey_saddle(random: Generator) -> Point:
    centre, turn = random.uniform(1, 3, 2), np.linalg.qr(random.standard_normal((2, 2)))[0]

    def objective(x: Any) -> Any:
        u, v = casadi.vertsplit(turn @ (x - centre))
        return 1 + u**3 - 3 * u * v**2 + (u**2 + v**2) ** 2

    return Point(objective, np.zeros(2), centre + 1e-7 * random.standard_normal(2))


Family = Callable[[Generator], Point]
MINIMA: list[Family] = [
    inequalities,
    barrier_answer,
    limit_without_multiplier,
    redundant_constraints,
    complementarity,
    finite_differences,
    over_500_variables,
    narrow_basin,
    ring_of_minima,
]
OTHERS: list[Family] = [
    saddle_among_inequalities,
    barrier_answer_at_a_saddle,
    summit_on_a_limit,
    faint_pull_off_a_limit,
    saddle_with_redundant_constraints,
    false_rank,
    corner_of_complementarity,
    saddle_by_differences,
    saddle_in_over_500_variables,
    saturated_fit,
    monkey_saddle,
]
