import ast
import os
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

from support import ROOT

# What each part may import beside itself. The longest name that fits a module is its part.
SHARED = ("common", "files", "problem", "usercode")
ALLOWED = {
    "common": (),
    "problem": ("common",),
    "files": ("common",),
    "usercode": ("common", "files"),
    "method.algebra": ("problem",),
    "method.core": ("problem", "method.algebra"),
    "method.csf": ("problem", "method.core", "method.algebra"),
    "method.plus": ("problem", "method.core", "method.algebra"),
    "method.barrier": ("problem", "method.core", "method.algebra"),
    "method": ("problem", "method.core", "method.plus", "method.barrier"),
    "referee": ("common", "problem"),
    "solve": (
        *SHARED,
        "referee",
        "method",
        "method.core",
        "method.algebra",
        "method.csf",
        "method.barrier",
    ),
    "ampl": (*SHARED, "method.core"),
    "executable": (*SHARED, "ampl", "solve", "method.core", "referee", "sources"),
    "pyomo": (*SHARED, "executable"),
    "sources": (*SHARED, "ampl", "referee"),
    "library": (*SHARED, "solve", "method", "method.core"),
    "solvers": (*SHARED, "ampl", "solve", "method.core"),
    "bench": (*SHARED, "records", "solve", "method.core", "referee", "sources", "solvers"),
    "workbench": (*SHARED, "bench", "records", "referee", "report", "solvers", "sources"),
    "records": SHARED,
    "report": (*SHARED, "records", "method.core"),
}


def part_of(module):
    return max((part for part in ALLOWED if f"{module}.".startswith(f"{part}.")), key=len, default=None)


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
            yield from (
                name if (ROOT / f"{name.replace('.', '/')}.py").exists() else node.module for name in names
            )


def test_imports_flow_one_way():
    package, checked = ROOT / "csf_bench", 0
    for path in package.rglob("*.py"):
        module = ".".join(path.relative_to(package).with_suffix("").parts)
        if (part := part_of(module)) is None:
            assert module.startswith(("cli.", "__")), f"{module} is in no part"
            continue
        for target in (
            name.removeprefix("csf_bench.") for name in imported(path) if name.startswith("csf_bench.")
        ):
            assert part_of(target) in (part, *ALLOWED[part]), f"{module} imports {target}"
            checked += 1
    assert checked > 100


def test_no_text_is_read_or_written_in_the_systems_encoding():
    calls = [
        (f"{path}:{node.lineno}", node)
        for folder in ("csf_bench", "benchmarks", "tests")
        for path in (ROOT / folder).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Call) and getattr(node.func, "attr", "") in ("read_text", "write_text")
    ]
    assert len(calls) > 50
    for place, call in calls:
        is_positional = len(call.args) > (call.func.attr == "write_text")
        assert is_positional or any(keyword.arg == "encoding" for keyword in call.keywords), place


def test_all_means_every_extra():
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"][
        "optional-dependencies"
    ]
    assert set(extras["all"][0].removeprefix("csf-bench[").rstrip("]").split(",")) == extras.keys() - {
        "all",
        "bench",
        "dev",
    }


def test_a_built_wheel_works_outside_the_checkout():
    for name in ("csf_bench", "problems"):
        shutil.copytree(ROOT / name, f"source/{name}", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, "source")
    build = "from setuptools.build_meta import build_wheel; build_wheel('../dist')"
    subprocess.run([sys.executable, "-c", build], cwd="source", check=True, capture_output=True)
    with zipfile.ZipFile(next(Path("dist").glob("*.whl"))) as wheel:
        wheel.extractall("site")
    assert not Path("site/problems").exists()

    def run(*arguments):
        environment = {**os.environ, "PYTHONPATH": str(Path("site").resolve())}
        return subprocess.run(
            [sys.executable, *arguments], env=environment, check=True, capture_output=True, text=True
        ).stdout

    assert (
        Path("site").resolve() in Path(run("-c", "import csf_bench.problems as p; print(p.__file__)")).parents
    )
    assert "@cutest-eq" in run("-m", "csf_bench", "list")
    assert "Deviation factor" in run("-m", "csf_bench", "reproduce")
    shipped = {
        path.relative_to("site") for path in Path("site").glob("csf_bench/*/*/*.*") if path.suffix != ".pyc"
    }
    assert shipped == {path.relative_to("source") for path in Path("source").glob("csf_bench/*/*/*.*")}


def test_the_benchmarks_start_with_the_declared_packages():
    done = subprocess.run([sys.executable, "-m", "benchmarks", "nothing"], cwd=ROOT, capture_output=True)
    assert b"unknown part nothing; the parts are comparison" in done.stderr
