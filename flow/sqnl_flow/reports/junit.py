"""JUnit files. A simulation has an entry for each of its tests, and any other check has one."""

import re
import xml.etree.ElementTree as ET
from collections.abc import Mapping, Sequence
from pathlib import Path

from sqnl_tb.files import write_text
from sqnl_tb.outcome import NOT_RUN, Outcome

_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b-\x1f]")


def _case(suite: ET.Element, name: str, seconds: float) -> ET.Element:
    return ET.SubElement(suite, "testcase", classname=suite.attrib["name"], name=name, time=str(seconds))


def _fail(case: ET.Element, detail: str) -> None:
    text = _NOT_IN_XML.sub("", detail)
    ET.SubElement(case, "failure", message=text.partition("\n")[0]).text = text


def _add(suite: ET.Element, outcome: Outcome) -> None:
    tests = outcome.data.get("tests", [])
    for test in tests:
        case = _case(suite, f"{outcome.name}: {test['name']}", test["seconds"])
        if test["status"] == "failed":
            _fail(case, outcome.detail)
        elif test["status"] == NOT_RUN:
            ET.SubElement(case, "skipped", message="not run, as this configuration had already failed")
        elif test["status"] == "skipped":
            ET.SubElement(case, "skipped", message="the test skipped itself")

    if outcome.unproved:
        ET.SubElement(_case(suite, outcome.name, outcome.seconds), "skipped", message=f"not proved: {outcome.detail}")
    elif outcome.passed and not tests:
        _case(suite, outcome.name, outcome.seconds)
    elif not outcome.passed and not any(test["status"] == "failed" for test in tests):
        _fail(_case(suite, outcome.name, outcome.seconds), outcome.detail)


def write_junit(path: Path, suites: Mapping[str, Sequence[Outcome]]) -> None:
    """Write a file with a test suite for each name."""
    root = ET.Element("testsuites")
    for name, outcomes in suites.items():
        suite = ET.SubElement(root, "testsuite", name=name)
        for outcome in outcomes:
            _add(suite, outcome)
        for count, tag in (("tests", "testcase"), ("failures", "failure"), ("skipped", "skipped")):
            suite.set(count, str(len(list(suite.iter(tag)))))
    write_text(path, ET.tostring(root, encoding="unicode", xml_declaration=True))
