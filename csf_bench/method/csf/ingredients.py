"""The paper's own Hessian, tangential step and stopping test, with the other readings of them."""

from csf_bench.method.algebra.vectors import inner
from csf_bench.method.core.limited_memory import lagrangian_model
from csf_bench.method.core.parameters import CsfParameters
from csf_bench.method.core.point import Point
from csf_bench.problem import Matrix, Vector


class HessianOfMode:
    """Exact or quasi-Newton, as the run asks."""

    def __init__(self, mode: str, memory: int, hessian_of: str) -> None:
        self._model, self._is_of_objective = lagrangian_model(mode, memory), hessian_of == "objective"

    def __call__(self, point: Point, y: Vector) -> Matrix:
        return self._model.at(point, 0 * y if self._is_of_objective else y)


class TangentialStep:
    """(2.2): minimise gᵀs + ½ sᵀHs subject to As = 0 and ‖s‖ ≤ Δ. One factorisation serves every radius."""

    _point: Point | None = None

    def __call__(self, point: Point, hessian: Matrix, radius: float) -> Vector:
        if point is not self._point:
            self._point, self._model = point, point.linearization.tangent_model(hessian)
        return self._model.step(point.reduced_gradient, radius)


def within_tolerance(point: Point, tol: float, parameters: CsfParameters) -> bool:
    """Step 2: s = 0 and p = 0."""
    if parameters.stop == "squared":
        return point.squares <= tol and inner(point.reduced_gradient, point.reduced_gradient) <= tol
    return point.is_solution()
