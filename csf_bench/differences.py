"""Central differences, for the derivatives that a problem cannot supply."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Balances truncation against rounding for a function that is exact to machine precision.
STEP = float(np.finfo(float).eps ** (1 / 3))
# The same for a function that is itself a difference quotient.
NESTED_STEP = float(np.finfo(float).eps ** (1 / 4))


def central_differences(
    function: Callable[[NDArray[np.float64]], Any], x: NDArray[np.float64], step: float = STEP
) -> NDArray[np.float64]:
    """The derivative of `function` at x, with the variable as the last axis."""
    columns = []
    for index in range(x.size):
        width = step * max(1.0, abs(x[index]))
        above, below = np.array(x, dtype=float), np.array(x, dtype=float)
        above[index] += width
        below[index] -= width
        columns.append((function(above) - function(below)) / (above[index] - below[index]))
    return np.stack(columns, axis=-1)
