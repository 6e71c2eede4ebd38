"""The rule that defines @cutest-large. `python -m benchmarks.large_set` applies it to real CUTEst."""

import re
import sys
import zlib
from collections.abc import Iterator
from math import log

import numpy as np

from benchmarks.common import ROOT
from csf_bench.common.files.text import write_file
from csf_bench.sources import cutest, sif
from csf_bench.sources.loading import load_problem
from csf_bench.sources.names import resolve_problems

AIM, SMALLEST, LARGEST = 5000, 251, 12_000
# A Jacobian and a Hessian with more entries than this are dense.
ENTRIES = 500_000
DECODING_SECONDS, BUILDING_SECONDS = 3, 60

_OFFER = re.compile(r"^[ *]IE (\S+) +(\d+) +\$-PARAMETER", re.MULTILINE)


def family(name: str) -> str:
    """The first five letters of a name, up to any digit. LUKVLE and LUKVLI stay apart."""
    letters = re.split(r"[^A-Z]", name.upper())[0]
    return letters[:6] if letters.startswith("LUKVL") else letters[:5]


def is_held_out(name: str) -> bool:
    """Half of the families, but none that csf-plus had met before the set was made."""
    met = ("LUKVLE", "ORTHR", "DTOC", "HAGER", "SPINO", "EIGEN", "MSQRT", "BRATU", "CATEN")
    return zlib.crc32(family(name).encode()) % 2 == 1 and family(name) not in met


def _has_objective(text: str) -> bool:
    found = re.search(r"classification +(?:\S+-)??([A-Z])([A-Z])[RI]\d", text)
    return found is not None and found[1] not in "NC" and found[2] != "U"


def _offers(text: str) -> Iterator[dict[str, int]]:
    """The settings that the file lists. Parameters with as many values as the first one go together."""
    values: dict[str, list[int]] = {}
    for name, value in _OFFER.findall(text):
        if name in sif.parameters(text):
            values.setdefault(name, []).append(int(value))
    most = max(map(len, values.values()), default=0)
    together = {name: listed for name, listed in values.items() if len(listed) == most}
    for row in sorted(set(zip(*together.values(), strict=True))):
        yield dict(zip(together, row, strict=True))


def _member(names: list[str]) -> str | None:
    """The row for the first of a family's problems that comes in such a size."""
    for name in names[:3]:
        text, sized = cutest.sif_text(name), []
        for offer in _offers(text):
            summary = cutest.decoder_summary(name, tuple(offer.items()), DECODING_SECONDS)
            n = sum(map(int, re.findall(r"(\d+) (?:free variables?|variables? bounded)", summary)))
            if SMALLEST <= n <= LARGEST:
                sized.append(
                    (abs(log(n / AIM)), n, ":".join(f"{key}={value}" for key, value in offer.items()))
                )
            if not summary or n >= AIM:
                break
        dense_at = np.inf
        for _, n, sizes in sorted(sized):
            if n < dense_at:
                problem = load_problem(resolve_problems([f"{name}:{sizes}"], "pycutest")[0]).problem
                x = problem.inside(problem.x0)
                matrices = (problem.jacobian(x), problem.hessian(x, np.ones(problem.m)))
                if sum(matrix.size for matrix in matrices) <= ENTRIES and (problem.m or problem.kinds):
                    return f"{name},{problem.n},{problem.m},{sizes}\n"
                dense_at = n
    return None


def write_list() -> None:
    from pebble import ProcessPool

    families: dict[str, list[str]] = {}
    for name in cutest.names():
        if _has_objective(text := cutest.sif_text(name)) and any(sif.parameters(text).values()):
            families.setdefault(family(name), []).append(name)
    with ProcessPool(2) as pool:
        futures = {
            key: pool.schedule(_member, (names,), timeout=BUILDING_SECONDS) for key, names in families.items()
        }
    for key, future in futures.items():
        if future.exception():
            print(f"Left out: {key}, {future.exception()!r}", file=sys.stderr)
    rows = [future.result() or "" for future in futures.values() if not future.exception()]
    write_file(
        ROOT / "csf_bench" / "sources" / "data" / "cutest-large.csv", "problem,n,m,sizes\n" + "".join(rows)
    )


if __name__ == "__main__":
    write_list()
