"""Refusing data that are not finite on the mesh, before any backend meets them."""

import numpy as np

from platecheck.arrays import Floats, Mask
from platecheck.errors import InputError
from platecheck.fem.samples import cell_samples
from platecheck.mesh import Mesh
from platecheck.model.plate import Point
from platecheck.model.problem import Problem
from platecheck.planning.points import place

_LABELS = {
    "u": "the exact solution",
    "f": "the load",
    **dict.fromkeys(("u_x", "u_y"), "the slope"),
    **dict.fromkeys(("u_xx", "u_xy", "u_yy"), "the bending"),
    "moment": "the moment",
}
"""What messages call each output of the problem's program. u itself comes first."""
_SUSPECT_CELLS = 8
"""The number of cells, those with the largest |f|, in which to look for a pole."""
_HALVINGS = 44
"""How often the search window is halved, which takes it to about the coordinates' last digits."""
_EARLY_HALVINGS = 12
"""The number of halvings by which a pole has begun to show."""


def require_finite_data(mesh: Mesh, problem: Problem, origin: Point) -> None:
    """Evaluate the data at vertices, edge midpoints and inner points, and look for a pole between.

    At the centre of the polar coordinates, only u itself must be finite.
    """

    def refusal(what: str, point: Floats) -> InputError:
        return InputError(
            f"problem: {what} is not finite at {place(point, origin)}. "
            "Only the centre of `problem.polar` may be singular"
        )

    batches = [samples.position for _, samples, _ in cell_samples(mesh, 1, 4)]
    inner = np.concatenate(batches, axis=2)  # (axis, point, cell)
    points = np.vstack([mesh.vertices, mesh.edge_midpoints, inner.reshape(2, -1).T])
    labels = {name: label for name, label in _LABELS.items() if name in problem.program.outputs}
    values = problem.program.evaluate(list(labels), x=points[:, 0], y=points[:, 1])
    is_bad = ~np.isfinite(values)  # (output, point)
    bad_points = np.flatnonzero(is_bad.any(axis=0))
    is_bad[1:, bad_points] &= ~_is_centre(mesh, problem, points[bad_points])
    if is_bad.any():
        output, point = np.argwhere(is_bad)[0]
        raise refusal(list(labels.values())[output], points[point])

    inner_loads = values[list(labels).index("f"), -inner[0].size :].reshape(inner[0].shape)
    peaks = np.abs(inner_loads).max(axis=0)
    suspects = np.argsort(-peaks, kind="stable")[:_SUSPECT_CELLS]
    poles = _poles(problem, mesh.corners[suspects], peaks.max())
    poles = poles[~_is_centre(mesh, problem, poles)]
    if len(poles):
        raise refusal("the load", poles[0])


def _is_centre(mesh: Mesh, problem: Problem, points: Floats) -> Mask:
    return np.abs(points - (problem.corner or np.inf)).max(axis=1) <= 1e-9 * mesh.size


def _poles(problem: Problem, corners: Floats, sampled_peak: float) -> Floats:
    """Return the poles of f, as (pole, 2), in the cells with these corners (cell, corner, 2).

    A window of 5 × 5 points closes in on the largest |f| of each cell. A bounded load stops
    growing as it does, and a pole does not. `sampled_peak` is the largest |f| seen before.
    """
    # A triangle is treated as a square with two corners in one place.
    first, second, third, fourth = corners[:, [0, 1, 2, -1], None].swapaxes(0, 1)
    window = np.stack(np.meshgrid(*[np.linspace(-0.5, 0.5, 5)] * 2), axis=2).reshape(-1, 2)
    centres = np.full((len(corners), 2), 0.5)
    peaks = np.zeros((_HALVINGS, len(corners)))
    for halving in range(_HALVINGS):
        on_unit_square = (centres[:, None] + window / 2**halving).clip(0, 1)
        s, t = np.split(on_unit_square, 2, axis=2)
        points = (1 - t) * (first + s * (second - first)) + t * (fourth + s * (third - fourth))
        sizes = np.abs(problem.program.evaluate(["f"], x=points[..., 0], y=points[..., 1])[0])
        largest = np.arange(len(corners)), np.nan_to_num(sizes, posinf=np.inf).argmax(axis=1)
        centres = on_unit_square[largest]
        peaks[halving] = sizes[largest]
        if halving == _EARLY_HALVINGS and (peaks[halving] < 4 * sampled_peak).all():
            return np.zeros((0, 2))
    stayed_small = peaks[_EARLY_HALVINGS] < 4 * sampled_peak
    still_grows = peaks[-1] > np.maximum(4 * peaks[-11], 1000 * sampled_peak)
    is_pole = (still_grows | np.isinf(peaks).any(axis=0)) & ~stayed_small
    return points[largest][is_pole]
