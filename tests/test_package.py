import ast
import os
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest
from support import ROOT

# What each layer may import from the others.
ALLOWED = {
    "method": ("problem",),
    "referee": ("problem",),
    "sources": ("problem", "referee.derivatives"),
    "solvers": ("problem", "method", "sources.checked"),
    "bench": ("problem", "referee", "method", "sources", "solvers"),
    "report": ("bench.record", "bench.store", "method.outcome"),
}


@pytest.mark.parametrize("layer", ALLOWED)
def test_imports_flow_one_way(layer):
    for path in (ROOT / "csf_bench" / layer).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("csf_bench."):
                target = node.module.removeprefix("csf_bench.")
                is_helper = layer != "method" and (ROOT / "csf_bench" / f"{target}.py").exists()
                assert is_helper or target.startswith((layer, *ALLOWED[layer])), (
                    f"{path.name} imports {target}"
                )


def test_all_means_every_extra():
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
    assert set(extras["all"][0].removeprefix("csf-bench[").rstrip("]").split(",")) == extras.keys() - {
        "all",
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
