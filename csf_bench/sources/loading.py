"""From a spec to the problem of one run: load it, reformulate it, and choose its start."""

import zlib
from dataclasses import dataclass, replace

import numpy as np

from csf_bench.errors import Unsupported
from csf_bench.problem import Problem
from csf_bench.sources import files
from csf_bench.sources.model import Model, ProblemSpec
from csf_bench.sources.names import SOURCES
from csf_bench.sources.reformulate import Formulation, equality_form, scaled

# The paper's changes to two problems, by their marks in a record's `formulation`.
PAPER_FORMS = {"HS60": "no-bounds", "HS100": "reconstruction"}
# The standard deviation of a perturbed start, relative to max(1, |x0|).
START_SPREAD = 0.1


@dataclass(frozen=True)
class LoadedProblem:
    problem: Problem
    formulation: str
    notices: tuple[str, ...]


def load_problem(spec: ProblemSpec, formulation: Formulation | None = None) -> LoadedProblem:
    formulation = formulation or Formulation()
    model = files.load(spec) if spec.path else SOURCES[spec.source].load(spec)

    # Asking for slacks means CUTEst's own HS60 and HS100, where the source has them.
    if spec.label in PAPER_FORMS and (spec.source == "bundled" or not formulation.slacks):
        problem, _ = equality_form(_paper_form(spec.label, model), slacks=True)
        marks = [PAPER_FORMS[spec.label]]
    else:
        problem, has_slacks = equality_form(model, formulation.slacks)
        marks = ["slacks"] if has_slacks else []
    if spec.shape and not marks and (problem.n, problem.m) != spec.shape:
        raise Unsupported(
            f"{spec.source} defines it with (n, m) = {problem.n, problem.m}, but the set has {spec.shape}; "
            "use --source s2mpj"
        )
    problem = scaled(problem, formulation.objective_scale, formulation.constraint_scale)
    return LoadedProblem(problem, " ".join(marks + formulation.scale_marks()), model.notices)


def with_start(problem: Problem, label: str, start: int, seed: int) -> Problem:
    """Start 0 is the standard point. The others depend on the problem, the number and the seed alone."""
    if start == 0:
        return problem
    # RandomState, because NumPy promises that its stream never changes.
    noise = np.random.RandomState([zlib.crc32(label.encode()), start, seed]).standard_normal(problem.n)
    return replace(problem, x0=problem.x0 + START_SPREAD * np.maximum(1, np.abs(problem.x0)) * noise)


def _paper_form(name: str, model: Model) -> Model:
    if name == "HS60" or model.constraint_bounds is None:
        return replace(model, bounds=None)
    lower, upper = (limits.copy() for limits in model.constraint_bounds)
    lower[2], upper[2] = -np.inf, np.inf  # HS100 loses its third inequality.
    return replace(model, constraint_bounds=(lower, upper))
