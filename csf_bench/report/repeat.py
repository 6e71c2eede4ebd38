"""The command that repeats one run, and draws it."""

import shlex

from csf_bench.common.spelling import ORIGINAL
from csf_bench.records.run import Run
from csf_bench.records.schema import OPTIONS, SCHEMA
from csf_bench.report.comparison import BUILT_IN
from csf_bench.sources.reformulate import Formulation


def repeat_command(run: Run) -> str | None:
    """None for a run that no command made, or that could not be carried out."""
    solver = run.base_name
    is_from_python = run.source == "python" or not (
        solver in (*BUILT_IN, "cobyqa", "cobyla") or ":" in solver
    )
    if not run.is_refereed or is_from_python or run.status == "unsupported":
        return None
    changes = Formulation.from_marks(run.formulation)
    words = {
        "problems": run.problem + ORIGINAL * run.is_original,
        "solver": solver,
        "hessian": run.hessian,
        "alter": changes.alteration,
        "scale-objective": changes.objective_scale != 1 and changes.objective_scale,
        "scale-constraints": changes.constraint_scale != 1 and changes.constraint_scale,
        "starts": run.start,
        "noise": run.noise.replace(" ", ","),
        "repeats": run.repeat,
    }
    parts = [part for name, value in words.items() if value for part in (f"--{name}", str(value))]
    for name in OPTIONS:
        value, flag = run.value(name), name.replace("_", "-")
        if value not in (None, "", SCHEMA[name].default) and value not in ("file", "nl"):
            parts += (
                [f"--{'no-' * (not value)}{flag}"] if isinstance(value, bool) else [f"--{flag}", str(value)]
            )
    for setting in run.parameters.split():
        parts += ["--set", f"{solver}.{setting}"]
    return shlex.join(["csf-bench", "run", *parts, "--plot", "run.png"])
