"""The filter of Section 1.2: pairs (p, f), none of which dominates another."""

from math import inf


class Filter:
    """A feasible point has p = 0 exactly; `Point.p` sees to that."""

    def __init__(self, beta: float, gamma: float) -> None:
        self.beta, self.gamma = beta, gamma
        self.entries: list[tuple[float, float]] = []

    def accepts(self, p: float, f: float) -> bool:
        """(1.13), against every entry."""
        return not self.entries or all(self.improves_on(entry, p, f) for entry in self.entries)

    def improves_on(self, entry: tuple[float, float], p: float, f: float) -> bool:
        return p <= self.beta * entry[0] or f + self.gamma * p <= entry[1]

    def add(self, p: float, f: float) -> None:
        """Step 5: the pair enters, and the pairs that it dominates leave."""
        if not any(old_p <= p and old_f <= f for old_p, old_f in self.entries):
            self.entries = [(old_p, old_f) for old_p, old_f in self.entries if old_p < p or old_f < f]
            self.entries.append((p, f))

    def least_infeasibility(self) -> float:
        """p^I of (1.11)."""
        return min((p for p, _ in self.entries if p > 0), default=inf)
