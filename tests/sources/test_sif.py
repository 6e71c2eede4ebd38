import pytest

from csf_bench.common.errors import InputError
from csf_bench.sources.sif import parameters, with_parameters

TEXT = """\
*IE N                   10             $-PARAMETER
 IE N                   4             $-PARAMETER  the marker is a column early
 RE EX                  1.0D-1         $-PARAMETER
 IE 1                   1
"""


def test_only_the_line_in_force_changes():
    assert parameters(TEXT) == {"N": True, "EX": False}
    before, after = TEXT.splitlines(), with_parameters(TEXT, (("EX", 0.1), ("N", 8))).splitlines()
    assert [old == new for old, new in zip(before, after, strict=True)] == [True, False, True, True]
    assert (after[1][4:14].strip(), after[1][24:36].strip()) == ("N", "8")


@pytest.mark.parametrize("value", [1.2345678e-5, -0.1234567891, 0.12345678912, 1e300, 123456789012.0, 0.0])
def test_a_real_value_is_exact_in_its_columns(value):
    assert float(with_parameters(TEXT, (("EX", value),)).splitlines()[2][24:36]) == value


def test_a_value_is_never_cut_short():
    with pytest.raises(InputError, match="EX"):
        with_parameters(TEXT, (("EX", 1 / 3),))
