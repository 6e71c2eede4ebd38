"""What has to hold for every field of the schema, whichever those are."""

import inspect
import random
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support import cli, records, write

import csf_bench
from csf_bench.cli import main
from csf_bench.common.errors import InputError
from csf_bench.records.frames import frame_of, runs_of
from csf_bench.records.pairing import pairs
from csf_bench.records.record_csv import read_results_table, records_to_csv
from csf_bench.records.run import Origin, Run
from csf_bench.records.schema import FIELDS, OPTIONS, SCHEMA, Role
from csf_bench.records.store import Entry, open_writer, read_entries
from csf_bench.runner.execution import Execution, execute
from csf_bench.runner.plan import Request, plan
from csf_bench.runner.stored_plan import task_of
from csf_bench.runner.workers.worker import Result

TEXTS = ["plain", 'a, "b"; c', "=SUM(A1)", "Müller & τ_1", "-x", "12", "two  spaces"]
# Values for the fields whose text has a meaning.
MEANINGFUL = {
    "problem": ["HS6", "HS7", "BT2"],
    "source": ["bundled", "s2mpj"],
    "solver": ["csf", "csf-plus"],
    "base_solver": ["", "csf", "csf-plus"],
    "hessian": ["exact", "bfgs", "sr1"],
    "parameters": ["", "delta0=1", "delta0=2 memory=3"],
    "formulation": ["", "f*10", "c*0.5"],
    "noise": ["", "f=0.1", "f=0.1 g=2%"],
    "budget": [None, "50", "50n"],
    "reformulate": ["", "auto"],
    "referee": ["witness", "componentwise"],
    "verdict": ["minimum", "saddle", "none"],
    "protocol": [3, SCHEMA["protocol"].default],
}
# All that can be asked for. The size follows from the problem, and the rules from the release.
ASKED = [
    name
    for name, one in SCHEMA.items()
    if one.role not in (Role.RESULT, Role.RULES) and name not in ("n", "m")
]


def draw(name, generator):
    one = SCHEMA[name]
    if name in MEANINGFUL or one.choices:
        return generator.choice(MEANINGFUL.get(name) or one.choices)
    if one.may_be_none and one.role is Role.RESULT and generator.random() < 0.3:
        return None
    text = generator.choice(TEXTS)
    return {
        bool: generator.random() < 0.5,
        int: generator.randrange(1, 10**6),
        float: 10 ** generator.uniform(-12, 12),
        str: text.casefold() if one.is_word else text,
        list: [generator.random(), None],
        dict: {"count": 3, "share": generator.random(), "flag": True, "word": "=so"},
    }[one.kind]


def any_run(generator, names=FIELDS):
    return Run(**{name: draw(name, generator) for name in names})


def another(run, name, generator):
    while (value := draw(name, generator)) == getattr(run, name):
        pass
    return replace(run, **{name: value})


def task_from(run):
    return task_of(run, Path(), Request())


def store(folder, *tasks):
    """As runs that every option has touched: they drew on the seed, and timed out."""
    with open_writer(Path(folder)) as writer:
        for task in tasks:
            record = replace(task.run, status="timeout", message="stored")
            record.origin = Origin(options=task.options(), environment={})
            writer.append(Entry(task.key, record, {}))


def is_reused(task, folder):
    try:
        (result,) = execute([task], Execution(out=Path(folder)), print)
    except InputError as refusal:
        assert "made in another way" in str(refusal)
        return False
    return result.record.message == "stored"


@pytest.mark.parametrize("name", ASKED)
def test_runs_that_differ_in_one_field_are_never_reused_for_each_other(name, monkeypatch):
    def never_run(tasks, *_):
        return ((task, Result(task.blank_record(status="error"))) for task in tasks)

    monkeypatch.setattr("csf_bench.runner.execution._finishing", never_run)
    generator = random.Random(name)
    for trial in range(4):
        run = any_run(generator, ASKED)
        run.base_solver = ""
        if name == "base_solver":
            one, other = (
                task_from(replace(run, solver="label", base_solver=base)) for base in MEANINGFUL["solver"]
            )
        else:
            one, other = task_from(run), task_from(another(run, name, generator))
        store(f"out{trial}", one)
        assert is_reused(one, f"out{trial}") and not is_reused(other, f"out{trial}")


@pytest.mark.parametrize("name", [name for name in ASKED if SCHEMA[name].is_in_record])
def test_diff_pairs_runs_across_a_limit_and_never_across_another_field(name):
    generator = random.Random(name)
    run = any_run(generator)
    paired = [pair for pair in pairs([run], [another(run, name, generator)]) if all(pair)]
    assert len(paired) == (SCHEMA[name].role is Role.LIMIT)


def test_any_run_survives_a_folder_a_csv_file_and_a_frame():
    generator = random.Random(0)
    runs = [any_run(generator) for _ in range(200)]
    for run in runs:
        run.verdict = run.verdict or "none"
    with open_writer(Path("out")) as writer:
        for number, run in enumerate(runs):
            run.origin = Origin(options={"timeout": run.timeout}, environment={})
            writer.append(Entry(str(number), run, {}))
    assert [entry.run for entry in read_entries(Path("out"), pytest.fail).values()] == runs
    assert runs_of(frame_of(runs, None))[1] == runs
    write("runs.csv", records_to_csv(map(Run.record, runs)))
    assert read_results_table(Path("runs.csv")).runs == [replace(run, x=None) for run in runs]


def test_a_baselines_row_gives_the_task_that_made_it():
    generator = random.Random(1)
    for _ in range(30):
        task = task_from(any_run(generator, [name for name in ASKED if name in FIELDS]))
        write("base.csv", records_to_csv([task.blank_record(status="error").record()]))
        again = task_from(*read_results_table(Path("base.csv")).runs)
        assert (again.run, again.options()) == (task.run, task.options())


@pytest.mark.parametrize("name", OPTIONS)
def test_the_command_and_the_function_take_every_option(name):
    assert name in {option.name for option in main.commands["run"].params}
    assert inspect.signature(csf_bench.run).parameters[name].default is None
    value = getattr(another(Run(source="bundled"), name, random.Random(name)), name)
    (task,) = plan(Request(["HS6"], options={name: value}), print)
    assert getattr(task.run, name) == value


@pytest.mark.parametrize(
    ("name", "value"),
    [("tol", 0), ("tol", "small"), ("max_iter", 1.5), ("seed", 2**32), ("timeout", -1), ("reformulate", "x")],
)
def test_one_check_serves_the_command_the_function_and_a_baseline(name, value):
    with pytest.raises(ValueError, match=f"{name} must be"):
        csf_bench.run("HS6", **{name: value})
    assert name.replace("_", "-") in cli(f"run --{name.replace('_', '-')}={value}", status=2).stderr
    if name in FIELDS:
        write("base.csv", f"problem,nf,{name}\nHS6,20,{value}")
        assert f"line 2: {name}" in cli("check --baseline base.csv", status=2).stderr


def test_whole_numbers_from_numpy_are_stored():
    assert csf_bench.run("HS6", max_iter=np.int64(50), tol=np.float32(2**-24), out="out").solved.all()
    assert records("--problems HS6 --max-iter 50 --out out --tol", 2**-24)[0]["solved"]
