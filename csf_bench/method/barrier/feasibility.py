"""Regains feasibility by a damped Newton method on ½‖c − s‖², with a barrier of its own for the limits."""

from collections.abc import Callable
from dataclasses import replace
from math import sqrt

import numpy as np

from csf_bench.method.algebra.newton_system import NewtonSystem
from csf_bench.method.algebra.vectors import EPSILON, inner, is_finite, max_norm, norm
from csf_bench.method.barrier.form import BarrierForm, Iterate
from csf_bench.method.barrier.model import BarrierModel, Move
from csf_bench.method.barrier.point import InteriorPoint
from csf_bench.method.core.restoration import no_progress
from csf_bench.method.core.state import Run
from csf_bench.problem import Vector

# The Levenberg-Marquardt term: its first size, its range, and the factor by which a step changes it.
FIRST_DAMPING, LEAST_DAMPING, GREATEST_DAMPING, DAMPING_FACTOR = 1e-4, 1e-12, 1e12, 5.0
# Gauss-Newton is used until a step leaves more than this share of the squared violation.
GAUSS_NEWTON_CONTRACTION = 0.8
STEP_CUT, MOST_CUTS = 0.25, 5
# The violation is at a minimum once the predicted fall and the barrier are below this share of it.
LEAST_PREDICTED_FALL = 1e-8

# From a point, and the multipliers of a Hessian without the objective or None, to its Newton system.
Systems = Callable[[InteriorPoint, Vector | None], NewtonSystem]


def restore(
    run: Run,
    form: BarrierForm,
    start: Iterate,
    mu: float,
    systems: Systems,
    is_restored: Callable[[Iterate], bool],
) -> Iterate:
    """Raises Finished if there is no such point to be found."""
    run.restorations += 1
    # The squares are divided by this, which gives y the size that it has in the main loop.
    softness, count = norm(start.residual) / form.unit, max(1, start.z.size)
    mu = min(mu, form.unit * norm(start.residual)) / sqrt(count)
    here, damping, crawls = replace(start, z=mu / start.gaps), FIRST_DAMPING * form.unit, False

    def merit(at: Iterate) -> float:
        return inner(at.residual, at.residual) / softness / 2 + mu * form.barrier(at.gaps)

    while not is_restored(here):
        run.begin_restoration_step(here.point)
        here = replace(here, y=here.residual / softness)
        gradient = np.concatenate((here.point.transpose @ here.y, -here.y))
        at = Move(0 * gradient, here.gaps, here.y, here.z, gradient, 0 * here.y, mu)
        model = BarrierModel(systems(here.point, here.y if crawls else None), form, softness)
        while damping < GREATEST_DAMPING * form.unit and not model.factorize(at, damping):
            damping *= DAMPING_FACTOR
        if damping >= GREATEST_DAMPING * form.unit:
            break
        move, squares, value = model.advance(at, mu, False), inner(here.y, here.residual), merit(here)
        slope = inner(gradient, move.step) + mu * form.barrier_slope(here.gaps, move.gaps - here.gaps)

        for share in STEP_CUT ** np.arange(MOST_CUTS):
            trial = move.taken(here, form, share)
            falls = trial.point.has_values() and merit(
                trial
            ) <= value + 1e-4 * share * slope + 10 * EPSILON * abs(value)
            accepted = falls and is_finite(trial.point.jacobian)
            run.report(
                "restoration", trial.point, share * max_norm(move.step), accepted, "damping %.1e", damping
            )
            if accepted:
                left = inner(trial.residual, trial.residual) / softness
                here, crawls = (
                    trial,
                    left > GAUSS_NEWTON_CONTRACTION * squares and (crawls or move.length > 0.5),
                )
                break
        damping = (
            max(damping / DAMPING_FACTOR, LEAST_DAMPING * form.unit)
            if share == 1
            else damping * DAMPING_FACTOR / sqrt(share)
        )

        if -slope <= move.length * max(mu * sqrt(count), LEAST_PREDICTED_FALL * squares):
            if mu * count <= LEAST_PREDICTED_FALL * squares:
                break
            mu /= 10
    if is_restored(here) or (here.point.p == 0 and here.point.has_derivatives):
        return here
    raise no_progress(run, start.point, here.point)
