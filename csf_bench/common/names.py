"""The words for a problem's variables and constraints in a message."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Names:
    """What the user calls each variable and constraint, where that is not its index."""

    variables: Sequence[str] = ()
    constraints: Sequence[str] = ()
    # What a better f is, in the model's own sense.
    better: str = "lower"

    @property
    def sign(self) -> int:
        """It turns the f that is minimised into the model's own."""
        return 1 if self.better == "lower" else -1

    def variable(self, index: int) -> str:
        return self.variables[index] if self.variables else f"x[{index}]"

    def limited(self, index: int, m: int) -> str:
        """For an entry of the vector (c, x)."""
        if index >= m:
            return f"the bound on {self.variable(index - m)}"
        return f"constraint {self.constraints[index] if self.constraints else f'c[{index}]'}"
