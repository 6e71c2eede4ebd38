"""BLAS threads are pinned, so that counts and times do not depend on the number of jobs."""

import os


def pin_blas_threads() -> None:
    """For the libraries that this process has yet to load."""
    for library in ("OPENBLAS", "OMP", "MKL", "BLIS"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    os.environ["VECLIB_MAXIMUM_THREADS"] = "1"
