"""The result of `platecheck.examine` never reassures without a reason."""

from dataclasses import replace

import pytest

from tests.harness.examine.samples import CODE


@pytest.mark.parametrize(
    ("change", "last_line"),
    [({}, "Passed: 2 pass"), ({"transpose": 0.5}, "Not decided: "), ({"mean_factor": 0.5}, "Failed: 1 fail")],
)
def test_the_last_line_says_whether_all_passed(change, last_line):
    assert str(CODE.but(**change).examine()).splitlines()[-1].startswith(last_line)


def test_inconclusive_rows_alone_are_not_sound():
    found = CODE.but(transpose=0.5).examine()
    undecided = replace(found, checks=found.checks[found.checks.verdict == "inconclusive"])
    with pytest.raises(AssertionError, match="Nothing was verified"):
        undecided.assert_sound(allow_inconclusive=True)
