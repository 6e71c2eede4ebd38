from pathlib import Path

import pytest
from openpyxl import Workbook
from support import cli

from csf_bench.common.errors import InputError
from csf_bench.common.files.text import read_text

WESTERN = ["HS6", "é", "", "problem;time (µs)\nHS6;1,5", "HS6,“b”,†\nHS7,Müller,–", "1\u00a0234"]
# A score alone takes the UTF-8 of the first two for cp1252.
OTHER = [
    "problem,solver,nf\nHS6,Ø,∞\nHS7,Ø,≥ 100\n",
    "HS6,1\u202f234\nHS\u200b7,3",
    "HS6,求解器",
    "# ‖c‖∞ ≤ ∇²f",
]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
def test_text_reads_as_it_was_written(encoding):
    for text in WESTERN if encoding == "cp1252" else WESTERN + OTHER:
        for before in ("", "HS6,a,20\n" * 2000):
            Path("file.txt").write_bytes((before + text).encode(encoding))
            assert read_text(Path("file.txt")) == before + text


def test_what_is_no_text_is_refused():
    Workbook().save("book.xlsx")
    for content in (Path("book.xlsx").read_bytes(), bytes(100)):
        Path("file.csv").write_bytes(content)
        with pytest.raises(InputError, match="is not text"):
            read_text(Path("file.csv"))


def test_a_baseline_from_excel_on_windows_keeps_its_words_through_an_update():
    Path("base.csv").write_bytes("problem;nf;remark\r\nHS6;19;größer – €\r\n".encode("cp1252"))
    cli("check --baseline base.csv --update")
    assert Path("base.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    assert "HS6;20;größer – €" in Path("base.csv").read_text(encoding="utf-8")
