"""Blocks of constraints as one function, with its limits and first derivatives."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from csf_bench.frontends.pipeline.function import Function
from csf_bench.method.algebra.vectors import max_norm
from csf_bench.problem import Matrix, Vector


class Block(NamedTuple):
    function: Function
    lower: Vector
    upper: Vector
    keep_feasible: Any = False


class StackedConstraints:
    def __init__(self, blocks: Sequence[Block], n: int) -> None:
        self.functions, self._n = [block.function for block in blocks], n
        lower, upper = _joined(block.lower for block in blocks), _joined(block.upper for block in blocks)
        self.m = lower.size
        # An equality is to equal zero.
        self.targets = np.where(lower == upper, lower, 0.0)
        self.lower, self.upper = lower - self.targets, upper - self.targets
        asked = _joined(np.broadcast_to(block.keep_feasible, block.lower.size) for block in blocks)
        self.kept = (asked > 0) & (lower < upper)

    def values(self, x: Vector) -> Vector:
        return _joined(function.values(x) for function in self.functions) - self.targets

    def excess(self, values: Vector) -> Vector:
        return values - np.minimum(np.maximum(values, self.lower), self.upper)

    def violation(self, x: Vector) -> float:
        return max_norm(self.excess(self.values(x)))

    def jacobian(self, x: Vector) -> Matrix:
        return stacked_rows([function.jacobian(x) for function in self.functions], self._n)


def stacked_rows(parts: Sequence[Matrix], n: int) -> Matrix:
    if len(parts) == 1:
        return parts[0]
    if any(map(sparse.issparse, parts)):
        return sparse.vstack(list(map(sparse.csr_array, parts)), format="csr")
    return np.vstack([np.zeros((0, n)), *parts])


def _joined(vectors: Iterable[Vector]) -> Vector:
    return np.concatenate([np.zeros(0), *vectors])
