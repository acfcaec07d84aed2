"""What the harness keeps of a plate's modes of vibration and buckling."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from platecheck.arrays import Floats
from platecheck.backend.wire import Entries

KINDS = {"vibration": "mass", "buckling": "geometric"}
"""The kinds of mode, each with the modal term on the right-hand side of its eigenproblem."""

_NO_FORCE = 1e-14
"""A principal force below this share of the largest is round-off."""


class Spectrum(NamedTuple):
    """The lowest modes of one kind for one solve. Each array starts with the axis (mode,).

    There are more than were asked for where that number cuts a cluster, and fewer where the mesh
    has no more.
    """

    eigenvalues: Floats
    """ω² or the load factor, in rising order."""
    round_off: Floats
    """The round-off in each eigenvalue, with the error that the iteration has left."""
    energy_ratios: Floats
    """A_h over a_pw + c on each mode. It is at least λ₁, and tends to 1 for a mode of the plate."""
    shapes: Floats
    """(mode, dof): the modes in the common basis, with the value 1 where they are largest."""
    ceiling: float = math.nan
    """No other eigenvalue lies below this. It is NaN if that could not be proved."""
    reversed_factor: float = math.nan
    """The negative load factor nearest to 0, at which the opposite forces buckle the plate."""
    is_definite: bool = True
    """Whether A_h is positive definite."""


Spectra = Mapping[tuple[str, int], Spectrum]
"""A result's spectra, by kind and solve."""


def force_signs(forces: Floats) -> set[int]:
    """Return the signs of the principal membrane forces: 1 for compression, −1 for tension.

    They are the signs that the load factors can have.
    """
    principal = np.linalg.eigvalsh(forces)
    is_real = np.abs(principal) > _NO_FORCE * np.abs(principal).max()
    return {int(sign) for sign in np.sign(principal[is_real])}


def spectra_to_entries(spectra: Spectra) -> Entries:
    """Return the spectra in the wire format, under the keys "kind.solve.field"."""
    return {
        f"{kind}.{solve}.{name}": value
        for (kind, solve), spectrum in spectra.items()
        for name, value in spectrum._asdict().items()
    }


def spectra_from_entries(entries: Entries) -> Spectra:
    """Read what `spectra_to_entries` has written, and ignore all other entries."""
    fields: dict[tuple[str, int], Entries] = defaultdict(dict)
    for key, value in entries.items():
        if key.partition(".")[0] in KINDS:
            kind, solve, name = key.split(".")
            fields[kind, int(solve)][name] = value if value.ndim else value.item()
    return {key: Spectrum(**values) for key, values in fields.items()}
