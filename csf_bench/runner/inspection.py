"""Loads the problems of a list to look at their functions. That is done in a worker, as one may crash."""

from collections.abc import Iterator, Sequence
from contextlib import closing

import numpy as np

from csf_bench.common.errors import describe
from csf_bench.runner.plan import Notify
from csf_bench.runner.stages.link import Link
from csf_bench.runner.workers.process import LOADING_SECONDS, Lost
from csf_bench.runner.workers.worker import Worker
from csf_bench.sources.catalogue import Listing, loaded_listing
from csf_bench.sources.spec import ProblemSpec


def inspected(items: Sequence[tuple[Listing, ProblemSpec]], notify: Notify) -> Iterator[Listing]:
    """One that cannot be loaded stays as it was, with a notice."""
    with closing(Worker()) as worker:
        for item, spec in items:
            try:
                found = worker.start().call(_inspect, (item, spec), LOADING_SECONDS, "loading")
            except Lost as lost:
                found = lost.cause
            if isinstance(found, str):
                notify(f"{item.problem} could not be inspected: {found}")
            yield item if isinstance(found, str) else found


def _inspect(_: Link, item: Listing, spec: ProblemSpec) -> Listing | str:
    try:
        with np.errstate(all="ignore"):
            return loaded_listing(item, spec)
    except Exception as error:
        return describe(error)
