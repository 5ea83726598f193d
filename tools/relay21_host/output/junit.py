"""Test results as JUnit XML, which CI servers read."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

from relay21_host.output import refuse_foreign, write_file
from relay21_host.wording import printable

MARK = b"<!-- written by relay21 -->"


@dataclass
class Case:
    """A failure is a wrong answer; an error is no answer."""

    name: str
    classname: str = ""
    failure: str | None = None
    error: str | None = None
    skipped: str | None = None
    output: str = ""


def _text(text: str) -> str:
    """XML cannot hold control characters, even escaped."""
    return "\n".join(map(printable, text.splitlines()))


def write_junit(path: Path, suite_name: str, cases: Sequence[Case]) -> None:
    refuse_foreign(path, MARK)
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(root, "testsuite", name=printable(suite_name), tests=str(len(cases)))
    for case in cases:
        names = {"name": printable(case.name), "classname": printable(case.classname or suite_name)}
        element = ElementTree.SubElement(suite, "testcase", names)
        for tag, message in (("failure", case.failure), ("error", case.error), ("skipped", case.skipped)):
            if message is not None:
                ElementTree.SubElement(element, tag, message=printable(message)).text = _text(message)
        if case.output:
            ElementTree.SubElement(element, "system-out").text = _text(case.output)
    for total, tag in (("failures", "failure"), ("errors", "error"), ("skipped", "skipped")):
        suite.set(total, str(len(suite.findall(f"testcase/{tag}"))))
    ElementTree.indent(root)
    body = ElementTree.tostring(root, "unicode").encode()
    write_file(path, b'<?xml version="1.0" encoding="utf-8"?>\n' + MARK + b"\n" + body + b"\n")
