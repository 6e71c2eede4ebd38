"""One of the user's functions with its first derivatives, given or differenced."""

from collections.abc import Callable

from csf_bench.common.differences.scaled import Differences
from csf_bench.problem import Matrix, Vector

# How many values are remembered: an iterate's has to outlast the probes around it.
REMEMBERED = 8


class Function:
    """It has a vector of values, and is not called again for the first x or a recent one."""

    def __init__(
        self,
        values: Callable[[Vector], Vector],
        slopes: Callable[[Vector], Matrix] | Differences,
        known: tuple[Vector, Vector] | None = None,
    ) -> None:
        self._values, self._slopes = values, slopes
        self.differences = slopes if isinstance(slopes, Differences) else None
        self._first = {} if known is None else {known[0].tobytes(): known[1]}
        self._recent: dict[bytes, Vector] = {}
        self._last: tuple[bytes, Matrix] | None = None

    def values(self, x: Vector) -> Vector:
        if (key := x.tobytes()) in self._first:
            return self._first[key]
        self._recent[key] = values = self._recent.pop(key) if key in self._recent else self._values(x)
        self._first = self._first or {key: values}
        if len(self._recent) > REMEMBERED:
            del self._recent[next(iter(self._recent))]
        return values

    def jacobian(self, x: Vector) -> Matrix:
        if isinstance(self._slopes, Differences):
            return self._slopes.at(x, self.values(x))
        if self._last is None or x.tobytes() != self._last[0]:
            self._last = (x.tobytes(), self._slopes(x))
        return self._last[1]
