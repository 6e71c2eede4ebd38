"""The words that people type for a record's fields and statuses."""

import re
from collections.abc import Mapping

from csf_bench.records.schema import COUNTS, FIELDS

COSTS = (*COUNTS, "time", "solver_time")
# What `run` and `reproduce` print beside a record.
PRINTED = ("paper_nf", "paper_ng", "paper_iter", "table", "lalee_nf", "lalee_ng", "software")


def _meaning(words: Mapping[str, str]) -> dict[str, str]:
    return {word: name for name, others in words.items() for word in others.split()}


# A baseline may have columns of the user's own, so fewer words are taken for fields there.
BASELINE_ALIASES = _meaning(
    {"iter": "iterations iters nit", "nf": "nfev", "ng": "njev", "problem": "problem_name"}
)
TABLE_ALIASES = BASELINE_ALIASES | _meaning(
    {
        "problem": "problems name instance test_problem",
        "solver": "solver_name method algorithm",
        "iter": "it its niter n_iter iteration",
        "nf": "#f n_f nfe feval fevals f_evals evals evaluations func_evals function_evals "
        "function_evaluations",
        "ng": "#g n_g nge ngev geval gevals g_evals grad grads gradients grad_evals gradient_evals "
        "gradient_evaluations",
        "nc": "#c ncev constr_nfev constraint_evaluations",
        "nj": "#j jacobians jacobian_evaluations",
        "nh": "#h nhev hessians hessian_evaluations",
        "time": "cpu cpu_time runtime run_time elapsed wall_time seconds",
        "solved": "success converged ok",
        "f": "fun fval f* objective obj",
        "formulation": "form",
    }
)
_SECONDS = {
    "s": 1.0,
    "sec": 1.0,
    "secs": 1.0,
    "seconds": 1.0,
    "ms": 1e-3,
    "msec": 1e-3,
    "us": 1e-6,
    "μs": 1e-6,
    "min": 60.0,
}

# Ours, and those of IPOPT, Uno, SciPy, JuMP, JSO and the like, without case or separators.
_SUCCESS = (
    "0 converged solved success successful succeeded ok optimal optimum true yes solvesucceeded firstorder "
    "acceptable "
    "solvedtoacceptablelevel optimalsolutionfound locallysolved locallyoptimal almostlocallysolved "
    "feasiblekktpoint "
    "optimizationterminatedsuccessfully"
)
_FAILURE = (
    "infeasible unbounded maxiter stalled timeout error unsupported fail failed failure false no unsolved "
    "notsolved budget "
    "notconverged diverged crash crashed exception falsesuccess maxeval maxtime maxiterations smallstep "
    "iterationlimit "
    "timelimit maximumiterationsexceeded maximumcputimeexceeded restorationfailed infeasibleproblemdetected "
    "divergingiterates searchdirectionbecomestoosmall errorinstepcomputation invalidnumberdetected "
    "locallyinfeasible "
    "numericalerror iterationlimitreached infeasiblestationarypoint notenoughdegreesoffreedom"
)
_VERDICTS = dict.fromkeys(_SUCCESS.split(), True) | dict.fromkeys(_FAILURE.split(), False)


def heading_key(heading: str) -> str:
    return re.sub(r"[\s_-]+", "_", heading.lstrip("# ").casefold())


def field_of(heading: str, aliases: Mapping[str, str]) -> tuple[str | None, float]:
    """The field that a heading means, if any, and the factor that its unit needs."""
    key = heading_key(heading)
    for word in (heading.casefold().replace(" ", ""), key):
        if word in aliases or (word in FIELDS and word != "extra"):
            return aliases.get(word, word), 1.0
    stem, _, unit = re.sub(r"[()\[\]/_]+", "_", key).strip("_").rpartition("_")
    name = aliases.get(stem, stem).removesuffix("_in")
    return (name, _SECONDS[unit]) if name in ("time", "solver_time") and unit in _SECONDS else (None, 1.0)


def status_verdict(status: str) -> bool | None:
    """Whether it means solved; None if the word is not known."""
    word = re.sub(r"[\s_.:]|(?<=[a-z])-", "", status.casefold().removesuffix(".0"))
    return True if word.endswith(",butsolved") else _VERDICTS.get(word)
