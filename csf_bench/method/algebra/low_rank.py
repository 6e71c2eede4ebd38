"""A Hessian model that is sparse but for a term of low rank."""

from dataclasses import dataclass

from csf_bench.problem import Matrix


@dataclass(frozen=True)
class LowRank:
    """S + σI − WᵀM⁻¹W. The sparse S may be None, and W has few rows."""

    sparse: Matrix
    scale: float
    rows: Matrix
    middle: Matrix
    inverse: Matrix

    def __matmul__(self, vectors: Matrix) -> Matrix:
        product = self.scale * vectors - self.rows.T @ (self.inverse @ (self.rows @ vectors))
        return product if self.sparse is None else product + self.sparse @ vectors

    dot = __matmul__
