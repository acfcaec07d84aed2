"""What the cell term of a measured form is, as a material."""

import math
from typing import NamedTuple

import numpy as np

from platecheck.arrays import Floats, Mask
from platecheck.examine.measured.system import TOLERANCE, MeasuredSystem, differs, equals


class Materials(NamedTuple):
    """The material of each field at each facet. All arrays are (facet, field)."""

    stiffness: Floats
    """The D of an isotropic material, and else the stiffness along the first axis."""
    poisson: Floats
    """The ν of an isotropic material. It is NaN for any other, and in one dimension."""
    twist_factor: Floats
    """The factor on u_xy v_xy, for a material that would be isotropic if it were 1. Else NaN."""
    is_definite: Mask
    """Whether every Hessian has a positive energy."""


def materials_of(system: MeasuredSystem) -> Materials:
    """Compare the moments with those of an isotropic plate."""
    dimension = system.dimension
    bending = np.nan_to_num(system.facets.bending, posinf=0, neginf=0)
    stiffness = bending[:, :, 0, 0]
    symmetric = (bending + bending.swapaxes(2, 3)) / 2
    eigenvalues = np.linalg.eigvalsh(symmetric)
    is_definite = eigenvalues[:, :, 0] > 1e-4 * TOLERANCE * eigenvalues[:, :, -1]
    if dimension == 1:
        unknown = np.full(stiffness.shape, np.nan)
        return Materials(stiffness, unknown, unknown, is_definite)

    with np.errstate(all="ignore"):
        relative = bending / stiffness[:, :, None, None]
        poisson = relative[:, :, 0, 1]
        twist = relative[:, :, -1, -1]
        is_diagonal_entry = np.arange(bending.shape[2]) < dimension
        diagonal = np.where(is_diagonal_entry, 1 - poisson[:, :, None], twist[:, :, None])
        cubic = poisson[:, :, None, None] * np.outer(is_diagonal_entry, is_diagonal_entry)
        cubic += diagonal[:, :, :, None] * np.eye(len(is_diagonal_entry))
        is_cubic = equals(relative, cubic).all(axis=(2, 3))
        is_isotropic = is_cubic & equals(twist, 1 - poisson)
        twist_factor = np.where(is_cubic & differs(poisson, 1), twist / (1 - poisson), np.nan)
    return Materials(stiffness, np.where(is_isotropic, poisson, np.nan), twist_factor, is_definite)


def has_jump(system: MeasuredSystem) -> Mask:
    """Return (facet, field): the inner facets across which the stiffness jumps."""
    first, second = np.moveaxis(system.facets.stiffness, 2, 0)
    return ~system.on_boundary & (np.abs(first - second) > TOLERANCE * np.abs(first))


def variation_over_cell(system: MeasuredSystem, materials: Materials) -> Floats:
    """Return (facet, field): the share by which a smooth material of this range varies over a cell.

    It allows for a material that changes four times as fast as one that is monotonic.
    """
    sizes = np.where(system.is_stiff, np.abs(materials.stiffness), np.nan)
    ranges = np.log(np.fmax.reduce(sizes) / np.fmin.reduce(sizes))
    return 4 * np.outer(system.facets.heights / system.size, ranges)


def common_value(values: Floats) -> float:
    """Return the value that all of these have, to 9 digits, or else NaN."""
    if not values.size or not np.ptp(values) <= TOLERANCE * max(np.abs(values).max(), 1e-9):
        return math.nan
    return float(f"{np.median(values):.9g}")
