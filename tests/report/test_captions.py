"""What the captions and notes say of the runs."""

from pathlib import Path

import pytest
from support import cli, write


def text(name):
    return " ".join(Path("report", name).read_text(encoding="utf-8").split())


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--starts 4", "2 problems from 5 starts"),
        ("--repeats 3", "2 problems (3 repeats)"),
        (
            "--starts 1 --repeats 2 --noise f=0.1 --noise 0",
            "2 problems from 2 starts (2 levels of noise; 2 repeats)",
        ),
    ],
)
def test_a_start_or_a_repeat_is_not_another_problem(options, words, no_figures):
    assert words in " ".join(cli(f"run --problems HS6,HS7 --max-iter 30 --out out {options}").stdout.split())
    cli("report out")
    assert all(words in text(name) for name in ("summary.tex", "summary.md", "index.html"))
    assert ("Means over" in text("summary.md")) == ("noise" in options)


def test_a_caption_names_only_the_solvers_of_its_figure():
    write("t.csv", "problem,solver,hessian,nf,ng\nHS6,a,exact,3,3\nHS6,b,exact,4,4\nHS6,c,bfgs,5,")
    cli("report t.csv --measures ng")
    assert "with exact Hessians:" in text("profile-gradients.tex") and "BFGS" not in text(
        "ratio-gradients.tex"
    )


def test_the_runs_that_had_slacks_are_marked_in_every_format():
    cli("run --problems HS6,HS21 --solver csf,csf-plus --reformulate auto --out out")
    cli("report out --measures points")
    for name in ("summary.md", "summary.tex", "problems.tex", "profile-points.tex", "index.html"):
        assert "slacks stood in for the limits in 1 run of csf." in text(name)
    assert text("problems.csv").count("with slacks") == 1 and text("problems.md").count("°") == 2
    assert r"\circ" in text("problems.tex") and "solved, with slacks" in text("index.html")
