"""Leaving a point that passes the stopping test, but has a direction of negative curvature."""

from collections.abc import Iterator
from contextlib import contextmanager

from csf_bench.method.algebra.vectors import norm
from csf_bench.method.core.point import Point
from csf_bench.method.core.state import Finished, Run

# How many such points one run may leave.
ESCAPES = 3
# A failed attempt is repeated with this share of the radius, until it promises this little of f.
RADIUS_CUT = 0.2
NEGLIGIBLE_GAIN = 1e-12
# A convex model speaks for the end of its step only if that is this short, relative to x.
TRUSTED_CONVEX_STEP = 1e-2


class SaddleEscape:
    def __init__(self, run: Run, has_exact_hessians: bool) -> None:
        self._run, self._enabled = run, has_exact_hessians
        self._saddles: list[Point] = []
        self._at_minimiser_of_model = False

    def is_worth_a_look(self) -> bool:
        """Whether a solution just reached could be a saddle that the run may still leave."""
        return self._enabled and not self._at_minimiser_of_model and len(self._saddles) < ESCAPES

    def note_saddle(self, point: Point) -> None:
        self._saddles.append(point)

    def is_leaving(self, point: Point) -> bool:
        return bool(self._saddles) and self._saddles[-1] is point

    def note_rejection(self, point: Point, promised: float) -> None:
        if self.is_leaving(point) and promised < NEGLIGIBLE_GAIN * max(1.0, abs(point.f)):
            raise self._run.converged(point)

    def note_convex_step(self, length: float, point: Point) -> None:
        """The length of the step that led here, if it was a convex model's minimiser, and otherwise inf."""
        self._at_minimiser_of_model = length <= TRUSTED_CONVEX_STEP * norm(point.x)

    @contextmanager
    def safeguard(self) -> Iterator[None]:
        """Leaving a saddle must not cost a point that already passed the test."""
        try:
            yield
        except Finished as end:
            if self._saddles and end.status not in ("converged", "unbounded") and not end.is_final:
                raise self._run.converged(self._saddles[-1]) from None
            raise
