"""BLAS threads are pinned, so that counts and times do not depend on the number of jobs."""

import os
from functools import cache

CASADIS_BLAS = "libcasadi-tp-openblas"


def pin_blas_threads() -> None:
    """For the libraries that this process has yet to load."""
    for library in ("OPENBLAS", "OMP", "MKL", "BLIS"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    os.environ["VECLIB_MAXIMUM_THREADS"] = "1"


def pin_loaded_blas() -> None:
    """For the libraries that it has loaded."""
    _know_casadis_blas()
    from threadpoolctl import threadpool_limits

    threadpool_limits(1)


@cache
def _know_casadis_blas() -> None:
    """CasADi's OpenBLAS has a name of its own."""
    import threadpoolctl

    class CasadisOpenBlas(threadpoolctl.OpenBLASController):
        filename_prefixes = (CASADIS_BLAS,)

    threadpoolctl.register(CasadisOpenBlas)
