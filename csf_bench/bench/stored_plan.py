"""The runs that `--rerun` does again when it is given a folder alone."""

from dataclasses import replace
from pathlib import Path

from csf_bench.bench.baseline import Rerun, task_of, under_todays_rules
from csf_bench.bench.plan import Notify, Request, Task
from csf_bench.bench.reuse import is_picked
from csf_bench.common.budget import Budget
from csf_bench.common.errors import InputError
from csf_bench.records.store import read_entries

# A request that has another value than the default for one of these overrides the stored one.
OVERRIDES = ("tol", "max_iter", "referee_tol", "tighten", "history")


def stored_plan(folder: Path, rerun: str, request: Request, notify: Notify) -> list[Task]:
    if not (entries := read_entries(folder, notify, with_x=False)):
        raise InputError(f"{folder} holds no records, so there is nothing to rerun")
    default = Request(())
    changes = {name: getattr(request, name) for name in OVERRIDES}
    changes = {name: value for name, value in changes.items() if value != getattr(default, name)}
    changes |= {"budget": Budget.parse(request.budget)} if request.budget else {}
    how, tasks = Rerun(request.settings, request.timeout, request.check_derivatives), []
    for key, entry in entries.items():
        if not is_picked(record := entry["record"], rerun):
            continue
        try:
            task = under_todays_rules(task_of(record, Path(), how))
            if task.key != key:
                raise InputError("its record does not say enough")
        except InputError as error:
            raise InputError(
                f"cannot rerun {key} from the folder alone ({error}); add the problems and solvers"
            ) from None
        tasks.append(replace(task, seed=entry["options"].get("seed") or 0, **changes))
    if not tasks:
        notify(f"{folder} holds no {rerun} run.")
    return tasks
