"""The source of a name in a list that no source knows. Its runs are `unsupported`."""

from csf_bench.common.errors import Unsupported
from csf_bench.sources.spec import Model, ProblemSpec

UNKNOWN_SOURCE = "unknown"


def missing() -> str | None:
    return None


def fingerprint(name: str) -> str:
    return ""


def load(spec: ProblemSpec) -> Model:
    raise Unsupported("no source that is installed has a problem of this name")
