import re

from platecheck.checks import causes as of_a_job
from platecheck.checks.refinement import causes as of_a_series
from platecheck.commands import causes as of_a_command
from tests.plates import ROOT


def test_the_manual_lists_each_code_once():
    page = (ROOT / "docs/checks.md").read_text("utf-8")
    causes = page[page.index("## Causes") : page.index("## What each check compares")]
    listed = [code for cell in re.findall(r"(?m)^\| (`.*?) \|", causes) for code in re.findall(r"`(\w+)`", cell)]
    defined = [cause.value for module in (of_a_job, of_a_series, of_a_command) for cause in module.Cause]
    assert sorted(["ok", *listed]) == sorted(defined)
