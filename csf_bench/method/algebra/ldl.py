"""Two sparse LDLᵀ factorisations of one upper triangle: qdldl's, and feral's where the factors fill in."""

from typing import Any, Protocol

import numpy as np
import qdldl
from scipy.sparse import csc_array

from csf_bench.common.pivoted_ldl import PivotedLdl
from csf_bench.problem import Matrix, Vector

# With more entries than this in a column of L, on average, dense blocks pay for their overhead.
FILL = 100
# Up to this size the fill is predicted where it may be large. Beyond it, qdldl's first factors show it.
PREDICTED = 50_000
# A matrix with at most this many entries in a column of its triangle is as sparse as a network.
NETWORK = 4
# A pivot is lost in rounding if it is below this share of the terms that were summed to make it.
LOST = 1e-15


class Ldl(Protocol):
    def factorize(self, is_quasidefinite: bool) -> int | None:
        """Factorise the current values. Returns the number of negative pivots, or None if one is zero.

        For a quasidefinite matrix the count may be left out, and is then -1.
        """

    def solve(self, right: Vector) -> Vector: ...


def ldl_for(upper: Matrix, least_predicted: int = 2 * FILL) -> Ldl:
    size = upper.shape[0]
    if upper.nnz == size:
        return Diagonal(upper)
    # A network's factors fill far less of their envelope than a grid's, and predicting that takes time.
    widest = 7 * FILL if upper.nnz <= NETWORK * size else 2 * FILL
    if upper.nnz > FILL * size or (least_predicted < size <= PREDICTED and _envelope(upper) > widest * size):
        blocked = Multifrontal(upper)
        if blocked.entries() > FILL * size:
            return blocked
    return Columnwise(upper)


def _envelope(upper: Matrix) -> float:
    """A cheap upper bound on the entries of L."""
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    pattern = csc_array((np.ones(upper.nnz, np.int8), upper.indices, upper.indptr), shape=upper.shape)
    pattern = pattern + pattern.T
    # A few full rows are eliminated last, and cause no fill.
    others = np.flatnonzero(np.diff(pattern.indptr) < 10 * upper.shape[0] ** 0.5)
    if not others.size:
        return np.inf
    if others.size < upper.shape[0]:
        pattern = pattern[others][:, others]
    places = np.empty(others.size, int)
    places[reverse_cuthill_mckee(pattern, symmetric_mode=True)] = np.arange(places.size)
    return float((places - np.minimum.reduceat(places[pattern.indices], pattern.indptr[:-1])).sum())


class Diagonal:
    def __init__(self, upper: Matrix) -> None:
        self._pivots = upper.data

    def factorize(self, is_quasidefinite: bool) -> int | None:
        return _negative(self._pivots)

    def solve(self, right: Vector) -> Vector:
        return right / self._pivots


class Columnwise:
    """qdldl does not pivot, and has the least overhead."""

    def __init__(self, upper: Matrix) -> None:
        self._upper = upper
        self._solver: Any = None
        self.entries = 0

    def factorize(self, is_quasidefinite: bool) -> int | None:
        try:
            if self._solver is None:
                self._solver = qdldl.Solver(self._upper, upper=True)
            else:
                self._solver.update(self._upper, upper=True)
        except (RuntimeError, ValueError):
            self._solver = None
            return None
        # Reading the pivots copies L, which can take as long as computing it.
        if is_quasidefinite and self.entries:
            return -1
        # Unlike the constructor, `update` stops at a zero pivot without a word.
        self._factor, self._pivots, _ = self._solver.factors()
        self.entries = self._factor.nnz
        return _negative(self._pivots)

    def has_lost_a_pivot(self) -> bool:
        """Whether rounding may have decided the inertia that `factorize` last counted."""
        if self._solver is None:
            return False
        factor, sizes = self._factor, np.abs(self._pivots)
        terms = factor.data**2 * np.repeat(sizes, np.diff(factor.indptr))
        return bool((sizes < LOST * np.bincount(factor.indices, terms, sizes.size)).any())

    def solve(self, right: Vector) -> Vector:
        return self._solver.solve(right)


class Multifrontal:
    """feral pivots, and works on dense blocks. A matrix that it gives up on goes to qdldl."""

    def __init__(self, upper: Matrix) -> None:
        # It takes the lower triangle. `_order` says where each of its entries is in the upper one.
        lower = csc_array((np.arange(upper.nnz), upper.indices, upper.indptr), shape=upper.shape).T.tocsc()
        self._upper, self._order = upper, lower.data
        lower.data = upper.data[self._order]
        self._solver, self._reserve, self._has_failed = PivotedLdl(lower), Columnwise(upper), False

    def entries(self) -> int:
        return self._solver.predicted_entries()

    def factorize(self, is_quasidefinite: bool) -> int | None:
        if not self._has_failed:
            inertia = self._solver.factorize(self._upper.data[self._order])
            if inertia is not None and not inertia.n_zero:
                return int(inertia.n_neg)
            self._has_failed = True
        return self._reserve.factorize(is_quasidefinite)

    def solve(self, right: Vector) -> Vector:
        return (self._reserve if self._has_failed else self._solver).solve(right)


def _negative(pivots: Vector) -> int | None:
    return int(np.count_nonzero(pivots < 0)) if pivots.all() and np.isfinite(pivots).all() else None
