"""The entry-by-entry test of stationarity: find multipliers that prove it, and measure what they leave."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from csf_bench.problem import Indices, Matrix, Problem, Vector
from csf_bench.referee.least_squares import LeastSquares

# The relative error in a Jacobian that is exact, and in one from finite differences.
EXACT_ERROR, DIFFERENCED_ERROR = float(np.finfo(float).eps), 1e-10
# Multipliers that magnify that error to this many times the tolerance prove nothing.
MOST_MAGNIFIED_ERROR = 30.0
# The least-squares problem is dense up to these numbers of limits with a sign, and of entries.
DENSE_SIGNED, DENSE_ENTRIES = 700, 4_000_000
# A gradient shorter than this has underflowed, and has no direction.
UNDERFLOW = 1e-150
REWEIGHTINGS = 8
# Under a ridge, a multiplier as large as the gradient costs as much as this share of the tolerance.
RIDGE = 0.1


@dataclass(frozen=True)
class Proof:
    # (y, z), for the vector (c, x), in g + Aᵀy + z.
    multipliers: Vector
    residual: Vector
    # The largest scaled entry of the residual, or product of a distance and a multiplier.
    error: float
    # Where that is: a variable, or from n on an entry of (c, x).
    worst: int
    # With exact derivatives the residual there might pass.
    is_doubtful: bool


@dataclass
class Errors:
    """How wrong each entry may be, for a derivative that is finite differences."""

    gradient: Vector | None = None
    jacobian: Matrix = None

    def of_lagrangian(self, multipliers: Vector) -> Vector | float:
        """In its gradient."""
        error = 0.0 if self.gradient is None else self.gradient
        if self.jacobian is None:
            return error
        return error + np.abs(multipliers[: self.jacobian.shape[0]]) @ self.jacobian


class Limits:
    """The limits on the vector (c, x) at one point."""

    def __init__(self, problem: Problem, x: Vector, c: Vector) -> None:
        self.values, self.x, self.m = np.append(c, x), x, c.size
        lower = self.lower = np.append(problem.constraint_lower, problem.lower)
        upper = self.upper = np.append(problem.constraint_upper, problem.upper)
        self.is_equality = lower == upper
        self.above_lower, self.below_upper = self.values - lower, upper - self.values
        self.violations = np.maximum(0, -np.minimum(self.above_lower, self.below_upper))

    @cached_property
    def distances(self) -> Vector:
        """From the nearer limit. It is negative beyond it."""
        return np.minimum(self.above_lower, self.below_upper)

    @cached_property
    def inward(self) -> Vector:
        """1 where the lower limit is the nearer one, and −1 where the upper is."""
        return np.where(self.above_lower <= self.below_upper, 1.0, -1.0)

    @property
    def to_nearer_limit(self) -> Vector:
        """The change that takes each entry there; zero if it has no limit."""
        return np.where(np.isfinite(self.distances), -self.inward * self.distances, 0.0)

    def sides(self) -> tuple[Indices, Vector, Vector]:
        """For each finite limit: its entry, the sign of its multiplier, and its distance.

        The equalities come first, each once.
        """
        equal = np.flatnonzero(self.is_equality)
        lower, upper = (
            np.flatnonzero(~self.is_equality & np.isfinite(room))
            for room in (self.above_lower, self.below_upper)
        )
        return (
            np.concatenate([equal, lower, upper]),
            np.repeat([1.0, -1.0, 1.0], [equal.size, lower.size, upper.size]),
            np.concatenate([np.zeros(equal.size), self.above_lower[lower], self.below_upper[upper]]),
        )

    def gaps(self, multipliers: Vector) -> Vector:
        """How far each entry is, on either side, from the limit that its multiplier belongs to."""
        return np.abs(np.where(multipliers > 0, self.below_upper, np.where(multipliers, self.above_lower, 0)))

    def suits_dense(self, jacobian: Matrix) -> bool:
        """Whether least squares on these limits is quicker with dense matrices."""
        signed = np.isfinite([self.lower, self.upper])[:, ~self.is_equality].sum()
        entries = self.values.size * jacobian.shape[1]
        return isinstance(jacobian, np.ndarray) and signed <= DENSE_SIGNED and entries <= DENSE_ENTRIES


def normals(jacobian: Matrix, is_dense: bool) -> Matrix:
    """The gradients of (c, x), as rows."""
    n = jacobian.shape[1]
    if is_dense:
        return np.vstack([jacobian if isinstance(jacobian, np.ndarray) else jacobian.toarray(), np.eye(n)])
    from scipy import sparse

    return sparse.vstack([sparse.csr_array(jacobian), sparse.eye_array(n)], format="csr")


class Stationarity:
    """One column for each finite limit; that of an equality has no sign."""

    def __init__(
        self,
        gradient: Vector,
        jacobian: Matrix,
        limits: Limits,
        tolerance: float,
        errors: Errors | None = None,
    ) -> None:
        self._gradient, self._tolerance, self._errors = gradient, tolerance, errors or Errors()
        self._noise = EXACT_ERROR if self._errors.jacobian is None else DIFFERENCED_ERROR
        self._size, self._scales = limits.values.size, np.maximum(1, np.abs(gradient))
        self._rows, self._signs, distances = limits.sides()
        self._is_signed = ~limits.is_equality[self._rows]
        self._distances = np.where(distances > tolerance, distances, 0.0)
        self._normals = normals(jacobian, limits.suits_dense(jacobian))[self._rows]

    def best_proof(self, is_feasible: bool, offered: Vector | None = None) -> Proof:
        """Least squares, and for a near miss Lawson's reweighting, which tends to the least largest entry."""
        n, tolerance = self._gradient.size, self._tolerance
        if (
            offered is not None
            and (proof := self._measured(self._signs * offered[self._rows])[0]).error <= tolerance
        ):
            return proof
        weights = np.ones(n + self._rows.size)
        proofs: list[Proof] = []
        for _ in range(REWEIGHTINGS):
            fit, lengths = self._least_squares(np.sqrt(weights))
            proof, errors = self._measured(fit.solve(1e-3 * tolerance) / lengths)
            if not proofs and is_feasible and tolerance < proof.error:
                second = self._measured(fit.second_opinion(1e-3 * tolerance) / lengths)
                proof, errors = second if second[0].error < proof.error else (proof, errors)
            proofs.append(proof)
            # By duality, no multipliers leave a largest entry below this.
            least = weights @ errors**2 / (weights @ errors)
            if not (is_feasible and least <= tolerance < proof.error):
                break
            weights = np.maximum(weights * errors / (weights * errors).max(), 1e-8)
        return min(proofs, key=lambda proof: proof.error)

    def smallest_proof(self) -> Proof:
        """With a ridge, which picks about the smallest multipliers where they are not unique."""
        weights = np.ones(self._gradient.size + self._rows.size)
        fit, lengths = self._least_squares(weights, RIDGE * self._tolerance / self._scales.max())
        return self._measured(fit.second_opinion(1e-3 * self._tolerance) / lengths)[0]

    def _least_squares(self, weights: Vector, ridge: float = 0.0) -> tuple[LeastSquares, Vector]:
        n = self._gradient.size
        row_scales, penalties = weights[:n] / self._scales, np.maximum(weights[n:] * self._distances, ridge)
        scaled = self._normals * row_scales
        # In two steps, so that the squares neither overflow nor underflow.
        largest = abs(scaled).max(axis=1) if self._rows.size else np.zeros(0)
        largest = np.maximum(
            largest if isinstance(largest, np.ndarray) else largest.toarray().ravel(), penalties
        )
        largest[largest < UNDERFLOW] = np.inf
        shrunk = scaled * (1 / largest)[:, None]
        lengths = largest * np.maximum(1, np.sqrt((shrunk * shrunk).sum(axis=1) + (penalties / largest) ** 2))
        columns = (scaled * (self._signs / lengths)[:, None]).T
        fit = LeastSquares(
            columns, row_scales * self._gradient, penalties / lengths, self._is_signed, 10 * self._noise
        )
        return fit, lengths

    def _measured(self, sizes: Vector) -> tuple[Proof, Vector]:
        sizes = np.where(self._is_signed, np.maximum(sizes, 0), sizes)
        residual = self._gradient + (self._signs * sizes) @ self._normals
        # Huge multipliers can cancel any gradient with the noise between two dependent constraints.
        doubt = self._noise * (np.abs(sizes) @ abs(self._normals))
        multipliers = np.bincount(self._rows, self._signs * sizes, self._size).astype(float)
        largest = np.abs(residual) + self._errors.of_lagrangian(multipliers)
        errors = np.append(
            np.maximum(largest, doubt / MOST_MAGNIFIED_ERROR) / self._scales, self._distances * np.abs(sizes)
        )
        n, worst = residual.size, int(errors.argmax())
        error = float(np.nan_to_num(errors[worst], nan=np.inf))
        if worst >= n:
            return Proof(multipliers, residual, error, n + int(self._rows[worst - n]), False), errors
        excess = error * self._scales[worst] - abs(residual[worst])
        is_doubtful = abs(residual[worst]) - excess <= self._tolerance * self._scales[worst]
        return Proof(multipliers, residual, error, worst, bool(is_doubtful)), errors
