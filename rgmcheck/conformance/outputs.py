"""What a test of a solver leaves behind: a reproducer for each failure, and JUnit XML."""

import json
import re
from collections.abc import Sequence
from pathlib import Path
from xml.etree import ElementTree

from ..errors import InputError, printable
from ..io.files import require_folder, unused, write_file
from ..io.matrices import write_matrix
from . import command_line
from .examine import Report

REPRODUCER_FORMAT = 1
JUNIT_START = b"<?xml version='1.0' encoding='utf-8'?>"
# Each element that `junit` writes, with its attributes and the elements that it may hold.
_JUNIT_ELEMENTS: dict[str, tuple[set[str], set[str]]] = {
    "testsuites": (set(), {"testsuite"}),
    "testsuite": ({"name", "tests", "failures", "errors", "skipped", "time"}, {"testcase"}),
    "testcase": ({"classname", "name", "time"}, {"failure", "skipped"}),
    "failure": ({"message"}, set()),
    "skipped": ({"message"}, set()),
}


def write_reproducer(report: Report, parent: Path, rerun: Sequence[str], tol: float) -> Path:
    """A new folder with the problem, any answer, and the commands to go on with."""
    folder, problem, answer = unused(parent / report.case.name), report.problem, report.answer
    write_matrix(folder / "X.csv", problem.X)
    settings = {"lam": problem.lam, "gamma": problem.gamma, "intercept": problem.intercept}
    case = {"format": REPRODUCER_FORMAT, "name": report.case.name} | settings
    write_file(folder / "case.json", (json.dumps(case, indent=1) + "\n").encode())
    notes = [f"Case {report.case.name} failed.", *report.reasons]
    if rerun:
        again = command_line.join([*rerun, "--case", report.case.name])
        notes += ["", "To run it again:", again]
    if answer is not None:
        words = ["rgmcheck", "certify", "X.csv", "--lam", str(answer.lam)]
        words += ["--gamma", str(answer.gamma), "--tol", str(tol)]
        for name, matrix in {"B": answer.B, "Theta": answer.Theta, "c": answer.c}.items():
            if matrix is not None:
                write_matrix(folder / f"{name}.csv", matrix)
                words += [f"--{name.lower()}", f"{name}.csv"]
        notes += ["", "To examine the answer, in this folder:", command_line.join(words)]
    if report.output:
        notes += ["", "The end of the solver's output:", report.output]
    write_file(folder / "README.txt", printable("\n".join(notes) + "\n").encode())
    return folder


def junit(reports: Sequence[Report], solver: str) -> bytes:
    statuses = [report.status for report in reports]
    suites = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(
        suites,
        "testsuite",
        name=_xml_text(solver),
        tests=str(len(reports)),
        failures=str(statuses.count("failed")),
        errors="0",
        skipped=str(statuses.count("skipped")),
        time=f"{sum(report.seconds for report in reports):.3f}",
    )
    for report in reports:
        case = ElementTree.SubElement(
            suite,
            "testcase",
            classname="rgmcheck",
            name=report.case.name,
            time=f"{report.seconds:.3f}",
        )
        if report.status != "passed":
            tag = "failure" if report.status == "failed" else "skipped"
            outcome = ElementTree.SubElement(case, tag, message=_xml_text(report.reasons[0]))
            outcome.text = _xml_text("\n".join([*report.reasons, report.output]))
    ElementTree.indent(suites)
    return bytes(ElementTree.tostring(suites, encoding="utf-8", xml_declaration=True))


def require_junit_replaceable(path: Path) -> None:
    """Refuse a path unless it is free, an empty file, or a report that `junit` wrote."""
    require_folder(path.parent)
    try:
        taken = path.is_symlink() or path.exists()
        if taken and not (path.is_file() and _is_empty_or_our_report(path)):
            raise InputError(
                f"{path} exists and is not a JUnit report of rgmcheck; choose another name"
            )
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def _is_empty_or_our_report(path: Path) -> bool:
    """Other tools' JUnit reports begin as ours do, so the whole file is examined."""
    with path.open("rb") as file:
        start = file.read(len(JUNIT_START))
        if start != JUNIT_START:
            return not start
        content = file.read().strip()
    # This leaves no room around the root for a comment, or for a definition of entities.
    if not (content.startswith(b"<testsuites>") and content.endswith(b"</testsuites>")):
        return False
    builder = ElementTree.TreeBuilder(insert_comments=True, insert_pis=True)
    try:
        root = ElementTree.fromstring(content, ElementTree.XMLParser(target=builder))
    except ElementTree.ParseError:
        return False
    owners = {case.get("classname") for case in root.iter("testcase")}
    return len(root) == 1 and owners == {"rgmcheck"} and _has_our_form(root)


def _has_our_form(element: ElementTree.Element) -> bool:
    attributes, children = _JUNIT_ELEMENTS[element.tag]
    return set(element.attrib) == attributes and all(
        child.tag in children and _has_our_form(child) for child in element
    )


def _xml_text(text: str) -> str:
    """XML 1.0 cannot hold most control characters, even escaped."""
    return re.sub("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", "?", printable(text))
