"""Families of points at which a claim of infeasibility or of unboundedness is known to be true, or false."""

from dataclasses import replace
from typing import Any

import casadi
import numpy as np
from numpy.random import Generator

from benchmarks.known_points import Family, Point
from csf_bench.problem import Vector


def _start(random: Generator, n: int) -> Vector:
    """Half of them are zero, which tells nothing of the units."""
    return random.uniform(0.5, 2, n) * random.integers(2)


def _without_derivatives(point: Point) -> Point:
    return replace(point, has_derivatives=False)


def crossed_half_spaces(random: Generator) -> Point:
    """Anywhere in the gap between them, some norm of the violation is least."""
    normal, x, gap = random.standard_normal(5), random.uniform(1, 3, 5), 10 ** random.uniform(-3, 0)
    level = normal @ x - random.uniform(0, gap)
    rows = [lambda x: level - casadi.dot(normal, x), lambda x: casadi.dot(normal, x) - level - gap]
    return Point(casadi.sumsqr, _start(random, 5), x, inequalities=rows)


def separate_balls(random: Generator) -> Point:
    one, way = random.uniform(1, 3, 4), random.standard_normal(4)
    other = one + 3 * way / np.linalg.norm(way)
    x = one + random.uniform(1 / 3, 2 / 3) * (other - one) + 1e-7 * random.standard_normal(4)
    rows = [lambda x: 1 - casadi.sumsqr(x - one), lambda x: 1 - casadi.sumsqr(x - other)]
    return Point(casadi.sum1, _start(random, 4), x, inequalities=rows)


def square_plus_one(random: Generator) -> Point:
    """As --alter infeasible makes it, and a little short of the least violation."""
    on_it = random.uniform(1, 3, 3)

    def sphere(x: Any) -> Any:
        return casadi.sumsqr(x) - on_it @ on_it

    x = on_it * (1 + 10 ** random.uniform(-10, -4))
    return Point(casadi.sum1, _start(random, 3), x, [sphere], [lambda x: -(sphere(x) ** 2) - 1])


def ball_beyond_the_bounds(random: Generator) -> Point:
    centre = -random.uniform(1, 3, 3)
    return Point(
        casadi.sum1, _start(random, 3), np.zeros(3), [], [lambda x: 1 - casadi.sumsqr(x - centre)], 0.0
    )


def separate_balls_by_differences(random: Generator) -> Point:
    return _without_derivatives(separate_balls(random))


def chain_of_over_500_variables(random: Generator) -> Point:
    """Each is at least the one before, and the last is 1 below the first."""
    n = int(random.integers(520, 700))
    rows = [lambda x: x[1:] - x[:-1], lambda x: x[0] - x[n - 1] - 1]
    return Point(casadi.sumsqr, _start(random, n), np.full(n, random.uniform(1, 2)), inequalities=rows)


def summit_of_the_violation(random: Generator) -> Point:
    size = random.uniform(1, 10)
    return Point(casadi.sum1, _start(random, 3), np.zeros(3), [lambda x: casadi.sumsqr(x) - size])


def saturated_logistic(random: Generator) -> Point:
    middle, x = random.uniform(20, 150), _start(random, 2)
    return Point(lambda x: (x[1] - 1) ** 2, x, x, [lambda x: 1 / (1 + casadi.exp(middle - x[0])) - 0.5])


def distant_half_space(random: Generator) -> Point:
    normal, level, x = random.uniform(0.5, 2, 4), 10 ** random.uniform(1, 9), _start(random, 4)
    return Point(casadi.sumsqr, x, x, [lambda x: x[0] - x[1]], [lambda x: casadi.dot(normal, x) - level])


def product_at_zero(random: Generator) -> Point:
    volume = 10 ** random.uniform(0, 3)
    lower = 0.0 if random.integers(2) else -np.inf
    return Point(
        casadi.sum1, np.zeros(4), np.zeros(4), [], [lambda x: x[0] * x[1] * x[2] * x[3] - volume], lower
    )


def logistic_by_differences(random: Generator) -> Point:
    return _without_derivatives(saturated_logistic(random))


def one_summit_in_over_500_variables(random: Generator) -> Point:
    count = int(random.integers(260, 400))
    angles, radii = random.uniform(0, 2 * np.pi, count), 1.0 * (np.arange(count) != random.integers(count))
    x = np.append(radii * np.cos(angles), radii * np.sin(angles))
    return Point(casadi.sum1, np.ones(2 * count), x, [lambda x: x[:count] ** 2 + x[count:] ** 2 - 1])


def _far(random: Generator) -> float:
    return float(10 ** random.uniform(8, 20))


def ray_of_a_linear_program(random: Generator) -> Point:
    ratio, far = random.uniform(0.5, 2), _far(random)
    x = np.array([ratio * far + 1, far, 0])
    return Point(lambda x: x[2] - x[0], _start(random, 3), x, [lambda x: x[0] - ratio * x[1] - 1], lower=0.0)


def above_a_parabola(random: Generator) -> Point:
    far = _far(random)
    return Point(
        lambda x: -x[0], _start(random, 2), np.array([far**0.5, far]), [], [lambda x: x[1] - x[0] ** 2]
    )


def falling_logarithm(random: Generator) -> Point:
    x = np.array([_far(random), 1])
    return Point(lambda x: (x[1] - 1) ** 2 - casadi.log(1 + x[0]), _start(random, 2), x, lower=0.0)


def parabola_by_differences(random: Generator) -> Point:
    return _without_derivatives(above_a_parabola(random))


def ray_in_over_500_variables(random: Generator) -> Point:
    n = int(random.integers(520, 700))
    return Point(lambda x: -x[0], _start(random, n), np.full(n, _far(random)), [lambda x: x[1:] - x[:-1]])


def distant_minimum(random: Generator) -> Point:
    best = 10 ** random.uniform(7, 14)
    x = np.full(2, best * 10 ** random.uniform(-7, -1))
    return Point(lambda x: x[0] ** 2 - 2 * best * x[0], _start(random, 2), x, [lambda x: x[0] - x[1]])


def product_within_a_budget(random: Generator) -> Point:
    budget = 10 ** random.uniform(3, 5)
    rows = [lambda x: budget - casadi.sum1(x)]
    return Point(
        lambda x: -casadi.exp(casadi.sum1(casadi.log(x))), np.ones(12), np.full(12, 20.0), [], rows, 0.0
    )


def fall_that_levels_out(random: Generator) -> Point:
    power, x = random.uniform(0.2, 2), np.array([10 ** random.uniform(0, 6), 1])
    return Point(lambda x: 1e13 / (1 + x[0]) ** power + (x[1] - 1) ** 2, _start(random, 2), x, lower=0.0)


def conflict_hidden_by_rounding(random: Generator) -> Point:
    rows = [lambda x: x[0] - 1 - x[1], lambda x: x[0] - 1.5 - x[1]]
    return Point(lambda x: -x[0], _start(random, 2), np.full(2, _far(random)), rows)


def distant_minimum_by_differences(random: Generator) -> Point:
    return _without_derivatives(distant_minimum(random))


# By the claim, and by whether it is true.
CLAIMS: dict[tuple[str, bool], list[Family]] = {
    ("infeasible", True): [
        crossed_half_spaces,
        separate_balls,
        square_plus_one,
        ball_beyond_the_bounds,
        separate_balls_by_differences,
        chain_of_over_500_variables,
    ],
    ("infeasible", False): [
        summit_of_the_violation,
        saturated_logistic,
        distant_half_space,
        product_at_zero,
        logistic_by_differences,
        one_summit_in_over_500_variables,
    ],
    ("unbounded", True): [
        ray_of_a_linear_program,
        above_a_parabola,
        falling_logarithm,
        parabola_by_differences,
        ray_in_over_500_variables,
    ],
    ("unbounded", False): [
        distant_minimum,
        product_within_a_budget,
        fall_that_levels_out,
        conflict_hidden_by_rounding,
        distant_minimum_by_differences,
    ],
}
