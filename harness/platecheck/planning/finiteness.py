"""Refusing data that are not finite on the mesh, before any backend meets them."""

import numpy as np

from platecheck.arrays import Floats
from platecheck.errors import InputError
from platecheck.fem.samples import cell_samples
from platecheck.mesh import Mesh
from platecheck.model.problem import Problem

_LABELS = {
    "u": "the exact solution",
    "f": "the load",
    **dict.fromkeys(("u_x", "u_y"), "the slope"),
    **dict.fromkeys(("u_xx", "u_xy", "u_yy"), "the bending"),
}
_SUSPECTS = 8  # cells in which to look for a pole
_ZOOMS = 44  # halvings of the search window, down to about the coordinates' last digits
_FIRST_LOOK = 12  # halvings, by which a pole has begun to show


def require_finite_data(mesh: Mesh, problem: Problem, origin: tuple[float, float]) -> None:
    """Probe vertices, edge midpoints and inner points, then look for a pole between them."""

    def refuse(what: str, point: Floats) -> InputError:
        x, y = point + origin
        return InputError(
            f"problem: {what} is not finite at ({x:.9g}, {y:.9g}). Only the centre of `problem.polar` may be singular"
        )

    inside = np.concatenate(
        [samples.position for _, samples, _ in cell_samples(mesh, 1, 4)], axis=2
    )
    points = np.vstack([mesh.vertices, mesh.edge_midpoints, inside.reshape(2, -1).T])
    values = problem.program.evaluate(list(_LABELS), x=points[:, 0], y=points[:, 1])
    is_bad = ~np.isfinite(values)
    suspects = np.flatnonzero(is_bad.any(axis=0))
    is_bad[1:, suspects] &= ~_is_centre(mesh, problem, points[suspects])
    if is_bad.any():
        output, point = np.argwhere(is_bad)[0]
        raise refuse(list(_LABELS.values())[output], points[point])

    peaks = np.abs(values[1, -inside[0].size :]).reshape(inside[0].shape).max(axis=0)
    poles = _poles(
        problem, mesh.corners[np.argsort(-peaks, kind="stable")[:_SUSPECTS]], peaks.max()
    )
    if len(poles := poles[~_is_centre(mesh, problem, poles)]):
        raise refuse("the load", poles[0])


def _is_centre(mesh: Mesh, problem: Problem, points: Floats) -> np.ndarray:
    return np.abs(points - (problem.corner or np.inf)).max(axis=1) <= 1e-9 * mesh.size


def _poles(problem: Problem, corners: Floats, usual: float) -> Floats:
    """(pole, 2). Zoom in on the largest |f| in each cell. A bounded load stops growing; a pole does not."""
    first, second, third, fourth = corners[:, [0, 1, 2, -1], None].swapaxes(
        0, 1
    )  # a triangle is a collapsed square
    window = np.stack(np.meshgrid(*[np.linspace(-0.5, 0.5, 5)] * 2), axis=2).reshape(-1, 2)
    centres, heights = np.full((len(corners), 2), 0.5), np.zeros((_ZOOMS, len(corners)))
    for zoom in range(_ZOOMS):
        unit = (centres[:, None] + window / 2**zoom).clip(0, 1)
        s, t = unit[..., :1], unit[..., 1:]
        points = (1 - t) * (first + s * (second - first)) + t * (fourth + s * (third - fourth))
        sizes = np.abs(problem.program.evaluate(["f"], x=points[..., 0], y=points[..., 1])[0])
        best = np.arange(len(corners)), np.nan_to_num(sizes, posinf=np.inf).argmax(axis=1)
        centres, heights[zoom] = unit[best], sizes[best]
        if zoom == _FIRST_LOOK and (heights[zoom] < 4 * usual).all():
            return np.zeros((0, 2))
    is_growing = heights[-1] > np.maximum(4 * heights[-11], 1000 * usual)
    is_pole = (is_growing | np.isinf(heights).any(axis=0)) & ~(heights[_FIRST_LOOK] < 4 * usual)
    return points[best][is_pole]
