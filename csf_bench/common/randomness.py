"""The global generators of Python and NumPy, which a user's code may draw on."""

import random
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np


def seed_of_run(seed: int, problem: str, start: int, repeat: int = 0) -> int:
    """From 0 to 2³² − 1. It is the same for every solver, and for each tightening."""
    words = f"{seed} {start} {problem}" + f" repeat {repeat}" * bool(repeat)
    return zlib.crc32(words.encode(errors="replace"))


def seed_globally(seed: int) -> None:
    random.seed(seed)
    np.random.seed(seed)


def has_drawn(seed: int) -> bool:
    """Whether either generator has been used since it got this seed. Asking uses them."""
    drawn = random.random(), np.random.random()
    seed_globally(seed)
    return drawn != (random.random(), np.random.random())


@contextmanager
def generators_kept() -> Iterator[None]:
    """For the caller's own process, whose stream of random numbers is not ours to restart."""
    of_python, of_numpy = random.getstate(), np.random.get_state()
    try:
        yield
    finally:
        random.setstate(of_python)
        np.random.set_state(of_numpy)
