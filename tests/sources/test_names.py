from pathlib import Path

import pytest
from support import CIRCLE, cli, needs_cutest, records, write

from csf_bench.common import extras
from csf_bench.common.errors import InputError, Unavailable
from csf_bench.sources import cutest
from csf_bench.sources.names import resolve_problems


def labels(*entries, source="auto"):
    return [spec.label for spec in resolve_problems(entries, source)]


def test_names_are_case_blind_and_appear_once():
    assert labels("hs6, Bt2,HS6", "lukvle1:n=1e3,s316-322") == ["HS6", "BT2", "LUKVLE1:N=1000", "S316m322"]
    assert labels("BROYDN3D:N=20,kappa1=2.5", source="s2mpj") == ["BROYDN3D:KAPPA1=2.5:N=20"]


def test_auto_prefers_the_bundled_definition():
    assert [spec.source for spec in resolve_problems(["HS6,HS72,LUKVLE1:N=50"])] == [
        "bundled",
        "s2mpj",
        "bundled",
    ]


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ("HS10LNP", "Nearest matches: HS100LNP"),
        ("@papr", "@paper"),
        ("HS6:N=3", "takes none"),
        ("LUKVLE1:M=3", "it takes N"),
        ("LUKVLE1:N=1e9", "from 3 to 1000000"),
        ("LUKVLE1:N=10.5", "whole number"),
        ("LUKVLE1:N=many", "must be a number"),
        ("LUKVLE1:1000", "NAME:N=1000"),
        ("absent.py", "cannot read absent.py"),
        ("absent.txt", "cannot read absent.txt"),
        (",", "no problem"),
    ],
)
def test_bad_names_say_why(entry, words):
    with pytest.raises(InputError, match=words):
        labels(entry)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize(
    "text", ["HS6\nBT2\nHS7\n", '# mine\r\n\r\n hs6 ; "BT2";;\r\nHS7 # last', "Problem\rHS6\tBT2, HS7\u00a0"]
)
def test_a_list_as_people_save_it(encoding, text):
    Path("list.txt").write_bytes(text.encode(encoding))
    assert labels("list.txt") == ["HS6", "BT2", "HS7"]


def test_a_code_page_in_a_comment_is_harmless():
    Path("list.txt").write_bytes("# für Müller\nHS6".encode("cp1252"))
    assert labels("list.txt") == ["HS6"]


def test_a_set_that_needs_s2mpj_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(extras.EXTRAS, "s2mpj", "no_such_module")
    monkeypatch.setattr(cutest, "missing", lambda: "absent")
    with pytest.raises(Unavailable, match=r"not bundled.*\.\[s2mpj\]"):
        labels("@cutest-eq")


def test_a_list_names_files_beside_itself():
    write("sets/mine.py", CIRCLE)
    assert labels(str(write("sets/list.txt", "mine.py\n@bt")))[:2] == ["sets/mine.py", "BT1"]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"\nNOPE", "line 2: unknown problem"),
        (b"list.txt", "includes itself"),
        (b"\n", "names no problem"),
        (b"PK\x03\x04\x14\0\0\0\0\0", "workbook"),
    ],
)
def test_a_bad_list_says_where(content, words):
    Path("list.txt").write_bytes(content)
    with pytest.raises(InputError, match=words):
        labels("list.txt")


@pytest.mark.parametrize(
    ("typed", "label"),
    [
        ("HS06", "HS6"),
        ("hs 007", "HS7"),
        ("BT-02", "BT2"),
        ("HS060*", "HS60"),
        ("lukvle01:N=10", "LUKVLE1:N=10"),
    ],
)
def test_a_name_may_be_spelt_as_in_a_paper(typed, label):
    assert [spec.label for spec in resolve_problems([typed])] == [label]


def test_a_range_is_an_instance_for_each_value():
    write("family.py", "x0 = [1]")
    write("list.txt", "family.py:SEED = 8 .. 9")
    found = resolve_problems(["family.py:SEED=0..1,N=-1..0,LUKVLE1:N=10..12,list.txt"])
    assert [spec.label for spec in found] == [
        *(f"family.py:SEED={seed}:N={n}" for seed in (0, 1) for n in (-1, 0)),
        *(f"LUKVLE1:N={n}" for n in (10, 11, 12)),
        *(f"family.py:SEED={seed}" for seed in (8, 9)),
    ]


@pytest.mark.parametrize("source", ["s2mpj", pytest.param("pycutest", marks=needs_cutest)])
def test_a_range_of_cutests_sizes(source):
    assert [row["n"] for row in records(f"--problems BROYDN3D:N=4..5 --source {source}")] == [4, 5]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        *((text, "two whole numbers that rise") for text in ("12..10", "10..", "10...12", "10.5..12")),
        ("10..999999999999", "the limit is 200,000"),
        ("0..10", "N=0 is outside the limit"),
    ],
)
def test_a_bad_range_is_named(text, words):
    assert words in cli(f"run --problems LUKVLE1:N={text}", status=2).stderr
