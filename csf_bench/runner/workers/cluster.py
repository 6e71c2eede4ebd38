"""Carries out runs on a Dask cluster, each in a worker process of ours, so that a timeout can kill it."""

import logging
import multiprocessing
import threading
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from typing import Any
from uuid import uuid4

from csf_bench.common.errors import InputError, Unavailable, describe
from csf_bench.common.extras import require_extra
from csf_bench.runner.environment import environment
from csf_bench.runner.plan import Notify
from csf_bench.runner.task import Task
from csf_bench.runner.workers.worker import Result, Worker

CONNECT_SECONDS = 10

_thread = threading.local()


def run_on_cluster(
    tasks: Sequence[Task], address: str, notify: Notify
) -> Generator[tuple[Task, Result], None, None]:
    """Yields the results as they finish. Dask runs a task again if its worker dies."""
    require_extra("dask", "--scheduler")
    from distributed import Client

    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (ValueError, TypeError) as error:
        raise InputError(
            f"{address!r} is not a scheduler's address, such as tcp://127.0.0.1:8786 ({error})"
        ) from None
    except OSError:
        raise Unavailable(f"no Dask scheduler answered at {address} within {CONNECT_SECONDS} s") from None
    # Dask logs a traceback for each connection that a dying scheduler drops.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        with client:
            yield from _results(client, tasks, address, notify)
    except (OSError, CancelledError) as error:
        raise Unavailable(f"the Dask scheduler at {address} was lost ({type(error).__name__})") from None


def _results(
    client: Any, tasks: Sequence[Task], address: str, notify: Notify
) -> Iterator[tuple[Task, Result]]:
    from distributed import KilledWorker, as_completed

    if not client.nthreads():
        notify(f"The scheduler has no workers yet; waiting for one. Start it with `dask worker {address}`.")
    batch, tasks = uuid4().hex, _compiling_first(tasks)
    futures = client.map(
        _run,
        tasks,
        [task.solver.version() for task in tasks],
        batch=batch,
        key=[f"csf-bench-{batch}-{i}" for i in range(len(tasks))],
    )
    task_of = dict(zip(futures, tasks, strict=True))
    for future in as_completed(futures, loop=client.loop):
        task = task_of[future]
        try:
            result = future.result()
        except KilledWorker:
            result = Result(
                task.blank_record(status="error", message="every Dask worker that took this run died"),
                is_transient=True,
            )
        except (OSError, CancelledError):
            raise
        except Exception as error:
            raise Unavailable(f"the cluster could not run {task.key}: {describe(error)}") from None
        # Or the scheduler would compute it again, should its worker die.
        future.release()
        yield task, result


def _compiling_first(tasks: Sequence[Task]) -> list[Task]:
    """For a scheduler that takes them in order: one run of each compiled problem before the second of any."""
    first = {task.problem: task for task in reversed(tasks) if task.problem.source == "pycutest"}
    return sorted(tasks, key=lambda task: first.get(task.problem) is not task)


def _run(task: Task, solver_version: str, batch: str) -> Result:
    if task.solver.version() != solver_version:
        raise RuntimeError(
            f"a worker has another version of {task.solver.label}; install the same one everywhere"
        )
    if getattr(_thread, "batch", None) != batch:
        # A new process for each plan, since the user's code may have changed after the last.
        if hasattr(_thread, "worker"):
            _thread.worker.close()
        # Dask's workers are daemons, which may not have children. Ours dies with its parent anyway.
        multiprocessing.current_process().daemon = False
        # Spawned, because a Dask worker has too many threads and sockets to fork safely.
        _thread.worker, _thread.batch = Worker("spawn"), batch
    result: Result = _thread.worker.run(task)
    result.environment = environment()
    return result
