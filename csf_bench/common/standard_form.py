"""A problem's constraints as equalities(x) = 0 and inequalities(x) ≥ 0."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from csf_bench.common.arrays import Indices, Matrix, Vector


class _Rows(NamedTuple):
    """signs · (c[numbers] − limits)"""

    numbers: Indices
    signs: Vector
    limits: Vector


class StandardForm:
    """The lower limits come first among the inequalities, and then the upper ones. Bounds stay apart."""

    def __init__(self, problem: Any) -> None:
        lower, upper = problem.constraint_lower, problem.constraint_upper
        equal = np.flatnonzero(lower == upper)
        above, below = (np.flatnonzero((lower != upper) & np.isfinite(side)) for side in (lower, upper))
        signs = np.repeat([1.0, -1.0], [above.size, below.size])
        self._equalities = _Rows(equal, np.ones(equal.size), lower[equal])
        self._inequalities = _Rows(np.append(above, below), signs, np.append(lower[above], upper[below]))
        self.n_equalities, self.n_inequalities = equal.size, signs.size
        self._n, self._constraints, self._jacobian = problem.n, problem.constraints, problem.jacobian
        if "inequalities" in problem.kinds:
            # Asking for the two kinds apart must not cost two evaluations.
            self._constraints, self._jacobian = _remembering(self._constraints), _remembering(self._jacobian)

    def equalities(self, x: Vector) -> Vector:
        return self._values(self._equalities, x)

    def inequalities(self, x: Vector) -> Vector:
        return self._values(self._inequalities, x)

    def equality_jacobian(self, x: Vector) -> Matrix:
        return self._slopes(self._equalities, x)

    def inequality_jacobian(self, x: Vector) -> Matrix:
        return self._slopes(self._inequalities, x)

    def _values(self, rows: _Rows, x: Vector) -> Vector:
        if not rows.numbers.size:
            return np.zeros(0)
        return rows.signs * (np.asarray(self._constraints(x))[rows.numbers] - rows.limits)

    def _slopes(self, rows: _Rows, x: Vector) -> Matrix:
        if not rows.numbers.size:
            return np.zeros((0, self._n))
        matrix = self._jacobian(x)
        is_sparse = hasattr(matrix, "tocsr")
        part = matrix.tocsr()[rows.numbers].toarray() if is_sparse else np.asarray(matrix)[rows.numbers]
        return rows.signs[:, None] * part


def _remembering(function: Callable[[Vector], Any]) -> Callable[[Vector], Any]:
    by_bytes = lru_cache(maxsize=1)(lambda key: function(np.frombuffer(key).copy()))
    return lambda x: by_bytes(np.asarray(x, dtype=float).tobytes())
