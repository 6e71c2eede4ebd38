"""The software that a stored run used. Its environment names whatever was installed."""

from collections.abc import Callable

from csf_bench.records.run import Run

# The heading of the column that has it in a CSV file.
SOFTWARE = "software"
# Any other package of the environment is behind every run.
_USED_BY: dict[str, Callable[[Run], bool]] = {
    "daqp": lambda run: run.base_name == "csf-plus" or "csf_bench" in (run.origin.libraries or {}),
    "sympy": lambda run: run.source in ("file", "python"),
    "pycutest": lambda run: run.source == "pycutest",
    "CUTEst": lambda run: run.source == "pycutest",
    "optiprofiler": lambda run: run.source == "s2mpj",
    "pounce-solver": lambda run: run.source == "nl" or "pyomo" in (run.origin.libraries or {}),
    "casadi": lambda run: run.source in ("file", "python") or run.base_name.startswith(("ipopt", "casadi:")),
    "IPOPT": lambda run: run.base_name in ("ipopt", "casadi:ipopt"),
    "unopy": lambda run: run.base_name.startswith("uno-"),
}


def packages_used(run: Run) -> dict[str, str]:
    """Versions by name, of those that an environment lists."""
    packages = (run.origin.environment or {}).get("packages", {})
    return {name: one for name, one in packages.items() if name not in _USED_BY or _USED_BY[name](run)}


def software_words(run: Run) -> str:
    return " + ".join(f"{name} {version}" for name, version in packages_used(run).items())


def environment_of(words: str) -> dict[str, dict[str, str]]:
    """From `software_words`."""
    return {"packages": dict(entry.strip().partition(" ")[::2] for entry in words.split(" + "))}


def libraries_used(run: Run) -> dict[str, str]:
    """Those that a user's solver or problem imported."""
    # csf-bench is among the packages, under its number.
    return {name: one for name, one in (run.origin.libraries or {}).items() if name != "csf_bench"}


def executable_words(version: str) -> str:
    """What an executable says of itself follows its digest, in the version of its solver."""
    return version.partition(" ")[2]
