"""The codes that `sigma`, `reproduce` and `selftest` write into the column `code` of checks.csv.

Their other rows have the codes of `platecheck.checks.causes`.
"""

from enum import StrEnum, auto


class Cause(StrEnum):
    """The cause of a verdict that only one command gives."""

    LOCAL_BOUND_TOO_LOW = auto()
    """The cells' lower bound on λ₁ does not reach κ."""
    NOT_AS_PUBLISHED = auto()
    """A value differs from the published one."""
    MISPRINT_CONFIRMED = auto()
    """A value agrees with the correction of a misprinted entry."""
    NO_ERROR_BAR = auto()
    """A value that is to be held against a published limit has no error bar."""
    MODE_NOT_FOUND = auto()
    """A published mode was not computed."""
    FAULT_NOT_CAUGHT = auto()
    """No check of a single backend failed on a planted fault."""
    FALSE_ALARM = auto()
    """A check failed on a faulty worker in which nothing was planted."""
    FAULT_NOT_PLANTED = auto()
    """There is no faulty worker to plant a fault in."""
