"""The manual explains each code of `verify --solver`, and no other."""

import re

from platecheck.black_box.causes import Cause
from tests.plates import ROOT


def test_the_manual_lists_each_cause_once_with_its_meaning_and_its_remedy():
    page = (ROOT / "docs/any-solver.md").read_text("utf-8")
    section = page.partition("\n## The causes\n")[2].partition("\n## ")[0]
    listed = re.findall(r"(?m)^\| `(\w+)` \| [^|]+ \| [^|]+ \|$", section)
    assert sorted(listed) == sorted(Cause)
