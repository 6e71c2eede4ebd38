"""The optional parts, and how to get them."""

from importlib.util import find_spec

from csf_bench.common.errors import Unavailable

# Extra -> the module that it installs.
EXTRAS = {
    "s2mpj": "optiprofiler",
    "uno": "unopy",
    "nl": "pounce",
    "dask": "distributed",
    "plot": "matplotlib",
}


def missing_extra(extra: str) -> str | None:
    """What to do to get the extra, or None if it is here. It imports nothing."""
    if find_spec(EXTRAS[extra]) is not None:
        return None
    return f'{EXTRAS[extra]} is not installed: run pip install -e ".[{extra}]" in a clone of csf-bench'


def require_extra(extra: str, purpose: str) -> None:
    if remedy := missing_extra(extra):
        raise Unavailable(f"{purpose} is not available. {remedy}")
