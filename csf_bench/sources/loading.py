"""From a spec to the problem of one run: load it, reformulate it, and choose its start."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from csf_bench.common.errors import Unsupported
from csf_bench.common.names import Names
from csf_bench.common.spelling import PAPER_FORMS
from csf_bench.problem import Problem
from csf_bench.sources import user_problem
from csf_bench.sources.alter import altered, altered_names
from csf_bench.sources.names import LOADERS
from csf_bench.sources.reformulate import Formulation, names_of_free, posed, without_fixed_variables
from csf_bench.sources.spec import Model, ProblemSpec
from csf_bench.sources.usercode.loading import UserCode

# The standard deviation of a perturbed start, relative to max(1, |x0|).
START_SPREAD = 0.1
# A nudged start differs by up to so many units in the last place.
MOST_LAST_PLACES = 4


@dataclass(frozen=True)
class LoadedProblem:
    # The problem that the referee judges: unscaled, and with slacks only if every solver is to have them.
    problem: Problem
    formulation: str
    notices: tuple[str, ...]
    # As its source states it.
    model: Model
    names: Names = field(default_factory=Names)

    @property
    def optimum(self) -> float | None:
        return self.model.optimum


def load_problem(
    spec: ProblemSpec,
    formulation: Formulation | None = None,
    code: UserCode | None = None,
    before_deriving: Callable[[], None] = lambda: None,
) -> LoadedProblem:
    """`code` is that of this instance of a user's problem, if it has been loaded.

    `before_deriving` is called once its functions have answered, if their derivatives are still to be made.
    """
    formulation = formulation or Formulation()
    model = (
        user_problem.load(spec, code or user_problem.code_of(spec), before_deriving)
        if spec.path
        else LOADERS[spec.source].load(spec)
    )
    problem, notices, marks = without_fixed_variables(model.problem), model.notices, []
    if spec.shape and (problem.n, problem.m) != spec.shape:
        raise Unsupported(
            f"{spec.source} defines it with (n, m) = {problem.n, problem.m}, but the set has {spec.shape}; "
            "use --source s2mpj"
        )

    # Asking for slacks means CUTEst's own HS60 and HS100, where the source has them.
    is_paper_form = (
        spec.label in PAPER_FORMS
        and not (spec.is_original or spec.user_object)
        and (spec.source == "bundled" or not formulation.slacks)
    )
    if is_paper_form:
        problem, marks = _paper_form(spec.label, problem), [PAPER_FORMS[spec.label]]
    if alteration := formulation.alteration:
        problem, model = altered(problem, alteration), _altered_model(model, alteration)
    if formulation.slacks:
        stated, problem = problem, posed(problem, frozenset(), may_add_slacks=True)
        marks += ["slacks"] if problem.n > stated.n else []
    # The slack forms have variables and constraints of their own.
    has_slacks = problem.n > model.problem.n or "slacks" in marks
    names = Names(better=model.names.better) if has_slacks else names_of_free(model.problem, model.names)
    if model.has_integers:
        marks.append("relaxed")
        notices += (f"{spec.label} has integer variables, which are treated as real ones.",)
    if model.is_mistranslated:
        marks.append("s2mpj")
    words = " ".join(marks + formulation.marks())
    return LoadedProblem(problem, words, notices, model, names)


def _altered_model(model: Model, alteration: str) -> Model:
    return replace(
        model,
        problem=altered(model.problem, alteration),
        names=altered_names(model.names, alteration),
        optimum=None if alteration == "infeasible" else model.optimum,
    )


def with_start(problem: Problem, label: str, start: int, seed: int) -> Problem:
    """Start 0 is the standard point. The others depend on the problem, the number and the seed alone."""
    if start == 0:
        return problem
    # RandomState, because NumPy promises that its stream never changes.
    noise = np.random.RandomState([zlib.crc32(label.encode()), start, seed]).standard_normal(problem.n)
    centre = problem.inside(problem.x0)
    shift = START_SPREAD * np.minimum(np.maximum(1, np.abs(centre)), problem.upper - problem.lower) * noise
    # Reflected, not clipped: functions are often undefined on a bound.
    nearest = problem.inside(centre + shift)
    return replace(problem, x0=problem.inside(nearest + (nearest - (centre + shift))))


def nudged(problem: Problem, seed: int) -> Problem:
    """With a start that differs in its last bits. A zero takes those of the other variables, or of 1."""
    x0 = problem.inside(problem.x0)
    sizes = np.maximum(np.abs(x0), min(1.0, np.abs(x0).max(initial=0)) or 1.0)
    units = np.random.RandomState(seed).randint(-MOST_LAST_PLACES, MOST_LAST_PLACES + 1, problem.n)
    moved = problem.inside(x0 + units * np.spacing(sizes))
    # A peer has its own way with a start outside the bounds.
    return replace(problem, x0=np.where(x0 == problem.x0, moved, problem.x0))


def _paper_form(name: str, problem: Problem) -> Problem:
    if problem.is_plain:
        return problem
    if name == "HS60":
        return replace(problem, lower=np.full(problem.n, -np.inf), upper=np.full(problem.n, np.inf))
    lower, upper = problem.constraint_lower.copy(), problem.constraint_upper.copy()
    lower[2], upper[2] = -np.inf, np.inf  # HS100 loses its third inequality.
    return posed(
        replace(problem, constraint_lower=lower, constraint_upper=upper), frozenset(), may_add_slacks=True
    )
