"""The outcome of `check` as JUnit XML, which CI services show as a list of tests."""

from collections.abc import Sequence
from xml.etree import ElementTree

from csf_bench.records.differences import Difference
from csf_bench.report.tables.table import one_line


def junit_xml(baseline: str, runs: Sequence[tuple[str, Sequence[Difference]]], fault: str | None) -> bytes:
    """One test for each run, and a failed one if the gate as a whole has a fault."""
    cases = [
        (run, [_words(item) for item in found], [_words(item) for item in found if item.is_regression])
        for run, found in runs
    ]
    cases += [("the baseline", [], [fault])] if fault else []
    totals = {"tests": str(len(cases)), "failures": str(sum(bool(failures) for *_, failures in cases))}
    root = ElementTree.Element("testsuites", {"name": "csf-bench check", **totals})
    suite = ElementTree.SubElement(root, "testsuite", {"name": one_line(baseline), **totals})
    for run, changes, failures in cases:
        case = ElementTree.SubElement(suite, "testcase", classname=one_line(baseline), name=one_line(run))
        if failures:
            ElementTree.SubElement(case, "failure", message=one_line("; ".join(failures)))
        if changes:
            ElementTree.SubElement(case, "system-out").text = "\n".join(changes)
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, encoding="utf-8", xml_declaration=True)) + b"\n"


def _words(item: Difference) -> str:
    return one_line(f"{item.measure} was {item.before} and is {item.now} ({item.verdict})")
