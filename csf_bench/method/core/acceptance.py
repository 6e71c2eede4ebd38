"""Whether a pair of violation and objective is acceptable. The main loops and restoration all ask this."""

from collections.abc import Sequence
from math import inf


class Acceptance:
    """What the method asks of a filter, or of whatever stands in for one. A feasible point has p = 0."""

    # A trace draws these pairs (p, f), with the envelope (1.13).
    entries: Sequence[tuple[float, float]] = ()
    beta, gamma = 1.0, 0.0

    def accepts(self, p: float, f: float) -> bool:
        raise NotImplementedError

    def add(self, p: float, f: float) -> None:
        """Told of the start, and of each accepted step."""

    def least_infeasibility(self) -> float:
        """p^I of (1.11). Restoration has to get well below it."""
        return min((p for p, _ in self.entries if p > 0), default=inf)


class Filter(Acceptance):
    """The filter of Section 1.2: pairs (p, f), none of which dominates another."""

    def __init__(self, beta: float, gamma: float) -> None:
        self.beta, self.gamma = beta, gamma

    def accepts(self, p: float, f: float) -> bool:
        return not self.entries or all(self.improves_on(entry, p, f) for entry in self.entries)

    def improves_on(self, entry: tuple[float, float], p: float, f: float) -> bool:
        """The envelope (1.13)."""
        return p <= self.beta * entry[0] or f + self.gamma * p <= entry[1]

    def add(self, p: float, f: float) -> None:
        """Step 5: the pair enters, and the pairs that it dominates leave."""
        if not any(old_p <= p and old_f <= f for old_p, old_f in self.entries):
            self.entries = [*(old for old in self.entries if old[0] < p or old[1] < f), (p, f)]

    def clear(self) -> None:
        self.entries = ()
