"""Leaving a point that passes the stopping test, but has a direction of negative curvature."""

from collections.abc import Iterator
from contextlib import contextmanager

from csf_bench.method.algebra.vectors import norm
from csf_bench.method.core.point import Point
from csf_bench.method.core.run import Finished, Run
from csf_bench.method.plus.step import Step, StepModel

# How many such points one run may leave.
ESCAPES = 3
# A failed attempt is repeated with this share of the radius, until it promises this little of f.
CUT = 0.2
NEGLIGIBLE_GAIN = 1e-12
# A convex model speaks for the end of its step only if that is this short, relative to x.
SHORT = 1e-2


class SaddleEscape:
    def __init__(self, run: Run, has_exact_hessians: bool) -> None:
        self._run, self._enabled = run, has_exact_hessians
        self._saddles: list[Point] = []
        self._at_minimiser_of_model = False

    def is_worth_a_look(self) -> bool:
        """Whether a solution just reached could be a saddle that the run may still leave."""
        return self._enabled and not self._at_minimiser_of_model and len(self._saddles) < ESCAPES

    def begin(self, point: Point, model: StepModel, radius: float) -> None:
        """Ends the run, unless the model leads away from this solution."""
        if not model.has_negative_curvature(radius):
            raise self._run.converged(point)
        self.note_saddle(point)

    def note_saddle(self, point: Point) -> None:
        self._saddles.append(point)

    def is_leaving(self, point: Point) -> bool:
        return bool(self._saddles) and self._saddles[-1] is point

    def note_rejection(self, point: Point, step: Step) -> None:
        if self.is_leaving(point) and step.decrease < NEGLIGIBLE_GAIN * max(1.0, abs(point.f)):
            raise self._run.converged(point)

    def note_step(self, step: Step | None, point: Point) -> None:
        """The step that led to the next iterate, or None if restoration did."""
        self._at_minimiser_of_model = (
            step is not None and step.is_minimiser and step.length <= SHORT * norm(point.x)
        )

    @contextmanager
    def safeguard(self) -> Iterator[None]:
        """Leaving a saddle must not cost a point that already passed the test."""
        try:
            yield
        except Finished as end:
            if self._saddles and end.status not in ("converged", "unbounded") and not end.is_requested:
                raise self._run.converged(self._saddles[-1]) from None
            raise
