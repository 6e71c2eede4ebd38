"""Models in AMPL's .nl format. A problem's `name` here is the path of its file."""

import hashlib
from pathlib import Path

from csf_bench.common.errors import InputError
from csf_bench.common.extras import missing_extra
from csf_bench.common.limits import NL_LIMIT
from csf_bench.sources.ampl.nl_problem import AmplModel, read_model
from csf_bench.sources.spec import Model, ProblemSpec, refuse_contradiction


def missing() -> str | None:
    return missing_extra("nl")


def models_in(folder: Path) -> list[Path]:
    """In its folders too."""
    found = [path for path in folder.rglob("*.[nN][lL]") if path.is_file()]
    visible = [path for path in found if not any(part[0] == "." for part in path.relative_to(folder).parts)]
    if not visible:
        raise InputError(f"the folder {folder} holds no .nl file")
    return sorted(visible)


def fingerprint(name: str) -> str:
    try:
        with open(name, "rb") as file:
            # A larger one is refused as it loads.
            return hashlib.sha256(file.read(NL_LIMIT * 1_000_000 + 1)).hexdigest()[:16]
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror}") from None


def load(spec: ProblemSpec) -> Model:
    return as_model(read_model(Path(spec.name)), spec.label)


def as_model(model: AmplModel, label: str) -> Model:
    refuse_contradiction(model.problem, model.names)
    return Model(
        model.problem,
        tuple(f"{label}: {notice}." for notice in model.notices),
        has_integers=model.file.header.integers > 0,
        names=model.names,
        maximises=model.maximises,
        nl_file=model.file,
    )
