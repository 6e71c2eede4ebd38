"""An iterate of the barrier method, as the stopping test and an observer see it."""

import numpy as np
from scipy import sparse

from csf_bench.method.algebra.compression import Compressor
from csf_bench.method.algebra.sparse import SparseAlgebra
from csf_bench.method.algebra.working_set import WorkingSet
from csf_bench.method.core.entrywise_points import InequalityPoint
from csf_bench.method.core.point import Point, lazy
from csf_bench.problem import Matrix, Vector


class InteriorPoint(InequalityPoint):
    """The barrier loop hands it its multipliers as `proposed`."""

    @lazy
    def raw_jacobian(self) -> Matrix:
        return self._compressor(self.space.problem.jacobian(self.x))

    @lazy
    def transpose(self) -> Matrix:
        return self._compressor.transposed(self.jacobian)

    @lazy
    def multipliers(self) -> Vector:
        return np.zeros(self.x.size + self.raw_c.size) if self.proposed is None else self.proposed

    @lazy
    def system(self) -> "SparseWorkingSetSystem":
        """The working set's system. A limit is in that set if its multiplier exceeds its distance."""
        return self.system_of(
            (np.minimum(-self.room[0], self.room[1]) <= np.abs(self.multipliers)).astype(np.int8)
        )

    def system_of(self, working_set: WorkingSet) -> "SparseWorkingSetSystem":
        return SparseWorkingSetSystem(self.jacobian, working_set)

    def is_solution(self) -> bool:
        if self.p == 0 and self.stationarity > self.space.stationarity_tol:
            self.prove(self._fitted())
        return Point.is_solution(self)

    def _fitted(self) -> Vector:
        """Multipliers that cancel as much of the gradient as complementarity allows."""
        n, product = self.x.size, 0.99 * self.space.stationarity_tol
        least, most = (
            np.where(side * room > self._near, product / room, side * np.inf)
            for side, room in zip((-1, 1), self.room, strict=True)
        )
        y = np.clip(self.y, least[n:], most[n:])
        return np.concatenate((np.clip(-self.g - self.transpose @ y, least[:n], most[:n]), y))

    def _residual(self, multipliers: Vector) -> Vector:
        return self.g + multipliers[: self.x.size] + self.transpose @ multipliers[self.x.size :]

    @property
    def _compressor(self) -> Compressor:
        return self.space.shared.setdefault("jacobian", Compressor())


class SparseWorkingSetSystem:
    def __init__(self, jacobian: Matrix, working_set: WorkingSet) -> None:
        self._held = np.flatnonzero(working_set)
        rows = sparse.vstack([sparse.eye_array(jacobian.shape[1]), jacobian], format="csr")[self._held]
        self._linearization = SparseAlgebra().linearize(rows)

    def shortest_step(self, changes: Vector) -> Vector:
        """The shortest d that changes the held entries of (d, Ad) by these amounts."""
        return self._linearization.least_norm_step(-changes[self._held])
