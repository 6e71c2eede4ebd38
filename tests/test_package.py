import ast
import os
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

from support import ROOT

# What each part may import beside itself, `common` and `problem`. The longest name that fits is a module's
# part.
METHOD = ("method", "method.algebra", "method.core", "method.csf")
ALLOWED = {
    "common": (),
    "problem": (),
    "records": (),
    "referee": (),
    "method.algebra": (),
    "method.core": ("method.algebra",),
    "method.csf": ("method.core", "method.algebra"),
    "method.plus": ("method.core", "method.algebra"),
    "method.barrier": ("method.core", "method.algebra"),
    "method": (*METHOD, "method.plus", "method.barrier"),
    "sources": ("referee",),
    "frontends.pipeline": (*METHOD, "referee"),
    "frontends": (*METHOD, "frontends.pipeline", "referee", "sources"),
    "pyomo": ("frontends",),
    "runner": (*METHOD, "frontends.pipeline", "records", "referee", "sources"),
    "report": ("method.core", "records", "sources"),
    "cli": ("records", "report", "runner", "sources"),
}
PACKAGE = ROOT / "csf_bench"
MODULES = {".".join(path.relative_to(PACKAGE).with_suffix("").parts): path for path in PACKAGE.rglob("*.py")}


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


def ours_imported_by(module):
    return {name.removeprefix("csf_bench.") for name in imported(MODULES[module]) if "csf_bench." in name}


def test_imports_flow_one_way():
    imports = {module: ours_imported_by(module) for module in MODULES if not module.startswith("__")}
    for module, targets in imports.items():
        part = part_of(module)
        for target in targets:
            allowed = (part, "common", *([] if part == "common" else ["problem"]), *ALLOWED[part])
            assert part_of(target) in allowed, f"{module} imports {target}"
    assert sum(map(len, imports.values())) > 100
    # It raises at a circle.
    TopologicalSorter(imports).prepare()


def test_no_two_constants_share_a_name():
    names = Counter(
        name.id
        for path in MODULES.values()
        for node in ast.parse(path.read_bytes()).body
        if isinstance(node, ast.Assign | ast.AnnAssign)
        for name in ast.walk(node)
        if isinstance(name, ast.Name) and isinstance(name.ctx, ast.Store) and re.match("[A-Z_]{2}", name.id)
    )
    assert len(names) > 300 and not [name for name, count in names.items() if count > 1 and name[0] != "_"]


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
        path.relative_to("site")
        for path in Path("site").glob("csf_bench/*/*/**/*.*")
        if path.suffix != ".pyc"
    }
    assert shipped == {path.relative_to("source") for path in Path("source").glob("csf_bench/*/*/**/*.*")}


def test_the_benchmarks_start_with_the_declared_packages():
    done = subprocess.run([sys.executable, "-m", "benchmarks", "nothing"], cwd=ROOT, capture_output=True)
    assert b"unknown part nothing; the parts are comparison" in done.stderr
