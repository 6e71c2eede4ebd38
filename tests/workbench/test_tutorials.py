"""The tutorials of the manual, as a reader would follow them."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

from support import ROOT, cli, write

import csf_bench


def blocks_of(page):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return text, re.findall(r"```(?:python|sh)\n(.*?)```", text, re.DOTALL)


def follow(commands):
    for line in commands.replace("\\\n", "").splitlines():
        command, _, file = line.partition(" > ")
        output = cli("", *shlex.split(command)[1:]).stdout
        if file:
            write(file, output)


def test_from_an_empty_file_to_the_figures():
    text, (solver, notebook, run, rerun, update, report) = blocks_of("tutorial.md")
    write("newton.py", solver)
    done = subprocess.run([sys.executable, "-"], input=notebook, capture_output=True, text=True)
    assert done.stdout.startswith("True") and done.stdout.count("True") == 3, done.stderr
    follow(run)
    first = csf_bench.read("out/bt")
    assert re.search(r"--problems (\w+) --solver newton.py", text)[1] in set(
        first[first.status == "error"].problem
    )
    write("newton.py", solver.replace(*re.search(r"replace `(.*)` with\s`(.*?)`", text).groups()))
    follow(rerun)
    second = csf_bench.read("out/bt")
    assert "error" not in set(second.status) and second.solved.sum() > first.solved.sum()
    follow(update + report)
    assert all(Path("figures", name).exists() for name in re.findall(r"`([\w-]+\.pdf)`", text))
    assert "more than one version" not in Path("figures/index.html").read_text(encoding="utf-8")


def test_the_box_plots_of_a_paper_on_stochastic_sqp():
    _, (solver, commands) = blocks_of("noise.md")
    write("ssqp.py", solver)
    follow(commands.replace("@hs-eq", "HS7,HS8,HS61").replace("--repeats 10", "--repeats 2"))
    frame = csf_bench.read("out/noise")
    assert set(frame.problem) == {"HS7"} and len(frame) == 2 * 3 * 2
    medians = frame[frame.solver == "ssqp"].groupby("noise").stationarity.median()
    assert medians["g=0.0001"] < 1e-3 and medians["g=0.0001"] < medians["g=0.1"]
    assert Path("figures/box-stationarity.pdf").exists() and Path("figures/box-violation.pdf").exists()
