"""Finding the plane of a plate whose points are given in space, and coordinates in that plane."""

import numpy as np

from platecheck.arrays import EPSILON, Floats, Ints
from platecheck.errors import InputError
from platecheck.mesh.validate import LARGEST, is_used

# How far a point may lie off the plane, relative to the plate's size. Text files often keep only
# six digits.
_FLATNESS = 1e-5
# How far z may vary and count as constant however narrow the plate is, relative to its length.
_CONSTANT_Z = 1e-7
_ROUND_OFF = 4 * EPSILON  # relative to the size of a coordinate
_AXES = "xyz"


def plane_points(points: Floats, blocks: list[Ints]) -> tuple[Floats, list[str]]:
    """Return coordinates (point, 2) in the plate's plane, and a note unless they are x and y.

    `blocks` are the cells (cell, node). Points that none of them uses may lie anywhere. The axis
    that is nearest to the plate's normal is dropped. The other two, projected into the plate and
    made orthonormal, are its x and y.
    """
    if points.shape[1] == 2:
        return points, []
    _check_z(points, blocks)
    nodes = np.concatenate([cells.ravel() for cells in blocks])
    used = points[is_used(nodes, len(points))]
    if not (np.abs(used) <= LARGEST).all():  # `valid_mesh` names the cell with the bad x or y
        return points[:, :2], []

    extents = np.ptp(used, axis=0)
    round_off = _ROUND_OFF * np.abs(used).max()
    tolerance = _FLATNESS * extents.max() + round_off
    # z is also held against the plate's width, or a narrow strip on its edge would count as level.
    z_tolerance = (
        _FLATNESS * np.median(extents) + _CONSTANT_Z * extents.max() + _ROUND_OFF * abs(used[0, 2])
    )
    if extents[2] <= min(tolerance, z_tolerance):
        return points[:, :2], []

    offsets = used - used.mean(axis=0)
    is_axis_aligned = extents.min() <= round_off
    if is_axis_aligned:
        normal = np.eye(3)[extents.argmin()]
    else:
        _, _, principal_axes = np.linalg.svd(offsets, full_matrices=False)
        normal = principal_axes[-1]
    if len(used) > 2 and np.abs(offsets @ normal).max() > tolerance:
        cell = _first_cell_off_plane(points, blocks, tolerance)
        raise InputError(
            f"cell {cell} leaves the plane of cell 1: a curved or folded surface is not a plate"
        )

    first, second = _kept_axes(normal)
    x_axis = _orthonormalised(np.eye(3)[first], normal)
    y_axis = _orthonormalised(_orthonormalised(np.eye(3)[second], normal), x_axis)
    note = (
        f"z is not constant, so the plate's x is the file's {_as_formula(x_axis)}, "
        f"and its y is the file's {_as_formula(y_axis)}"
    )
    return points @ np.column_stack([x_axis, y_axis]), [note]


def _check_z(points: Floats, blocks: list[Ints]) -> None:
    """Refuse the first cell with a z that is NaN or huge."""
    is_sound = np.concatenate(
        [(np.abs(points[cells, 2]) <= LARGEST).all(axis=1) for cells in blocks]
    )
    if not is_sound.all():
        raise InputError(f"cell {is_sound.argmin() + 1} has a z that is NaN or beyond {LARGEST:g}")


def _kept_axes(normal: Floats) -> Ints:
    """Return the two axes other than the one nearest to the normal. A tie drops the later axis."""
    closeness = np.abs(normal).round(6)
    dropped = 2 - int(closeness[::-1].argmax())
    return np.delete(np.arange(3), dropped)


def _orthonormalised(vector: Floats, unit: Floats) -> Floats:
    """Remove a vector's component along a unit vector, and scale the rest to length 1."""
    rest = vector - (vector @ unit) * unit
    return rest / np.linalg.norm(rest)


def _as_formula(axis: Floats) -> str:
    """Write the coordinate along a unit vector in the file's coordinates, as in "0.6 y + 0.8 z"."""
    terms = [
        f"{weight:.6g} {name}" for weight, name in zip(axis.round(6), _AXES, strict=True) if weight
    ]
    return " + ".join(terms).replace("+ -", "- ").removeprefix("1 ")


def _first_cell_off_plane(points: Floats, blocks: list[Ints], tolerance: float) -> int:
    """Return the number, counted from 1, of the first cell that leaves the plane of cell 1."""
    origin, second, third = points[blocks[0][0, :3]]
    normal = np.cross(second - origin, third - origin)
    heights = np.concatenate(
        [np.abs((points[cells] - origin) @ normal).max(axis=1) for cells in blocks]
    )
    return int((heights > tolerance * np.linalg.norm(normal)).argmax()) + 1
