"""Seeded Gaussian noise on what a solver sees of a problem."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from math import inf, nan
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from csf_bench.common.errors import InputError
from csf_bench.common.words import did_you_mean
from csf_bench.problem import FUNCTIONS, Problem, Vector

# By the names of a problem's functions.
SHORT_NAMES = dict(zip(FUNCTIONS, ("f", "c", "g", "jacobian", "hessian"), strict=True))
_FUNCTION_OF = {word: name for name, short in SHORT_NAMES.items() for word in (name, short)}


class Deviation(NamedTuple):
    function: str
    size: float
    # The size is then a percentage of each value.
    is_relative: bool

    def __str__(self) -> str:
        return f"{SHORT_NAMES[self.function]}={self.size:.15g}{'%' * self.is_relative}"


Level: TypeAlias = tuple[Deviation, ...]


def parse_level(given: str | float | Mapping[str, Any] | None) -> Level:
    """As in f=1e-3,g=2%. A size alone is for f, c and their first derivatives."""
    if isinstance(given, Mapping):
        given = ",".join(f"{name}={size}" for name, size in given.items())
    text = re.sub(r"\s*=\s*", "=", re.sub(r"\s+%", "%", "" if given is None else str(given))).casefold()
    words, found = re.findall(r"[^\s,;]+", text), {}
    if len(words) == 1 and "=" not in words[0]:
        words = [f"{name}={words[0]}" for name in FUNCTIONS[:4]]
    for word in words:
        name, _, size = word.partition("=")
        if name not in _FUNCTION_OF:
            raise InputError(
                f"noise is given as f=1e-3,g=1%, and has no part {name!r}.{did_you_mean(name, _FUNCTION_OF)} "
                f"The parts are {', '.join(SHORT_NAMES.values())}. For several levels, repeat --noise."
            )
        if (function := _FUNCTION_OF[name]) in found:
            raise InputError(f"the noise has two sizes for {name}; for several levels, repeat --noise")
        found[function] = Deviation(function, _size(size), size.endswith("%"))
    return tuple(found[name] for name in FUNCTIONS if name in found and found[name].size)


def _size(text: str) -> float:
    try:
        size = float(text.removesuffix("%"))
    except ValueError:
        size = nan
    if not 0 <= size < inf:
        raise InputError(f"a size of noise is a standard deviation, such as 1e-3 or 1%; not {text!r}")
    return size


def level_words(level: Level) -> str:
    return " ".join(map(str, level))


class Noise:
    """Each call of a function of `self.problem` draws anew, for every entry."""

    def __init__(self, clean: Problem, level: Level) -> None:
        functions: dict[str, Any] = {
            one.function: self._noisy(getattr(clean, one.function), one) for one in level
        }
        self.problem = replace(clean, **functions)
        self.restart(0)

    def restart(self, seed: int) -> None:
        """Each function has its own stream. RandomState, because NumPy promises that it never changes."""
        self._streams = {name: np.random.RandomState([seed, place]) for place, name in enumerate(FUNCTIONS)}

    def _noisy(self, function: Callable[..., Any], deviation: Deviation) -> Callable[..., Any]:
        def disturbed(values: Any) -> Any:
            draws = deviation.size * self._streams[deviation.function].standard_normal(np.shape(values))
            return values + (draws * values / 100 if deviation.is_relative else draws)

        def call(*arguments: Vector) -> Any:
            values = function(*arguments)
            if not hasattr(values, "tocsr"):
                values = disturbed(values)
                return np.triu(values) + np.triu(values, 1).T if deviation.function == "hessian" else values
            from scipy.sparse import triu

            matrix = values.tocsr(copy=True)
            matrix.data = disturbed(matrix.data)
            return (triu(matrix) + triu(matrix, 1).T).tocsr() if deviation.function == "hessian" else matrix

        return call
