"""Central differences in the form of a problem's derivatives."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from csf_bench.common.arrays import Matrix, Vector
from csf_bench.common.differences.scaled import Differences

# Takes the name of a problem's function and the function, and gives what is called in its place.
Wrap: TypeAlias = Callable[[str, Callable[..., Any]], Callable[..., Any]]


class Differenced:
    """A function with m values, and its Jacobian. It remembers the last value, which the Jacobian needs."""

    def __init__(self, function: Callable[[Vector], Any], m: int, bounds: tuple[Vector, Vector]) -> None:
        self.function, self._m, self._bounds = function, m, bounds
        self._last: tuple[bytes, Vector] | None = None
        self._is_started = False

    @cached_property
    def differences(self) -> Differences:
        return _central(lambda x: np.atleast_1d(self.function(x)), self._m, self._bounds)

    def __call__(self, x: Vector) -> Any:
        key, value = np.asarray(x, dtype=float).tobytes(), self.function(x)
        self._last = key, np.array(value, ndmin=1)
        return value

    def jacobian(self, x: Vector) -> Matrix:
        x = np.array(x, dtype=float)
        if self._last is None or self._last[0] != x.tobytes():
            self(x.copy())
        assert self._last is not None
        values = self._last[1]
        if not (values.size and np.isfinite(values).all()):
            return np.full((values.size, x.size), np.nan)
        with np.errstate(all="ignore"):
            if not self._is_started:
                self._is_started = True
                self.differences.start_at(x, values)
            return self.differences.at(x, values).copy()


class DifferencedHessian:
    """From the gradient of the Lagrangian, which is as noisy as any differences that it is made of."""

    def __init__(
        self,
        slope: Callable[[Vector, Vector], Vector],
        noise: Callable[[Vector], Vector],
        bounds: tuple[Vector, Vector],
    ) -> None:
        self._slope, self._noise, self._bounds, self._y = slope, noise, bounds, np.zeros(0)
        self._is_started = False

    @cached_property
    def _differences(self) -> Differences:
        return _central(lambda x: self._slope(x, self._y), self._bounds[0].size, self._bounds)

    def __call__(self, x: Vector, y: Vector) -> Matrix:
        x, self._y, differences = np.array(x, dtype=float), y, self._differences
        values = self._slope(x.copy(), y)
        if not np.isfinite(values).all():
            return np.full((x.size, x.size), np.nan)
        with np.errstate(all="ignore"):
            differences.noise = self._noise(y)
            if not self._is_started:
                self._is_started = True
                differences.restart(differences.natural_sizes(x, values))
            differences.forget_slopes()
            rows = differences.at(x, values)
        return (rows + rows.T) / 2


def _central(function: Callable[[Vector], Vector], m: int, bounds: tuple[Vector, Vector]) -> Differences:
    """They take memory for a full matrix, so they are made only when they are first used."""
    differences = Differences(function, m, bounds)
    differences.always_central = True
    return differences


def add_differences(problem: Any, functions: dict[str, Callable[..., Any]], wrap: Wrap) -> None:
    """Into `functions`, the problem's own by name, for each derivative in its `differenced`."""
    bounds, differenced = (problem.lower, problem.upper), problem.differenced
    f = Differenced(functions["objective"], 1, bounds)
    c = Differenced(functions["constraints"], problem.m, bounds)
    if "gradient" in differenced:
        functions.update(objective=f, gradient=wrap("gradient", lambda x: f.jacobian(x)[0]))
    if "jacobian" in differenced:
        functions.update(constraints=c, jacobian=wrap("jacobian", c.jacobian))

    def noise(y: Vector) -> Vector:
        errors = f.differences.errors()[0]
        return errors + np.abs(y) @ c.differences.errors() if "jacobian" in differenced else errors

    if "hessian" in differenced:
        hessian = DifferencedHessian(
            lambda x, y: functions["gradient"](x) + functions["jacobian"](x).T @ y,
            noise,
            bounds,
        )
        functions["hessian"] = wrap("hessian", hessian)
