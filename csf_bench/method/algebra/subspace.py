"""A growing orthonormal basis, on which a large subproblem becomes a small dense one."""

from collections.abc import Callable

import numpy as np

from csf_bench.method.algebra.vectors import norm
from csf_bench.problem import Matrix, Vector

# A vector adds nothing if less than this fraction of it is new.
NOVELTY = 1e-9


class Subspace:
    def __init__(self, n: int, project: Callable[[Vector], Vector] | None = None) -> None:
        self._rows = np.empty((16, n))
        self._project = project
        self.size = 0

    @property
    def basis(self) -> Matrix:
        return self._rows[: self.size].T

    @property
    def newest(self) -> Vector:
        return self._rows[self.size - 1]

    def extend(self, vector: Vector) -> bool:
        """Add the vector's new part, and say whether it had one."""
        rows, length = self._rows[: self.size], norm(vector)
        vector = vector - (rows @ vector) @ rows
        # Cancellation magnifies whatever lay outside the null space.
        if self._project is not None:
            vector = self._project(vector)
        vector -= (rows @ vector) @ rows
        remaining = norm(vector)
        if not remaining > NOVELTY * length:
            return False
        if self.size == len(self._rows):
            self._rows = np.concatenate([self._rows, np.empty_like(self._rows)])
        self._rows[self.size] = vector / remaining
        self.size += 1
        return True
