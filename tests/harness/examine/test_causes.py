"""The manual explains every code that `examine` and `diagnose` can write."""

import re

from platecheck.examine.causes import Cause
from tests.plates import ROOT


def test_the_page_lists_each_cause_once_and_no_other():
    page = (ROOT / "docs/diagnosing.md").read_text("utf-8")
    _, _, section = page.partition("\n## The causes\n")
    section, _, _ = section.partition("\n## ")
    assert sorted(re.findall(r"(?m)^\| `(\w+)` \|", section)) == sorted(Cause)
