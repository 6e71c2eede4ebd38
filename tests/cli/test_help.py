import re
from itertools import chain

import pytest
from click.testing import CliRunner
from support import cli, shell, write

from csf_bench.cli import main

COMMANDS = ["", *main.commands]


def test_the_options_of_run_are_grouped_and_the_common_ones_come_first():
    sections = re.split(r"(?m)^(?=\S.*:$)", cli("run --help").stdout)[1:]
    flags = [re.findall(r"(?m)^  (--[\w-]+)", section) for section in sections]
    assert flags[0][:3] == ["--problems", "--solver", "--hessian"] and max(map(len, flags)) <= 6
    assert sorted(chain(*flags)) == sorted(option.opts[0] for option in main.commands["run"].params)
    assert sections[-2].startswith("Other options:") and not flags[-2]


@pytest.mark.usefixtures("no_figures")
@pytest.mark.parametrize("command", [name for name in COMMANDS if name != "doctor"])
def test_each_help_ends_with_an_example_that_works(command):
    heading, example = cli(f"{command} --help").stdout.splitlines()[-2:]
    assert heading == "Example:" and example.startswith(f"  csf-bench {command}")
    for folder in re.findall(r"out/\w+", example):
        cli(f"run --problems HS6 --solver csf,ipopt --out {folder}")
    write("baseline.csv", "problem,nf\nHS6,20")
    assert cli(example.removeprefix("  csf-bench")).stdout


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "koi8-r"])
@pytest.mark.parametrize("command", COMMANDS)
def test_help_prints_on_any_console(command, encoding):
    result = CliRunner(charset=encoding).invoke(main, [*command.split(), "--help"], catch_exceptions=False)
    assert "Example:" in result.stdout


def test_help_prints_on_a_real_console_that_lacks_its_signs():
    assert "Mor? and Wild" in shell("report --help", PYTHONIOENCODING="koi8-r").stdout
