"""Lists and tables as people have them."""

import pytest
from support import ROOT, cli, records, write

import csf_bench
from csf_bench.sources.names import listed_names, resolve_problems


def labels(*entries):
    return [spec.label for spec in resolve_problems(entries)]


def test_a_minus_takes_problems_away():
    assert labels("@bt,HS6,-@hs-eq,-bt01,-BT2") == [f"BT{k}" for k in range(3, 13)]
    assert labels("-LUKVLE1", "LUKVLE1:N=10..12,HS6") == ["HS6"]
    assert labels(str(write("list.txt", "@bt\n-BT1  # It fails.\n"))) == [f"BT{k}" for k in range(2, 13)]
    assert "BT1" not in labels("@bt,-" + str(write("bad.txt", "BT1")))
    with pytest.raises(ValueError, match="unknown problem 'BTT1'"):
        labels("@bt,-BTT1")


def test_a_report_takes_a_minus_too(no_figures):
    write("t.csv", "problem,solver,nf\nHS6,a,1\nBT1,a,2\nBT2,a,3\n")
    text = (csf_bench.write_report("t.csv", problems=["-BT1"]) / "problems.csv").read_text(encoding="utf-8")
    assert "BT2" in text and "HS6" in text and "BT1" not in text


def test_unknown_names_in_a_file_are_unsupported_rows_under_one_notice():
    write("list.txt", "NOPE\nHS6\nNEITHER\n")
    result = cli("run --problems list.txt --format csv")
    assert result.stderr.count("NOPE") == 1 and "2 problems of the list: NOPE, NEITHER" in result.stderr
    assert [row["status"] for row in records("--problems list.txt")] == [
        "unsupported",
        "converged",
        "unsupported",
    ]
    cli("check --baseline", write("base.csv", result.stdout))
    assert "HS6" in cli("list --problems list.txt").stdout


def test_a_published_table_serves_as_a_list():
    assert len(list(listed_names(ROOT / "benchmarks/data/published-small.csv"))) == 429


def test_further_columns_of_a_solver_are_its_own():
    write("t.csv", "problem,Alg NIT,Alg NF,Alg NQP,Alg Res,Other NF\nHS6,3,4,5,1.5e-7,8\n")
    table = csf_bench.compare("t.csv", "Other")
    assert list(table.solver) == ["Alg"] and table.ratio[0] == pytest.approx(0.5)


def test_the_advice_for_a_problem_with_bounds_is_csf_plus():
    assert "use --solver csf-plus" in records("--problems HS71", status=1)[0]["message"]


def test_the_variant_that_lacks_an_option_is_named():
    text = (
        "from csf_bench import Algorithm3\nplain = Algorithm3()\nwide = Algorithm3(radius=lambda t, r=1: r)"
    )
    write("mine.py", text)
    assert "mine.py:plain" in cli("run --solver mine.py:wide,mine.py:plain --set r=2", status=2).stderr
