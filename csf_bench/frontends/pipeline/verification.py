"""The one verifier of `minimize`, the executable and Pyomo: the probes, and then the referee."""

from dataclasses import replace

from csf_bench.frontends.pipeline import refereeing
from csf_bench.frontends.pipeline.history import History
from csf_bench.frontends.pipeline.next_action import Doubt, Gravity
from csf_bench.frontends.pipeline.options import Options
from csf_bench.frontends.pipeline.probing import Probing
from csf_bench.frontends.pipeline.refereeing import Checked
from csf_bench.frontends.pipeline.scaled import ScaledProblem
from csf_bench.frontends.pipeline.soundness import fault_in_the_test, misfit_of_scales
from csf_bench.frontends.pipeline.termination import is_at_a_vertex
from csf_bench.method.core.outcome import Outcome


def verified(scaled: ScaledProblem, outcome: Outcome, history: History | None, options: Options) -> Checked:
    """The outcome is in the user's units. The history is given if it ends at the outcome's point."""
    if outcome.status == "error":
        return Checked(outcome)
    if not outcome.success:
        return refereeing.of_a_failure(scaled, outcome, options) if options.verify else Checked(outcome)
    # The bar has to be met in any case, and a certificate then leaves nothing for the probes to find.
    checked = refereeing.by_the_bar(scaled, outcome, options) if options.referee_tol else None
    if checked and checked.is_certified and not scaled.given.differences:
        return checked
    doubt, is_settled = _probed(scaled, history, options)
    if not options.verify or is_settled or (doubt and doubt.has_a_lead):
        return checked if checked and is_settled else Checked(outcome, doubt)
    checked = checked or refereeing.by_the_search(scaled, outcome, options)
    doubt = _graver(doubt, checked)
    if history and history.last and not checked.is_certified:
        doubt = _with_plateau(doubt, Probing(history.last, scaled, history, options.tol).saturation())
    return replace(checked, doubt=doubt)


def _with_plateau(doubt: Doubt | None, plateau: Doubt | None) -> Doubt | None:
    if plateau is None:
        return doubt
    return replace(doubt if doubt and doubt.gravity is Gravity.SERIOUS else plateau, is_plateau=True)


def _graver(probed: Doubt | None, checked: Checked) -> Doubt | None:
    if probed is None or (checked.is_certified and probed.gravity is Gravity.MILD):
        return checked.doubt
    if checked.doubt is None or probed.gravity is Gravity.LASTING:
        return probed
    if probed.gravity is Gravity.SERIOUS and checked.doubt.has_a_lead:
        # The probes know the cause, and the referee the way on.
        return replace(probed, better=checked.doubt.better)
    is_of_use = checked.doubt.gravity is Gravity.SERIOUS or probed.gravity is checked.doubt.gravity
    return checked.doubt if is_of_use else probed


def _probed(scaled: ScaledProblem, history: History | None, options: Options) -> tuple[Doubt | None, bool]:
    """And whether the limits alone hold the point, so that no curvature matters."""
    if history is None or history.last is None:
        return Doubt("the method left this point, and found no better one", gravity=Gravity.MILD), False
    point, has_hessians = history.last, options.hessian == "exact"
    if fault := fault_in_the_test(point, scaled, history, options.tol):
        return fault, False
    if is_at_a_vertex(point):
        return None, refereeing.is_held_firmly(point, scaled)
    is_newton = has_hessians and history.has_converged_like_newton() and not scaled.given.differences
    doubt = Probing(point, scaled, history, options.tol).doubt(is_newton)
    # The referee's bar is in the user's units, as the bare method's test is.
    return doubt or (
        None if scaled.is_bare else misfit_of_scales(point, scaled, history, options.tol, is_newton)
    ), False
