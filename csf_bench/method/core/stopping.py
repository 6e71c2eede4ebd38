"""When a run has arrived. A caller that wants more than the tolerance passes a test of its own."""

from csf_bench.method.core.point import Point


class StoppingTest:
    """Feasible and stationary to the tolerance."""

    # The barrier parameter falls to this share of the tolerance. x lies about that far from an active limit.
    gap_share = 1.0
    # Whether it may ask for a residual so small that the changes in f are lost in rounding.
    asks_below_noise = False

    def begin(self, start: Point) -> None:
        """It may set the tolerances of the start's space."""

    def is_met(self, point: Point, may_stop: bool = True) -> bool:
        """Asked at every iterate, even one where the loop may not stop. It may raise `Stop`."""
        return may_stop and point.is_solution()

    def settles_for(self, point: Point) -> bool:
        """Whether a point at which the run has stalled is a solution after all."""
        return False
