"""A caller's termination test, for where the method's own tolerance on stationarity will not do."""

from typing import Protocol

from csf_bench.method.core.outcome import Stop
from csf_bench.method.core.point import Point
from csf_bench.problem import Vector


class Termination(Protocol):
    def tolerance(self, point: Point) -> tuple[float, Vector | None]:
        """For stationarity at this iterate, and the error in each entry of its residual. May raise `Stop`."""

    def refines(self, point: Point) -> bool:
        """At an iterate that passes: whether its derivatives were too rough, and can now be had better."""


def passes(point: Point, test: Termination) -> bool:
    while True:
        point.space.stationarity_tol, point.space.gradient_error = test.tolerance(point)
        point.forget("stationarity")
        if not point.is_solution():
            return False
        if not test.refines(point):
            return True
        point.forget_derivatives()
        if not point.has_derivatives:
            raise Stop("the derivatives are not finite")
