"""What the harness keeps of a plate's modes."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from platecheck.arrays import Floats
from platecheck.backend.wire import Entries

KINDS = {"vibration": "mass", "buckling": "geometric"}
"""Each with the modal term on its right-hand side."""


class Spectrum(NamedTuple):
    """The lowest modes of one kind for one solve. Arrays start with the axis (mode,).

    There are more than were asked for where that number cuts a cluster, and fewer where no more exist.
    """

    eigenvalues: Floats
    """ω², or the load factor, in rising order"""
    round_off: Floats
    """In each eigenvalue, with what the iteration has left."""
    energy_ratios: Floats
    """A_h over a_pw + c on each mode. It is at least λ₁, and tends to 1 for a mode of the plate."""
    shapes: Floats
    """(mode, dof): in the common basis, with the value 1 where they are largest"""
    ceiling: float = math.nan
    """No other eigenvalue lies below it. NaN if that could not be proved."""
    reversed_factor: float = math.nan
    """The negative load factor nearest to 0, at which the opposite forces buckle the plate."""
    is_definite: bool = True
    """Whether A_h is positive definite."""


Spectra = Mapping[tuple[str, int], Spectrum]
"""By kind and solve."""


def force_signs(forces: Floats) -> set[int]:
    """Of the principal forces, and so of the load factors: 1 for compression, −1 for tension."""
    principal = np.linalg.eigvalsh(forces)
    return {
        int(np.sign(force)) for force in principal if abs(force) > 1e-14 * np.abs(principal).max()
    }


def spectra_to_entries(spectra: Spectra) -> Entries:
    return {
        f"{kind}.{solve}.{name}": value
        for (kind, solve), spectrum in spectra.items()
        for name, value in spectrum._asdict().items()
    }


def spectra_from_entries(entries: Entries) -> Spectra:
    parts: dict[tuple[str, int], Entries] = {}
    for key, value in entries.items():
        if key.partition(".")[0] in KINDS:
            kind, solve, name = key.split(".")
            parts.setdefault((kind, int(solve)), {})[name] = value if value.ndim else value.item()
    return {key: Spectrum(**values) for key, values in parts.items()}
