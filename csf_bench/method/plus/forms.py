"""Which form of each ingredient a problem's size calls for. The sparse ones are imported only when needed."""

from collections.abc import Callable
from dataclasses import dataclass
from math import sqrt

import numpy as np

from csf_bench.method.algebra.polyhedra import is_large
from csf_bench.method.algebra.vectors import max_norm, norm
from csf_bench.method.plus.curvature import ConstraintCurvature
from csf_bench.method.plus.limited_step import LimitedModel
from csf_bench.method.plus.points import EqualityPoint, LimitedPoint
from csf_bench.method.point import Point
from csf_bench.problem import DENSE_LIMIT, Problem


@dataclass(frozen=True)
class Forms:
    curvature: Callable[[Point, bool], ConstraintCurvature]
    limited_model: type[LimitedModel]
    # The size of x, and that in the norm of the trust region.
    size: float
    first_radius: float
    is_large: bool


def point_kind(problem: Problem, linear_algebra: str) -> type[Point]:
    if problem.is_plain:
        return EqualityPoint
    if not is_large(problem.n, problem.m, linear_algebra):
        return LimitedPoint
    from csf_bench.method.plus.large_step import LargePoint

    return LargePoint


def forms_for(start: Point) -> Forms:
    n, size = start.x.size, max(1.0, norm(start.x))
    if n > DENSE_LIMIT:
        # Each variable may have to move by about 1, however small it starts.
        size = max(size, sqrt(n))
    radius = max(1.0, max_norm(start.x)) if n > DENSE_LIMIT and isinstance(start, LimitedPoint) else size
    if isinstance(start.raw_jacobian, np.ndarray):
        return Forms(ConstraintCurvature, LimitedModel, size, radius, n > DENSE_LIMIT)
    from csf_bench.method.plus.large_step import LargeModel
    from csf_bench.method.plus.sparse_curvature import SparseCurvature

    return Forms(SparseCurvature, LargeModel, size, radius, n > DENSE_LIMIT)
