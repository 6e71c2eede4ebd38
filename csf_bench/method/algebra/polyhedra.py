"""All that the method asks of linear algebra where there are bounds or inequalities."""

from typing import Protocol

from csf_bench.method.algebra.face import Sides
from csf_bench.method.algebra.face_descent import Solution
from csf_bench.problem import DENSE_LIMIT, Vector

# With more constraints than this, even a few variables are better served by the sparse methods.
MANY_ROWS = 2000


class AnyFace(Protocol):
    def multipliers(self, gradient: Vector) -> Vector:
        """The least-squares (z, y) in g + z + Aᵀy."""

    def shortest_step(self, changes: Vector) -> Vector:
        """The shortest d that changes the held entries of (d, Ad) by these amounts."""


class AnyProgram(Protocol):
    def solve(
        self, gradient: Vector, lower: Vector, upper: Vector, guess: Sides | None, start: Vector | None = None
    ) -> Solution | None:
        """A local minimum of gᵀd + ½dᵀHd with lower ≤ (d, Ad) ≤ upper; None if they are inconsistent."""


def is_large(n: int, m: int, choice: str) -> bool:
    return choice == "sparse" or (choice == "auto" and (n > DENSE_LIMIT or m > MANY_ROWS))
