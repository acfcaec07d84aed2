"""The codes that the checks over several levels write into the column `code` of checks.csv.

Causes that they share with the checks of one job, such as `ok`, are in `platecheck.checks.causes`.
"""

from enum import StrEnum, auto


class Cause(StrEnum):
    """The cause of a verdict on a series of refined meshes."""

    # Faults
    RATE_TOO_LOW = auto()
    """The error falls more slowly than the theory promises, in the asymptotic range."""
    ERROR_TOO_LARGE = auto()
    """The error is far larger than that of interpolating the exact solution."""
    LOCKING = auto()
    """The error is far too large, with a penalty that is large enough to lock the solution."""
    PATCH_TEST_FAILED = auto()
    """An exact solution that lies in the space is not reproduced."""

    # Evidence that does not decide
    TOO_FEW_LEVELS = auto()
    """There are too few levels to show a rate, or to show that an eigenvalue settles."""
    MESH_TOO_COARSE = auto()
    """The mesh does not resolve the exact solution, its load, or the effect of the penalty."""
    NOT_SETTLED = auto()
    """A rate or an eigenvalue still changes from level to level."""
    SLOW_INTERPOLANT = auto()
    """The error of interpolating the exact solution falls too slowly as well."""
    ERROR_STILL_SMALL = auto()
    """The rate is low, but the error is still smaller than the theory promises."""
    HIDDEN_BY_ROUND_OFF = auto()
    """Round-off in the solve or in the exact solution's formula can explain what is seen."""
    NEARLY_IN_SPACE = auto()
    """The exact solution lies only nearly in the space, and the remainder can explain the error."""
    INEXACT_QUADRATURE = auto()
    """The form's quadrature on cells that are not parallelograms can explain the error."""
    THIN_CELLS = auto()
    """The penalty on the interpolant's jumps across thin cells can explain the error."""
    WEAK_COERCIVITY = auto()
    """With ν near 1 and a free edge the energy hardly bounds the error, which can explain it."""
