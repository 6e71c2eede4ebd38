import json
import pickle
import random
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import cli, write

import csf_bench
from benchmarks import intervals
from csf_bench.common.files.spreadsheet import to_csv

HEADER = ["problem", "solver", "start", "nf"]


def typed(costs, name="t.csv", problem="P{}"):
    """For each problem, a's costs from each start. b's are all 100."""
    rows = [
        [problem.format(k), solver, start, cost if solver == "a" else 100]
        for k, starts in enumerate(costs)
        for start, cost in enumerate(np.atleast_1d(starts).tolist())
        for solver in "ab"
    ]
    return write(name, to_csv(HEADER, rows))


def rows(line):
    return json.loads(cli(f"compare --format json {line}").stdout)


def said(line):
    return " ".join(cli(f"compare {line}").stdout.split())


def test_the_figures_are_those_of_scipys_own_tests():
    costs = [50, 80, 120, 60, 90, 70, 40]
    (row,) = rows(f"{typed([*costs, 'F', 'F', 'F'])} --reference b")
    interval = stats.ttest_1samp(np.log(costs) - np.log(100), 0).confidence_interval()
    assert list(row.values())[:8] == ["a", "b", "all", 10, 7, 0, 3, 0.25]
    assert [row["ratio"], row["low"], row["high"]] == pytest.approx(
        [stats.gmean(costs) / 100, *np.exp(interval)]
    )
    assert csf_bench.compare("t.csv", "b").to_dict("records") == [row]


def test_starts_are_averaged_and_are_no_further_evidence():
    costs = [50, 80, 120, 60, 90, 70, "F"]
    once = rows(f"{typed(costs)} --reference b")
    assert rows(f"{typed([[cost] * 5 for cost in costs])} --reference b") == [pytest.approx(once[0])]
    (row,) = rows(f"{typed([[25, 100, 'F'], 200])} --reference b")
    assert (row["problems"], row["both"], row["only_reference"], row["ratio"]) == (2, 2, 1, pytest.approx(1))


@pytest.mark.parametrize(
    ("costs", "words"),
    [
        ([50, 60, 70] * 2, "On problems like these, a costs less than b in objective evaluations"),
        ([150, 160, 170] * 2, "a costs more than b"),
        ([50, 200] * 4, "no difference is shown between a and b"),
        ([100] * 8, "no difference is shown between a and b"),
        ([50] * 5, "too few problems to tell, with objective evaluations on 5 problems"),
        (["F"] * 8, "b solves more problems, 8 alone against 0 (p = 0.008)"),
        (["F"] * 6, "a alone solves 0 and b 6, which may be chance (p = 0.031; the bar is 0.01)"),
    ],
)
def test_the_sentence_says_what_can_be_concluded(costs, words):
    assert words in said(f"{typed(costs)} --reference b")


def test_the_order_of_the_input_does_not_matter():
    generator = random.Random(0)
    header, *lines = (
        typed([[generator.randint(1, 999) for _ in range(3)] for _ in range(30)])
        .read_text("utf-8")
        .splitlines()
    )
    generator.shuffle(lines)
    write("shuffled.csv", "\n".join([header, *lines]))
    assert rows("shuffled.csv --reference b") == rows("t.csv --reference b")


def test_a_family_that_makes_up_most_problems_is_named():
    assert "7 of the 7 problems are instances of f.py," in said(f"{typed([50] * 7, problem='f.py:SEED={}')}")
    assert "instances" not in said(f"{typed([50] * 7)}")


def test_each_solver_meets_the_reference_that_is_like_it():
    cli("run --problems HS6,HS7 --solver csf,csf-plus,slsqp --hessian exact,bfgs --out modes")
    assert [(row["solver"], row["reference"]) for row in rows("modes --reference CSF")] == [
        ("csf-plus (exact)", "csf (exact)"),
        ("csf-plus (bfgs)", "csf (bfgs)"),
        ("slsqp", "csf (bfgs)"),
    ]
    cli("run --problems HS6 --solver csf,csf-plus --sweep tol=1e-7,1e-9 --out tols")
    assert [row["reference"] for row in rows("tols --reference csf")] == ["csf[tol=1e-7]", "csf[tol=1e-9]"]
    cli("run --problems HS6 --solver slsqp --out tols")
    assert "slsqp (bfgs) could be compared with" in cli("compare tols --reference csf", status=2).stderr


@pytest.mark.parametrize(
    ("by", "groups"),
    [
        ("size", {"n ≤ 5": 4, "n 21–100": 1}),
        ("constraints", {"bounds-only": 1, "equality": 3, "inequality": 1}),
        ("class", {"constant": 1, "quadratic": 2, "other": 2}),
        ("noise", {"no noise": 5, "noise f=1e-09": 5}),
        ("groups.csv", {"Easy": 2, "long": 2}),
    ],
)
def test_groups(by, groups):
    write("groups.csv", "Name;Group\nhs06;Easy\nHS8;easy\nHS8;long\nLUKVLE1;long\nHS99;absent")
    problems = "HS6,HS8,HS21,HS38,LUKVLE1:N=30"
    frame = csf_bench.run(problems, "csf-plus,slsqp", noise=[0, "f=1e-9"] if by == "noise" else ())
    # An older record does not say its kind.
    for results in (frame, frame.drop(columns="constraint_kind")):
        table = csf_bench.compare(results, "slsqp", by=by)
        assert dict(zip(table.group, table.problems, strict=True)) == {"all": 5, **groups}


def test_a_problem_that_no_source_knows_is_in_no_class():
    result = cli(f"compare {typed([50])} --by class --format json")
    assert json.loads(result.stdout)[1]["group"] == "unknown" and "unknown for 1 problem" in result.stderr


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--reference c", "no solver 'c'. They have a, b"),
        ("--measure ng", "no run has a value"),
        ("--measure nf,ng", "one measure"),
        ("--measure flops", "--measure has no 'flops'"),
        ("--by sise", "size"),
        ("--by t.csv", "the columns problem and group"),
    ],
)
def test_bad_input(options, words):
    assert words in cli(f"compare {typed([50])} {options}", status=2).stderr


def test_one_solver_is_no_comparison():
    write("t.csv", "problem,solver,nf\nHS6,a,3")
    assert "needs two solvers" in cli("compare t.csv", status=2).stderr


def test_names_stay_text_and_another_rule_is_named():
    write("t.csv", "problem,solver,nf\nHS6,=a_1,3\nHS6,b,4")
    assert "'=a_1" in cli("compare t.csv --reference b --format csv").stdout
    assert r"=a\_1" in cli("compare t.csv --reference b --format latex").stdout
    assert "its solver claims so" in said("t.csv --solved-by claim")
    assert rows("t.csv --solved-by claim")[0]["solved_by"] == "claim"


def test_the_summary_is_a_small_frame():
    frame = csf_bench.run("HS6,HS21", "csf,csf-plus", starts=1)
    table = csf_bench.summary(frame).set_index("solver")
    assert table[["problems", "runs", "solved"]].values.tolist() == [[2, 4, 2], [2, 4, 4]]
    assert table.points["csf"] == pytest.approx(
        stats.gmean(frame.points[frame.solved & (frame.solver == "csf")]), 1e-5
    )


@pytest.mark.parametrize("scenario", intervals.SCENARIOS[:2], ids=lambda one: one.words)
def test_the_interval_covers_the_truth_and_equal_solvers_seldom_differ(scenario):
    assert 0.93 <= intervals.coverage(scenario, 12, 1000) <= 0.97
    assert intervals.false_claims(scenario, 12, 1000) <= 0.06


def test_the_report_has_the_comparison_in_every_format():
    typed([50, 60, 70] * 2)
    write("groups.csv", "problem,group\nP1,a_$b$ & c")
    folder = csf_bench.write_report("t.csv", reference="b", by="groups.csv", measures=["nf"])
    expected = csf_bench.compare("t.csv", "b", by="groups.csv")
    for name in ("comparison.csv", "forest-nf.csv"):
        pd.testing.assert_frame_equal(pd.read_csv(folder / name), expected)
    for name in ("comparison.tex", "comparison.md", "index.html"):
        assert "a costs less than b" in (folder / name).read_text("utf-8")
    assert r"\input{comparison}" in (folder / "report.tex").read_text("utf-8")

    csf_bench.write_report("t.csv", solvers=["a"], measures=["nf"])
    assert not [*folder.glob("comparison*"), *folder.glob("forest*")]


def test_a_family_with_three_sizes_gets_its_cost_against_n():
    rows = [[f"F:N={n}:SEED={seed}", n, "a", n * 4**seed] for n in (10, 20, 40) for seed in (0, 1)]
    rows += [["F:N=80", 80, "a", "F"], ["G:N=1", 1, "a", 1], ["G:N=2", 2, "a", 2]]
    write("t.csv", to_csv(["problem", "n", "solver", "nf"], rows))
    (data,) = csf_bench.write_report("t.csv", measures=["nf"]).glob("size-*.csv")
    assert pd.read_csv(data).cost.tolist() == pytest.approx([20, 40, 80, np.nan], nan_ok=True)


def test_a_report_is_a_path_that_a_notebook_can_show():
    folder = csf_bench.write_report(typed([50], problem="<b>{}"), measures=["nf"])
    assert isinstance(folder, Path) and folder == Path("report") == pickle.loads(pickle.dumps(folder))
    assert "Summary for each solver" in folder._repr_html_() and folder._repr_html_().count("<img") == 1
    assert (folder / "index.html")._repr_html_() is None
