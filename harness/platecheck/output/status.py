"""The exit status, which follows from the checks alone."""

from collections.abc import Collection

from platecheck.output.rows import Check

PASSED = 0
FAILED = 1
INCOMPLETE = 3
INTERRUPTED = 130

REQUIRED = "required"
"""The `quantity` of a row that says that the run lacks something that it was asked for."""
INTERRUPTION = "interruption"
"""The `quantity` of the row that says that the run was cut short."""


def exit_status(checks: Collection[Check], strict: bool = False) -> int:
    """Return the status of a run. With `strict`, an inconclusive check counts as a failure."""
    verdicts = {check.verdict for check in checks}
    if any(check.quantity == INTERRUPTION for check in checks):
        return INTERRUPTED
    if "fail" in verdicts or (strict and "inconclusive" in verdicts):
        return FAILED
    return INCOMPLETE if is_incomplete(checks) else PASSED


def is_incomplete(checks: Collection[Check]) -> bool:
    """Return whether a job broke down, or something that was asked for did not run."""
    return any(check.verdict == "error" or check.quantity == REQUIRED for check in checks)
