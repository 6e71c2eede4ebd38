import csv
import json
import math
import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, cli, load, records, write

from csf_bench.method.driver import solve
from csf_bench.problem import EvaluationCounter

RESULTS = ROOT / "results"


def test_reproduce_meets_the_target_and_owns_up():
    rows = json.loads(cli("reproduce --format json").stdout)
    assert [row["table"] for row in rows] == [1] * 5 + [2] * 5 and all(row["solved"] for row in rows)
    gaps = [abs(math.log(row[name] / row[f"paper_{name}"])) for row in rows for name in ("nf", "ng")]
    factor = math.exp(sum(gaps) / 20)
    text = cli("reproduce").stdout
    assert factor <= 1.5 and f"Deviation factor: {factor:.2f}" in text
    assert "not reproduced" in next(line for line in text.splitlines() if line.startswith("BT2"))
    assert f"{factor:.2f}" in (ROOT / "README.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("option", "stem"),
    [("", "reproduction"), ("--layout paper", "paper-tables"), ("--explain", "explanation")],
)
def test_the_committed_results_are_not_stale(option, stem):
    cli(f"reproduce {option} --out fresh")
    files = sorted(Path("fresh").glob(f"{stem}.*"))
    assert len(files) == 3
    for path in files:
        assert path.read_bytes() == (RESULTS / path.name).read_bytes(), "run `make reproduce`"


def test_the_papers_layout_has_its_columns_and_our_counts():
    ours = json.loads(cli("reproduce --format json").stdout)
    lines = [
        line for line in cli("reproduce --layout paper --format markdown").stdout.splitlines() if "|" in line
    ]
    first, _, *rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines]
    assert first == ["Problem", "n", "m", "NF", "NG", "Iter", "L's NF", "L's NG"]
    assert rows[5] == ["Problem", "n", "m", "NF", "NG", "L's l-BFGS NF", "L's NG"]
    assert [row[3:5] for row in rows[:5] + rows[7:]] == [[str(run["nf"]), str(run["ng"])] for run in ours]
    assert json.loads(cli("reproduce --layout paper --format json").stdout)[6] == {
        "table": 2,
        "problem": "HS39",
        "n": 4,
        "m": 2,
        "nf": ours[6]["nf"],
        "ng": ours[6]["ng"],
        "iter": None,
        "lalee_nf": 26,
        "lalee_ng": 19,
    }


def test_the_papers_layout_names_other_parameters_and_shows_no_counts_of_a_failure():
    text = " ".join(cli("reproduce --layout paper --set hessian_of=objective").stdout.split())
    assert "Hessians and hessian_of=objective" in text
    assert "HS42 4 2 – – – 5 5" in text and "HS42 was not solved" in text


@pytest.mark.parametrize("stem", ["reproduction", "paper-tables"])
def test_a_latex_caption_leaves_its_number_to_latex(stem):
    captions = re.findall(r"\\caption\{(.*)\}\\label", (RESULTS / f"{stem}.tex").read_text(encoding="utf-8"))
    assert len(captions) >= 2 and not any("Table" in caption for caption in captions)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_the_tables_compile_and_fit_the_page():
    inputs = "".join(
        f"\\input{{{RESULTS / stem}}}\\clearpage" for stem in ("paper-tables", "reproduction", "explanation")
    )
    preamble = r"\documentclass{article}\usepackage{booktabs}\textwidth=5.125in"
    write("paper.tex", rf"{preamble} \begin{{document}}{inputs}\end{{document}}")
    log = subprocess.run(["pdflatex", "-halt-on-error", "paper"], capture_output=True, check=True).stdout
    assert b"Overfull" not in log


def explained(problem):
    rows = csv.DictReader((RESULTS / "explanation.csv").read_text(encoding="utf-8").splitlines())
    return {row["candidate"]: row for row in rows if row["problem"] == problem}


def test_every_row_that_does_not_reproduce_has_an_account_whose_figures_are_those_of_plain_runs():
    for row in json.loads(cli("reproduce --format json").stdout):
        account = explained(row["problem"])
        assert bool(account) == (row["verdict"] == "not reproduced")
        assert not account or [int(account["our reading"][name]) for name in ("nf", "ng")] == [
            row["nf"],
            row["ng"],
        ]
    (other,) = records("--problems HS111LNP --hessian bfgs")
    assert int(explained("HS100")["HS111LNP"]["nf"]) == other["nf"] and other["f"] == pytest.approx(
        -47.761091
    )
    counter = EvaluationCounter(replace(load("BT2"), x0=np.ones(3)))
    solve(counter.problem)
    assert int(explained("BT2")["the start (1, 1, 1)"]["nf"]) == counter.calls["nf"]
    (peer,) = records("--problems HS60 --solver slsqp")
    assert int(explained("HS60")["our reading"]["fewest_ng"]) == peer["ng"]


def test_the_accuracy_is_that_of_the_iterate_with_the_published_number_of_gradients():
    problem, values = load("HS60"), []
    watched = replace(problem, gradient=lambda x: values.append(problem.objective(x)) or problem.gradient(x))
    solve(watched, hessian="bfgs")
    error = float(explained("HS60")["our reading"]["error_in_f_at_paper_ng"])
    assert error == float(f"{values[3] - 0.0325682:.0e}") != float(f"{values[4] - 0.0325682:.0e}")


def test_only_the_very_pair_at_the_published_size_is_an_explanation():
    assert explained("BT2")["our reading"]["conclusion"].startswith("Explained: the start (1, 1, 1)")
    smaller = explained("HS100")["HS100LNP with stop=squared"]
    assert int(smaller["equal"]) and smaller["conclusion"].startswith("Explained: nothing")


def test_two_views_at_once_are_refused():
    assert "choose one" in cli("reproduce --explain --layout paper", status=2).stderr
