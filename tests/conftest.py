import pytest

from csf_bench.common.threads import pin_blas_threads

pin_blas_threads()
pytest.register_assert_rewrite("support")


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
