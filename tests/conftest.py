import gc
import sys
from importlib import import_module

import pytest

from csf_bench.common.threads import pin_blas_threads

pin_blas_threads()
pytest.register_assert_rewrite("support")


@pytest.fixture(scope="session", autouse=True)
def warm_workers():
    """Workers are forks of this process. What it has loaded and looked up, a thousand of them need not."""
    from csf_bench.runner.environment import environment
    from csf_bench.sources.usercode import source, versions

    for name in (
        "scipy.optimize",
        "csf_bench.method.barrier.loop",
        "csf_bench.sources.derivatives.tracing",
        "csf_bench.runner.adapters.nlpsol",
        "csf_bench.runner.adapters.ours",
        "csf_bench.runner.adapters.uno",
        "csf_bench.runner.adapters.user",
        "feral",
    ):
        import_module(name)
    environment(), versions._providers()
    for module in list(sys.modules.values()):
        if isinstance(path := vars(module).get("__file__") if module else None, str):
            source.is_own(path)
    # Scanning all that for garbage, again and again, takes a tenth of the suite's time.
    gc.freeze()


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def reaper_only_where_it_is_tested(request, monkeypatch):
    """Each worker with a user's code starts one, which costs as much as the rest of a short run."""
    if request.path.stem not in ("test_execution", "test_executables", "test_start", "test_manual"):
        monkeypatch.setattr("csf_bench.runner.stages.workspace.start_reaper", lambda: None)


@pytest.fixture
def no_figures(monkeypatch):
    """They take most of a report's time."""
    monkeypatch.setattr("csf_bench.report.build.missing_extra", lambda _: "not wanted here")
