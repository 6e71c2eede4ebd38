"""From stored runs back to their tasks: for a baseline, and for a folder that is run again."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from csf_bench.common.defaults import PROTOCOL
from csf_bench.common.errors import InputError
from csf_bench.common.spelling import PAPER_FORMS, problem_spelling
from csf_bench.records.run import Run
from csf_bench.records.schema import SCHEMA, Role
from csf_bench.records.store import RECORDS_FILE, Entry, stored_entries
from csf_bench.records.upgrade import FORMER_PARAMETERS, means_the_original
from csf_bench.runner.adapters.registry import resolve_solver
from csf_bench.runner.execution import Execution
from csf_bench.runner.plan import Notify, Request, plan
from csf_bench.runner.reuse import is_picked
from csf_bench.runner.settings import assign_parameters, checked_parameters, parse_settings
from csf_bench.runner.task import Task, task_for
from csf_bench.sources.names import resolve_member, resolve_problem
from csf_bench.sources.noise import level_words, parse_level
from csf_bench.sources.reformulate import Formulation
from csf_bench.sources.sets import Member, member_of_shape
from csf_bench.sources.spec import ProblemSpec

_ASKED = [
    name
    for name, one in SCHEMA.items()
    if one.role not in (Role.RESULT, Role.RULES) and name not in ("n", "m")
]


def tasks_of_command(request: Request, execution: Execution, notify: Notify) -> list[Task]:
    """--rerun and --force take a folder's own runs, unless problems or solvers are named."""
    folder = execution.out
    if folder and request.problems is None and request.solvers is None:
        log = folder / RECORDS_FILE
        if execution.rerun or (execution.force and log.is_file() and log.stat().st_size):
            return _stored_plan(folder, execution.rerun, request, notify)
    return plan(request, notify)


def task_of(run: Run, folder: Path, request: Request, is_original: bool | None = None) -> Task:
    """The run that made a record, under today's rules and with the request's options and settings.

    Its files are looked for from `folder`. A folder knows better than a table whether it `is_original`.
    """
    fields: dict[str, Any] = {name: getattr(run, name) for name in _ASKED} | {"seed": run.seed or 0}
    source = fields.pop("source")
    fields = {name: SCHEMA[name].checked(value) for name, value in fields.items()} | request.checked_options()
    if run.protocol > PROTOCOL:
        raise InputError(
            f"it has protocol {run.protocol}, and this release has {PROTOCOL}: upgrade csf-bench"
        )
    solver = resolve_solver(run.base_name or "csf", folder)
    if run.base_solver:
        solver = replace(solver, label=run.solver or solver.name)
    # A row's parameters are its solver's, which a peer takes only when it is named.
    stated = parse_settings([run.parameters])
    if solver.is_ours:
        stated = {name: value for name, value in stated.items() if name not in FORMER_PARAMETERS}
    named = {name if "." in name else f"{solver.name}.{name}": value for name, value in stated.items()}
    own = assign_parameters(named, [solver])[solver]
    overrides = assign_parameters(request.settings, [solver], must_be_taken=False)[solver]
    fields["hessian"] = run.hessian or solver.hessians[0]
    fields["noise"] = level_words(parse_level(run.noise))
    fields["formulation"] = " ".join(Formulation.from_marks(run.formulation).marks())
    is_original = means_the_original(run) if is_original is None else is_original
    problem = _problem(run, fields.pop("source", source), folder, is_original)
    problem = replace(problem, check_derivatives=request.check_derivatives)
    del fields["problem"], fields["solver"], fields["parameters"]
    return task_for(problem, solver, checked_parameters(solver, dict(own) | dict(overrides)), **fields)


def refuse_untaken_settings(settings: Mapping[str, Any], tasks: list[Task]) -> None:
    """A setting that no run's solver has is a typing mistake."""
    assign_parameters(settings, list(dict.fromkeys(task.solver for task in tasks)))


def _problem(run: Run, source: str, folder: Path, is_original: bool) -> ProblemSpec:
    source = "auto" if source in ("", "file", "nl") else source
    name = problem_spelling(run.problem)
    if name in PAPER_FORMS:
        return resolve_member(Member(name, is_original=is_original), source)
    # A set's problem is listed under its plain name, at a size that may not be the source's default.
    if member := member_of_shape(name, (run.n, run.m)):
        return resolve_member(member, source)
    return resolve_problem(run.problem, source, folder)


def _stored_plan(folder: Path, rerun: str | None, request: Request, notify: Notify) -> list[Task]:
    _refuse_other_runs(request)
    entries = stored_entries(folder, notify, with_x=False)
    tasks = [_rerun_of(entry, request) for entry in entries if not rerun or is_picked(entry.run, rerun)]
    if tasks:
        refuse_untaken_settings(request.settings, tasks)
    else:
        notify(f"{folder} holds no {rerun} run.")
    return tasks


def _refuse_other_runs(request: Request) -> None:
    """These options are part of a run's key, so they would ask for other runs than the folder's."""
    typed = {
        "--hessian": request.hessians,
        "--sweep": request.sweeps,
        "--noise": request.noise,
        "--repeats": request.repeats is not None,
        "--starts": request.starts is not None,
        "--alter": request.alter,
        "--scale-objective": request.scale_objective is not None,
        "--scale-constraints": request.scale_constraints is not None,
    }
    for name, value in request.options.items():
        if (one := SCHEMA[name]).role is Role.PROBLEM and not one.is_measured:
            typed[f"--{'no-' if value is False else ''}{name.replace('_', '-')}"] = True
    if flags := [flag for flag, is_typed in typed.items() if is_typed]:
        raise InputError(
            f"{flags[0]} cannot change the runs that a folder holds. Leave it out, or add --problems and "
            "--solver to say which runs are meant"
        )


def task_of_entry(entry: Entry, folder: Path, request: Request) -> Task:
    run = replace(entry.run, seed=entry.options["seed"])
    try:
        task = task_of(run, folder, request, is_original=entry.key.startswith(f"{run.problem} original "))
        if task.key != entry.key:
            raise InputError("its record does not say enough")
    except InputError as error:
        raise InputError(
            f"cannot rerun {entry.key} from the folder alone ({error}); give `run` the problems and solvers"
        ) from None
    return task


def _rerun_of(entry: Entry, request: Request) -> Task:
    task = request.observed(task_of_entry(entry, Path(), request))
    # A run that had a history gets a new one.
    return replace(task, history=True) if entry.run.history else task
