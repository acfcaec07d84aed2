"""From points in space to coordinates in the plane of the plate."""

import numpy as np

from platecheck.arrays import EPSILON, Floats, Ints
from platecheck.errors import InputError
from platecheck.mesh.validate import LARGEST, is_used

_FLAT = 1e-5  # of the plate's size; text files often keep only six digits
_AXES = "xyz"


def plane_points(points: Floats, blocks: list[Ints]) -> tuple[Floats, list[str]]:
    """(point, 2), and a note unless they are the file's own x and y. `blocks` are the cells (cell, node).

    The axis that is nearest to the plate's normal is dropped. The other two, projected into the plate, are its x and y.
    """
    if points.shape[1] == 2:
        return points, []
    has_bad_z = np.concatenate(
        [~(np.abs(points[cells, 2]) <= LARGEST).all(axis=1) for cells in blocks]
    )
    if has_bad_z.any():
        raise InputError(f"cell {has_bad_z.argmax() + 1} has a z that is NaN or beyond {LARGEST:g}")
    used = points[is_used(np.concatenate([cells.ravel() for cells in blocks]), len(points))]
    if not (np.abs(used) <= LARGEST).all():  # `valid_mesh` names the cell
        return points[:, :2], []

    extents = np.ptp(used, axis=0)
    slack = _FLAT * extents.max() + 4 * EPSILON * np.abs(used).max()
    if extents[2] <= min(
        slack, _FLAT * np.median(extents) + 1e-7 * extents.max() + 4 * EPSILON * abs(used[0, 2])
    ):
        return points[:, :2], []
    offsets = used - used.mean(axis=0)
    is_level = extents.min() <= 4 * EPSILON * np.abs(used).max()
    normal = (
        np.eye(3)[extents.argmin()]
        if is_level
        else np.linalg.svd(offsets, full_matrices=False)[2][-1]
    )
    if len(used) > 2 and np.abs(offsets @ normal).max() > slack:
        cell = _first_to_leave(points, blocks, slack)
        raise InputError(
            f"cell {cell} leaves the plane of cell 1: a curved or folded surface is not a plate"
        )

    dropped = int(np.abs(normal).round(6)[::-1].argmax())
    kept = np.delete(np.arange(3), 2 - dropped)
    x_axis = _across(np.eye(3)[kept[0]], normal)
    y_axis = _across(_across(np.eye(3)[kept[1]], normal), x_axis)
    names = [_AXES[axis] for axis in kept] if is_level else [_along(x_axis), _along(y_axis)]
    note = f"z is not constant, so the plate's x is the file's {names[0]}, and its y is the file's {names[1]}"
    return points @ np.column_stack([x_axis, y_axis]), [note]


def _across(vector: Floats, unit: Floats) -> Floats:
    rest = vector - (vector @ unit) * unit
    return rest / np.linalg.norm(rest)


def _along(axis: Floats) -> str:
    """As in "0.6 y + 0.8 z"."""
    terms = [
        f"{weight:.6g} {name}" for weight, name in zip(axis.round(6), _AXES, strict=True) if weight
    ]
    return " + ".join(terms).replace("+ -", "- ").removeprefix("1 ")


def _first_to_leave(points: Floats, blocks: list[Ints], slack: float) -> int:
    origin, second, third = points[blocks[0][0, :3]]
    normal = np.cross(second - origin, third - origin)
    heights = np.concatenate(
        [np.abs((points[cells] - origin) @ normal).max(axis=1) for cells in blocks]
    )
    return int((heights > slack * np.linalg.norm(normal)).argmax()) + 1
