"""The kinds of array that pass between the layers."""

from collections.abc import Callable
from copy import copy
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Vector: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
# A 2-D float array or a SciPy sparse array. A Hessian given to `minimize` may be a LinearOperator too.
Matrix: TypeAlias = Any

# Up to this many variables dense arrays are the faster form; above it, sparse ones stay sparse.
DENSE_LIMIT = 250
EPSILON = float(np.finfo(float).eps)


def natural_form(matrix: Matrix, n: int) -> Matrix:
    """A sparse matrix in the form that a problem of n variables hands out: dense if small, else CSR."""
    if n <= DENSE_LIMIT:
        return matrix.toarray()
    from scipy.sparse import csr_array

    return csr_array(matrix)


def probe_vector(n: int) -> Vector:
    """A fixed vector with none of a problem's symmetries."""
    return np.sin(np.arange(1.0, n + 1) ** 2)


def with_entries(pattern: Matrix, entries: Vector) -> Matrix:
    """A compressed matrix that shares this one's pattern. SciPy's constructor would check that again."""
    matrix = copy(pattern)
    matrix.data = entries
    return matrix


def own_copy(pattern: Matrix, entries: Vector) -> Matrix:
    """The same, for a caller that may change the pattern."""
    matrix = with_entries(pattern, entries)
    matrix.indices, matrix.indptr = pattern.indices.copy(), pattern.indptr.copy()
    return matrix


def same_pattern(one: Matrix, other: Matrix) -> bool:
    return all(
        a is b or np.array_equal(a, b) for a, b in ((one.indptr, other.indptr), (one.indices, other.indices))
    )


def assembler(
    rows: Indices, columns: Indices, sources: Indices, shape: tuple[int, int]
) -> Callable[[Vector], Matrix]:
    """From a vector of values to a matrix, which has values[sources] at these places."""
    if shape[1] <= DENSE_LIMIT:

        def dense(values: Vector) -> Matrix:
            matrix = np.zeros(shape)
            matrix[rows, columns] = values[sources]
            return matrix

        return dense
    from scipy.sparse import csr_array

    order = np.lexsort((columns, rows))
    taken, indices = sources[order], columns[order].astype(np.int32)
    starts = np.searchsorted(rows[order], np.arange(shape[0] + 1)).astype(np.int32)
    pattern = csr_array((np.ones(taken.size), indices, starts), shape=shape)
    return lambda values: own_copy(pattern, values[taken])
