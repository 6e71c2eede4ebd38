"""`check` tells rounding from a regression, and says so in a form that suits a pull request."""

from pathlib import Path

from support import cli, write

# Its count depends on the last bit of the start, as that of a long run does.
CHAOTIC = """
    import zlib
    def solve(problem):
        with open("calls", "a") as log:
            log.write(".")
        for _ in range({least} + (zlib.crc32(problem.x0.tobytes()) == {unlucky})):
            problem.objective(problem.x0)
        return [1, 1]
"""


def checked(least, is_unlucky, status):
    import zlib

    import csf_bench

    unlucky = zlib.crc32(csf_bench.load("HS6").x0.tobytes()) if is_unlucky else None
    write("base.csv", "problem,solver,nf\nHS6,mine.py,3\n"), write("calls", "")
    write("mine.py", CHAOTIC.format(least=least, unlucky=unlucky))
    return cli("check --baseline base.csv --junit out.xml", status=status).stdout


def test_a_rise_that_the_last_bits_undo_is_listed_and_passes():
    said = checked(3, True, status=0)
    assert said.startswith("Passed: of 1 run, 0 got worse and 0 better; 1 changed by rounding alone")
    assert "NF 3 to 4" in said and 'failures="0"' in Path("out.xml").read_text(encoding="utf-8")


def test_a_rise_from_every_start_fails():
    assert checked(4, False, status=1).startswith("Failed: of 1 run, 1 got worse")


def test_it_costs_nothing_while_all_is_well():
    checked(3, False, status=0)
    assert Path("calls").read_text(encoding="utf-8") == "."


def test_the_result_comes_first_and_then_the_software_and_a_row_for_each_run():
    text = cli("run --problems @bt --solver csf-plus --format csv").stdout
    write("base.csv", text.replace("BLAS ", "BLAS other ").replace("csf-bench ", "csf-bench 0.0+"))
    line = "check --baseline base.csv --format markdown --set delta0=0.01"
    result, since, table = cli(line, status=1).stdout.split("\n\n")[:3]
    worse = table.count("**REGRESSION**")
    assert f"of 12 runs, {worse} got worse" in result and "95% interval" in result and 6 <= worse <= 12
    assert "BLAS was other" in since and "csf-bench was 0.0+" in since
