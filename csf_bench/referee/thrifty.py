"""The referee for a solver's own answer, where evaluations are dear and the derivatives may be coarse.

It takes the solver's first derivatives, and differences the curvature only along the limits that hold x.
It raises no objection that the functions' values do not bear out.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np

from csf_bench.common.checked import value_or_nan
from csf_bench.problem import Indices, Matrix, Problem, Vector
from csf_bench.referee.certificate import Failure, certify
from csf_bench.referee.claim import DIFFERENCED_LIMIT, NESTED_LIMIT, NESTED_STEP, STEP, Claim
from csf_bench.referee.multipliers import Errors, Limits, Stationarity
from csf_bench.referee.newton_system import Entries
from csf_bench.referee.witness import Search, Witness

# A limit holds x firmly if its multiplier has this share of the gradient's terms.
FIRM_SHARE = 1e-4
# A singular value of the firm limits' slopes counts from this share of the largest on.
RANK_SHARE = 1e-6


class Review(NamedTuple):
    is_certified: bool = False
    witness: Witness | None = None
    # Failing that, a point nearby towards which f clearly curves downwards.
    concave_point: Vector | None = None
    # The problem is too large for a Hessian, so the curvature was tried in some directions only.
    is_partial: bool = False


class Moves(NamedTuple):
    free: Indices
    # The columns of both together are an orthonormal basis for the free variables.
    along: Matrix
    across: Matrix


@dataclass(frozen=True)
class ThriftyClaim(Claim):
    @cached_property
    def moves(self) -> Moves | None:
        """Along the limits that hold x firmly, and across them. None if there are too many."""
        m, pushes = self.problem.m, np.abs(self.proof.multipliers) * self.row_sizes
        is_pushed = pushes > FIRM_SHARE * float(np.abs(self.gradient) @ self.sizes.own)
        is_firm = self.limits.is_equality | (self.is_active & is_pushed)
        free, rows = np.flatnonzero(~is_firm[m:]), np.flatnonzero(is_firm[:m] & (self.row_sizes[:m] > 0))
        if free.size > DIFFERENCED_LIMIT:
            return None
        basis, rank = np.eye(free.size), 0
        if rows.size and free.size:
            slopes = self.jacobian[rows][:, free] / self.row_sizes[rows, None]
            slopes = slopes if isinstance(slopes, np.ndarray) else slopes.toarray()
            _, values, basis = np.linalg.svd(
                slopes * self.sizes.magnitudes[free], full_matrices=rows.size < free.size
            )
            rank = int((values > RANK_SHARE * values[0]).sum())
        if self._has_only_values and free.size - rank > NESTED_LIMIT:
            return None
        return Moves(free, basis[rank:].T, basis[:rank].T)

    @property
    def _has_only_values(self) -> bool:
        return len(self.problem.differenced) > 1

    def _whole_hessian(self, point: Vector, y: Vector, coarseness: float) -> Entries | None:
        """It lacks only the block across the limits. The mixed block shows an inflection on a curved one."""
        if "hessian" not in self.problem.differenced:
            return super()._whole_hessian(point, y, coarseness)
        if self.moves is None:
            return None
        (free, along, across), problem, sizes = self.moves, self.problem, self.sizes.magnitudes
        basis, k = np.hstack([along, across]), along.shape[1]
        length = coarseness * (NESTED_STEP if self._has_only_values else STEP)
        steps, centre = np.zeros((free.size, point.size)), point.copy()
        steps[:, free] = length * basis.T * sizes[free]
        margin = 2 * length * sizes[free]
        centre[free] = np.clip(point[free], problem.lower[free] + margin, problem.upper[free] - margin)
        # Each function's curvature comes from its slopes, if it has any.
        bends = np.zeros((free.size, free.size))
        if "gradient" in problem.differenced:
            bends[:k] += _second_differences(self.objective, centre, steps, k)
        else:
            bends[:k] += _changes_in_slope(problem.gradient, centre, steps, k)
        if y.any() and "jacobian" in problem.differenced:
            bends[:k] += _second_differences(lambda x: float(y @ self.constraints(x)), centre, steps, k)
        elif y.any():
            bends[:k] += _changes_in_slope(lambda x: y @ problem.jacobian(x), centre, steps, k)
        bends[k:, :k] = bends[:k, k:].T
        back = basis / (length * sizes[free, None])
        rows, columns, values = Entries.of(back @ ((bends + bends.T) / 2) @ back.T)
        return Entries(free[rows], free[columns], values)


def _changes_in_slope(slope: Callable[[Vector], Vector], centre: Vector, steps: Matrix, k: int) -> Matrix:
    """sᵢᵀHsⱼ for the first k steps sᵢ and all the steps sⱼ, from k + 1 gradients."""
    slopes = np.array([value_or_nan(slope, x, x.size) for x in (centre, *centre + steps[:k])])
    return (slopes[1:] - slopes[0]) @ steps.T


def _second_differences(function: Callable[[Vector], float], centre: Vector, steps: Matrix, k: int) -> Matrix:
    """The same from values. Among the first k steps the differences are central, and otherwise forward."""
    bends = np.zeros((k, len(steps)))
    if not k:
        return bends
    here = function(centre)

    def rise(step: Vector) -> float:
        return function(centre + step) - here

    rises = [rise(step) for step in steps]
    for i in range(k):
        bends[i, i] = rises[i] + rise(-steps[i])
        bends[i, k:] = [rise(steps[i] + steps[j]) - rises[i] - rises[j] for j in range(k, len(steps))]
    for i, j in combinations(range(k), 2):
        both = steps[i] + steps[j]
        bends[i, j] = bends[j, i] = (rise(both) + rise(-both) - bends[i, i] - bends[j, j]) / 2
    return bends


def review(
    problem: Problem,
    x: Vector,
    multipliers: Vector,
    slopes: tuple[Vector, Matrix],
    errors: Errors,
    tolerance: float,
) -> Review:
    """x is feasible. The gradient and the Jacobian there come with their errors."""
    limits = Limits(problem, x, problem.constraints(x.copy()))
    proof = Stationarity(*slopes, limits, tolerance, errors).best_proof(True, multipliers)
    claim = ThriftyClaim(problem, problem.objective(x.copy()), *slopes, errors, limits, proof, tolerance)
    certificate = certify(claim)
    if certificate.failure is None:
        return Review(is_certified=True)
    search = Search(claim, certificate)
    if witness := search.witness():
        return Review(witness=witness)
    is_partial = certificate.failure is Failure.NO_HESSIAN and problem.n > NESTED_LIMIT
    return Review(concave_point=search.concave_point(), is_partial=is_partial)
