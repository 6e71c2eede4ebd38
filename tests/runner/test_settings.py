"""Labels, sweeps, and parameters for peers and for a user's solver."""

import pytest
from support import cli, records, write

from csf_bench.runner.settings import parse_settings


def test_one_solver_takes_part_twice_in_one_folder():
    line = "--problems HS6 --out out --set small.delta0=0.01 --set csf.delta0=2 --solver"
    small, large = records(line, "small=csf, Large one = csf")
    assert [(row["solver"], row["base_solver"], row["parameters"]) for row in (small, large)] == [
        ("small", "csf", "delta0=0.01"),
        ("Large one", "csf", "delta0=2"),
    ]
    assert small["nf"] == records("--problems HS6 --set delta0=0.01")[0]["nf"] != large["nf"]
    assert records(line, "small=csf,Large one=csf") == [small, large]
    assert "solver was 'csf'" in cli(f"run {line} small=csf-plus,csf", status=2).stderr


def test_a_sweep_makes_a_variant_of_each_solver_that_has_the_name():
    line = "--problems HS6 --solver csf,slsqp --sweep delta0=1,2 --sweep normal_step=vardi"
    rows = records(line)
    assert [row["solver"] for row in rows] == [
        "csf[delta0=1 normal_step=vardi]",
        "csf[delta0=2 normal_step=vardi]",
        "slsqp",
    ]
    assert rows[1]["parameters"] == "delta0=2 normal_step=vardi"


def test_labels_and_peers_options_come_back_from_a_baseline():
    line = "--problems HS71 --solver a=ipopt,csf-plus --set a.max_iter=3 --sweep delta0=0.01,1"
    write("base.csv", cli(f"run --format csv {line}").stdout)
    assert "Passed: of 3 runs, 0 got worse and 0 better" in cli("check --baseline base.csv").stdout


@pytest.mark.parametrize(
    ("peer", "setting"),
    [
        ("ipopt", "mu_strategy=adaptive"),
        ("uno-filtersqp", "TR_radius=1"),
        ("trust-constr", "initial_tr_radius=0.01"),
        ("slsqp", "maxiter=2"),
    ],
)
def test_an_option_reaches_the_peer_that_it_names(peer, setting):
    plain, changed = records(f"--problems HS43 --solver {peer},b={peer} --set b.{setting}")
    assert (plain["parameters"], changed["parameters"]) == ("", setting) and plain["x"] != changed["x"]
    assert "no_such=1" in cli(f"run --problems HS6 --solver {peer} --set {peer}.no_such=1", status=2).stderr


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("--solver a=csf,A=csf-plus", "again to csf-plus"),
        ("--solver ipopt=csf", "name of another solver"),
        ("--solver =csf", "LABEL=SOLVER"),
        ("--sweep delta0", "NAME=V1,V2"),
        ("--sweep delta0=1,-1", "delta0 must be"),
        ("--sweep delat0=1", "delta0"),
        ("--solver ipopt --set ipopt.mu_strategy=fast", "mu_strategy=fast"),
        ("--solver strict.py --set dampnig=1", "Nearest matches: damping"),
    ],
)
def test_mistakes_are_named_before_anything_runs(line, words):
    write("strict.py", "def solve(problem, damping=1): return [1, 1]")
    result = cli(f"run --problems HS6 {line}", status=2)
    assert words in result.stderr and not result.stdout


def test_a_name_that_only_options_swallows_is_refused():
    write("mine.py", "def solve(problem, **options): return [options.get('width', 1), 1]")
    line = "run --problems HS6 --solver mine.py:solve,csf --set"
    assert "delta0" in cli(line, "delat0=0.01", status=2).stderr
    assert "mention" not in cli(line, "csf.delta0=0.01 width=1").stderr


def test_settings_may_name_a_label_with_spaces():
    assert parse_settings(["a=1.5 My solver.b = 2", "c=3"]) == {"a": "1.5", "My solver.b": "2", "c": "3"}


@pytest.mark.parametrize(
    ("code", "is_read"),
    [
        ("def solve(problem, rho0=1, **options):\n    rho = rho0\n    return [rho, 1]", False),
        ("def step(rho): return [rho, 1]\ndef solve(problem, **options): return step(1)", False),
        (
            "def step(rho=1, **_): return [rho, 1]\ndef solve(problem, **options): return step(**options)",
            True,
        ),
        ("def solve(problem, *, rho=1): return [rho, 1]", True),
    ],
)
def test_a_local_variable_is_no_option(code, is_read):
    write("mine.py", code)
    said = cli("run --problems HS6 --solver mine.py --sweep rho=1,1000", status=0 if is_read else 2).stderr
    assert ("mention" not in said) == is_read


def test_a_sweep_without_effect_gets_a_notice():
    write("mine.py", "def solve(problem, rho=1, width=1): return [width, 1]")
    line = "run --problems HS6,HS7 --solver mine.py --sweep"
    assert "no effect" in cli(line, "rho=1,1000").stderr and "no effect" not in cli(line, "width=1,2").stderr
