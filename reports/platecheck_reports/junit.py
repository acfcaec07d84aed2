"""JUnit XML, with one suite for each case and one test case for each check.

A CI server shows a run without failures as green, even if all its tests are skipped. So each suite
also prints the run's headline and its caveats.

A server also merges test cases of one name, and follows a name from run to run. So a name holds no
result, and rows that share a setting are numbered in their order.
"""

import re
from collections import Counter
from functools import lru_cache
from typing import Any

import pandas as pd

from platecheck_reports.folder import Stored
from platecheck_reports.outcome import headline, is_failed_by_strictness
from platecheck_reports.verdicts import setting, tally

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_ENTITIES = {ord(letter): f"&#{ord(letter)};" for letter in '&<>"\t\n\r'}
_ELEMENTS = {"pass": "", "fail": "failure", "error": "error"}
"""The element inside a test case, by verdict. Any other verdict gives "skipped"."""


def junit(run: Stored) -> bytes:
    """Return the file junit.xml."""
    checks = run.checks.assign(element=_elements(run))
    _, title, details = headline(run)
    printed = [f"{title}: {tally(checks)}. {details}".strip(), *run.manifest.get("caveats", [])]
    output = _escaped("\n".join(printed))
    lines = ["<?xml version='1.0' encoding='utf-8'?>", f'<testsuites {_counts(checks)} name="platecheck">']
    uses: Counter[tuple[str, str]] = Counter()
    for case, rows in checks.groupby("case", sort=False):
        name = _escaped(case or "platecheck")
        skipped = (rows.element == "skipped").sum()
        seconds = run.runs.seconds[run.runs.case == case].sum() if "seconds" in run.runs else 0
        lines.append(f'  <testsuite {_counts(rows)} skipped="{skipped}" name="{name}" time="{seconds:.3f}">')
        for check in rows.astype(object).itertuples():
            group = f"{name}.{_escaped(check.check)}"
            label = _escaped(f"{check.quantity or check.check} [{setting(check)}]")
            uses[group, label] += 1
            number = f" #{uses[group, label]}" if uses[group, label] > 1 else ""
            lines.append(_test_case(group, label + number, check))
        lines += [f"    <system-out>{output}</system-out>", "  </testsuite>"]
    return "\n".join([*lines, "</testsuites>"]).encode()


def _elements(run: Stored) -> list[str]:
    """Return the element of each check, such that a run whose status is not 0 is never green."""
    elements = dict(_ELEMENTS)
    if is_failed_by_strictness(run):
        elements["inconclusive"] = "failure"
    if run.manifest["status"] == 3 and "error" not in set(run.checks.verdict):
        elements["missing"] = elements["unsupported"] = "error"
    return [elements.get(verdict, "skipped") for verdict in run.checks.verdict.tolist()]


def _test_case(group: str, name: str, check: Any) -> str:
    start = f'    <testcase classname="{group}" name="{name}" time="0"'
    if not check.element:
        return f"{start} />"
    message = _escaped(f"{check.verdict}: {check.reason}")
    if check.element == "skipped":
        detail = f'<skipped message="{message}" />'
    else:
        numbers = f"\nvalue {check.value}, limit {check.limit}" if pd.notna(check.value) else ""
        detail = f'<{check.element} message="{message}" type="{check.verdict}">{message}{numbers}</{check.element}>'
    return f"{start}>\n      {detail}\n    </testcase>"


def _counts(checks: pd.DataFrame) -> str:
    failures = (checks.element == "failure").sum()
    errors = (checks.element == "error").sum()
    return f'tests="{len(checks)}" failures="{failures}" errors="{errors}"'


@lru_cache(maxsize=4096)
def _escaped(text: str) -> str:
    """Return a text that is safe in an attribute and in an element."""
    return _NOT_IN_XML.sub("\ufffd", text).translate(_ENTITIES)
