"""The prose of a report: the names of measures, the referee's test, and what bfgs means for each solver."""

from collections.abc import Sequence

from csf_bench.common.words import counted, listed
from csf_bench.records.run import Contender
from csf_bench.records.schema import TITLES, title_of
from csf_bench.report.comparison import BUILT_IN, Comparison, had_own_slacks, was_tightened
from csf_bench.report.solved_by import rule_sentence
from csf_bench.report.tables.latex_text import escape_latex
from csf_bench.report.tables.table import one_line

_FIELDS = {
    "points": "points evaluated",
    "nf": "objective evaluations",
    "ng": "gradient evaluations",
    "nc": "constraint evaluations",
    "nj": "Jacobian evaluations",
    "nh": "Hessian evaluations",
    "nhp": "Hessian-vector products",
    "calls": "calls of all the functions",
    "iter": "iterations",
    "f": "final objective",
}
_HESSIANS = {"exact": "exact Hessians", "bfgs": "BFGS", "sr1": "SR1", "lbfgs": "limited-memory BFGS"}
_BFGS = {
    "csf": "damped BFGS on the Lagrangian",
    "csf-plus": "BFGS on the objective and a secant matrix for each constraint",
    "ipopt": "limited-memory BFGS",
    "uno-filtersqp": "limited-memory BFGS",
    "uno-funnelsqp": "limited-memory BFGS",
    "trust-constr": "separate BFGS matrices for the objective and the constraints",
    "slsqp": "damped BFGS on the Lagrangian",
}
_COMPONENTWISE = (
    "A run counts as solved if, at the point that it returned, no bound or constraint is violated by more "
    "than {tolerance}, and there are multipliers of the right signs with {entrywise} for every variable, "
    "and with a product of distance and multiplier of at most {tolerance} for every inactive limit."
)
_WITNESS = (
    _COMPONENTWISE + " It also counts if the second-order sufficient conditions certify it. "
    "A point without a certificate is rejected if a search finds one nearby that is as feasible and "
    "materially better, or if a constraint is violated by over a thousandth of its own size."
)
# By a record's `referee`. Stored runs may have had any of them.
_TESTS = {
    "verdict": _WITNESS + " A saddle or a maximum is not solved. A claim of infeasibility is confirmed if no "
    "step is found that lowers all the violations together, and one of unboundedness if f goes on falling at "
    "feasible points over many more powers of ten.",
    "witness": _WITNESS,
    "componentwise": _COMPONENTWISE,
    "normwise": "A run under the normwise test counts as solved if {normwise}, with least-squares "
    "multipliers.",
}


def field_words(name: str) -> str:
    return _FIELDS.get(name) or TITLES.get(name, "").lower() or title_of(name)


def hessian_words(comparison: Comparison, shown: Sequence[Contender] = ()) -> str:
    """Words to append, for the Hessians that no heading names. By default all its solvers are shown."""
    groups: dict[str, list[str]] = {}
    shown = shown or comparison.contenders
    for contender in shown:
        if contender.hessian and not comparison.needs_hessian(contender):
            run, words = comparison.first_run(contender), _HESSIANS.get(contender.hessian, contender.hessian)
            # What a user's solver does without the Hessian is its own affair.
            is_unknown = run.is_refereed and run.base_name not in BUILT_IN and contender.hessian != "exact"
            groups.setdefault("no exact Hessians" if is_unknown else words, []).append(
                comparison.name(contender)
            )
    if [len(names) for names in groups.values()] == [len(shown)]:
        return f", with {next(iter(groups))}"
    clauses = [f"{words} for {listed(names)}" for words, names in groups.items()]
    return f", with {', and '.join(clauses)}" if clauses else ""


def caveats(comparison: Comparison, shown: Sequence[Contender] = ()) -> str:
    """Sentences to append to a caption, for what a reader would otherwise take for granted."""
    sentences = [rule_sentence(comparison.solved_by)] if comparison.solved_by else []
    with_slacks = [
        f"{counted(count, 'run')} of {comparison.heading(contender)}"
        for contender in shown or comparison.contenders
        if (count := sum(map(had_own_slacks, comparison.runs_of(contender).values())))
    ]
    if with_slacks:
        sentences.append(f"Squared slacks stood in for the limits in {listed(with_slacks)}.")
    return "".join(f" {sentence}" for sentence in sentences)


def method_paragraph(comparison: Comparison, as_latex: bool) -> str:
    """How to read the counts, as sentences that a paper can use."""
    runs = [run for row in comparison.runs.values() for run in row.values() if run.is_refereed]
    if not runs:
        return "All counts and verdicts are quoted, and were not refereed."
    sentences = [
        "Evaluations are counted outside the solvers. The points evaluated are the distinct values of the "
        "variables at which a solver asked for the objective or the constraints."
    ]
    if comparison.solved_by:
        sentences.append(rule_sentence(comparison.solved_by))
    else:
        for test, tolerance in sorted({(run.referee, run.referee_tol) for run in runs}):
            sentences.append(_TESTS.get(test, _COMPONENTWISE).format(**_formulas(tolerance, as_latex)))
    if any(map(was_tightened, runs)):
        sentences.append(
            "A solver whose claim of success failed the referee's test was run again with a hundredth of "
            "its tolerance, at most twice, and the counts are those of its last run."
        )
    if any(run.noise for run in runs):
        sentences.append(
            "Noise is Gaussian, with the standard deviations stated, and is drawn anew for each entry at "
            "each call. Only the solvers saw it: every result was measured on the clean problem."
        )
    if any(not run.derivatives for run in runs):
        sentences.append(
            "Without derivatives, a solver that asked for one was given central differences, whose "
            "evaluations are counted."
        )
    if any(run.status == "budget" for run in runs):
        sentences.append(
            "A run that reached its budget of points was stopped and judged at its best point: the lowest "
            "among the feasible ones, or else the most feasible."
        )
    meanings: dict[str, list[str]] = {}
    for contender in comparison.contenders:
        run = comparison.first_run(contender)
        if contender.hessian == "bfgs" and run.is_refereed and run.base_name in _BFGS:
            meanings.setdefault(_BFGS[run.base_name], []).append(comparison.name(contender))
    clauses = [
        f"{listed(names)} use{'s' * (len(names) == 1)} {meaning}" for meaning, names in meanings.items()
    ]
    if clauses:
        sentence = (
            f"Without exact Hessians, {'; '.join(clauses[:-1])}{'; and ' * (len(clauses) > 1)}{clauses[-1]}."
        )
        sentences.append(escape_latex(sentence) if as_latex else one_line(sentence))
    return " ".join(sentences)


def _formulas(tolerance: float, as_latex: bool) -> dict[str, str]:
    digits, _, exponent = f"{tolerance:e}".partition("e")
    if not as_latex:
        bar = f"{float(digits):g}e{int(exponent)}"
        return {
            "tolerance": bar,
            "entrywise": f"|g + Aᵀy + z|ᵢ ≤ {bar}·max(1, |gᵢ|)",
            "normwise": f"‖c‖∞ ≤ {bar} and ‖g + Aᵀy‖∞ ≤ {bar}·max(1, ‖g‖∞)",
        }
    bar = f"10^{{{int(exponent)}}}"
    if float(digits) != 1:
        bar = f"{float(digits):g}\\cdot {bar}"
    return {
        "tolerance": f"${bar}$",
        "entrywise": rf"$|\nabla f + \nabla c\,y + z|_i \le {bar}\max(1, |\nabla f|_i)$",
        "normwise": rf"$\|c\|_\infty \le {bar}$ and $\|\nabla f + \nabla c\,y\|_\infty \le {bar}\max(1, "
        r"\|\nabla f\|_\infty)$",
    }
