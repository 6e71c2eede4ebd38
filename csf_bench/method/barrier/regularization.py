"""The two terms that keep a Newton system regular away from a solution. Both vanish with the residual."""

from csf_bench.method.algebra.vectors import max_norm
from csf_bench.method.barrier.form import Iterate
from csf_bench.method.barrier.model import Move

# One step may multiply y by about the inverse of this.
DUAL_TERM = 1e-3
# In the objective's unit, relative to the size of each variable.
PRIMAL_TERM = 1e-5
# The limits have blocked a Newton step if they allow less than this share of it.
BLOCKED = 0.1


class Regularization:
    def __init__(self, start: Iterate, unit: float) -> None:
        self._unit, self._trusted_y = unit, max_norm(start.y)

    def note_step(self, move: Move, there: Iterate) -> None:
        """A blocked step means that the linearised constraints conflict with the limits.

        y then grows for that reason alone, so its growth must not weaken the regularisation.
        """
        if move.length > BLOCKED:
            self._trusted_y = max_norm(there.y)

    def dual(self, here: Iterate) -> float:
        """It bounds the growth of y where A loses rank, or the limits leave no interior."""
        size = max(self._unit, min(max_norm(here.y), self._trusted_y))
        return DUAL_TERM * min(1.0, max_norm(here.residual)) / size

    def primal(self, here: Iterate) -> float:
        """It bounds the growth of x along directions in which f and the barrier are both flat."""
        return PRIMAL_TERM * self._unit * min(1.0, max_norm(here.residual)) if here.z.size else 0.0
