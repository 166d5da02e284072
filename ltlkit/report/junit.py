"""`check --junit`: a test case for each rule, in the XML that CI services display."""

from xml.etree.ElementTree import Element, SubElement, indent, tostring

from ltlkit.logic.names import printable
from ltlkit.report.gate import Gate, Standing
from ltlkit.runtime.errors import counted


def junit_xml(gate: Gate, spec_name: str) -> str:
    """Write the report. Control characters are spelt out, as XML cannot hold most of them."""
    standings = list(gate.rules)
    # No single rule has to reject a negative trace, so those get a test case of their own.
    if gate.whole.summary() or False in gate.whole.check.sample.labels:
        standings.append(gate.whole)
    name = printable(spec_name)
    cases = [_test_case(standing, name) for standing in standings]
    counts = {
        "tests": str(len(cases)),
        "failures": str(sum(case.find("failure") is not None for case in cases)),
        "errors": "0",
        "skipped": str(sum(case.find("skipped") is not None for case in cases)),
    }
    root = Element("testsuites", counts)
    SubElement(root, "testsuite", counts, name=name).extend(cases)
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, "unicode")}\n'


def _test_case(standing: Standing, spec_name: str) -> Element:
    case = Element("testcase", classname=spec_name, name=printable(standing.name))
    if summary := standing.summary():
        failure = SubElement(case, "failure", message=printable(summary))
        failure.text = "\n".join(
            map(printable, [str(standing.check.formula), *standing.examples()])
        )
    elif count := int(standing.uncertain.sum()):
        SubElement(case, "skipped", message=f"{counted(count, 'trace')} uncertain")
    return case
