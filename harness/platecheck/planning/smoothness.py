"""Refusing an exact solution that is not smooth on the plate.

Across a jump or a kink, Δ²u has a line load that its formula does not show, and at a point it may have a point load.
u then solves another problem than the one that the backends are given, and every sound code would fail.
"""

import math

import numpy as np

from platecheck.arrays import Floats, Ints, Mask
from platecheck.errors import InputError
from platecheck.fem.enclosure import enclose
from platecheck.mesh import Mesh
from platecheck.mesh.refine import refine
from platecheck.mesh.topology import cross
from platecheck.model.problem import Problem
from platecheck.planning.forces import require_matching_forces

_OUTPUTS = {
    "u": "it",
    **dict.fromkeys(("u_x", "u_y"), "its slope"),
    **dict.fromkeys(("u_xx", "u_xy", "u_yy"), "its bending"),
}
_FEWEST_CELLS, _MOST_SEGMENTS, _SUSPECTS = 200, 50_000, 48
_STEPS = np.linspace(-0.5, 0.5, 13)
_NARROWEST = 1e-7  # of the plate: a layer that is thinner than this counts as a jump


def require_smooth_solution(mesh: Mesh, problem: Problem, origin: tuple[float, float]) -> None:
    if not problem.has_exact:
        return
    while len(mesh.cells) < _FEWEST_CELLS:
        mesh = refine(mesh)
    narrowest = _NARROWEST * max(mesh.size, 1e-4 * max(np.abs(origin)))
    # On the boundary only u and its slope are data, and the two banks of a slit may well differ in their bending.
    for segments, names in (
        (_crossings(mesh), list(_OUTPUTS)),
        (_approaches(mesh), ["u", "u_x", "u_y"]),
    ):
        suspects = segments[_may_be_singular(problem, segments, narrowest)]
        if len(suspects) and (found := _break(problem, suspects, names, narrowest)):
            name, point = found
            x, y = np.round(point + origin, -math.ceil(math.log10(10 * narrowest))) + 0.0
            raise InputError(
                f"problem.exact is not smooth at ({x:.9g}, {y:.9g}): {_OUTPUTS[name]} jumps or has a kink there, "
                f"so that it does not solve D Δ²u = f on the plate.{_hint(problem)}"
            )
    require_matching_forces(mesh, problem, origin)


def _hint(problem: Problem) -> str:
    if not any(name == "atan2" for name, *_ in problem.program.steps):
        return ""
    remedy = (
        "Turn it with `problem.polar.branch`"
        if problem.corner
        else "`problem.polar` has an angle that can be turned"
    )
    return f" The branch cut of an angle must lie outside the plate. {remedy}"


def _crossings(mesh: Mesh) -> Floats:
    """(segment, 2, 2): from cell to cell, and from each cell's middle to its corners. Any curve meets some."""
    weights = np.array([0.31, 0.27, 0.23, 0.19])[: mesh.corner_count]  # off every line of symmetry
    middles = weights / weights.sum() @ mesh.corners
    inner = ~mesh.edges.on_boundary
    across, ends = middles[mesh.edges.cells[inner]], mesh.vertices[mesh.edges.vertices[inner]]
    sides = cross((across[:, 1] - across[:, 0])[:, None], ends - across[:, :1])
    starts = np.broadcast_to(middles[:, None], mesh.corners.shape)
    spokes = np.stack([starts, starts + 0.95 * (mesh.corners - starts)], axis=2).reshape(-1, 2, 2)
    # A segment that passes beside its edge may leave the plate.
    segments = np.concatenate(
        [across[sides.prod(axis=1) < 0], spokes[:: 1 + len(spokes) // _MOST_SEGMENTS]]
    )
    return segments[np.random.default_rng(0).permutation(len(segments))[: 2 * _MOST_SEGMENTS]]


def _approaches(mesh: Mesh) -> Floats:
    """(segment, 2, 2): from inside onto each boundary edge, where a branch cut along it would give the wrong bank."""
    outer = mesh.edges.on_boundary
    return np.stack(
        [mesh.corners[mesh.edges.cells[outer, 0]].mean(axis=1), mesh.edge_midpoints[outer]], axis=1
    )


def _may_be_singular(problem: Problem, segments: Floats, margin: float) -> Mask:
    boxes = np.stack([segments.min(axis=1) - margin, segments.max(axis=1) + margin], axis=1)
    return enclose(problem.program, "u", boxes).may_be_singular


def _break(
    problem: Problem, segments: Floats, names: list[str], narrowest: float
) -> tuple[str, Floats] | None:
    """Zoom in on the largest fourth difference, which falls like width⁴ if all is smooth, and like width at a kink."""
    start, span = segments[:, 0], segments[:, 1] - segments[:, 0]

    def sampled(chosen: Ints, middle: Floats, width: Floats) -> Floats:
        """(name, segment, step)"""
        points = (
            start[chosen, None]
            + (middle[:, None] + width[:, None] * _STEPS)[..., None] * span[chosen, None]
        )
        return np.nan_to_num(
            problem.program.evaluate(names, x=points[..., 0], y=points[..., 1]), posinf=0, neginf=0
        )

    everywhere = np.arange(len(segments))
    values = sampled(everywhere, np.full(len(segments), 0.5), np.ones(len(segments)))
    lengths = np.linalg.norm(span, axis=1)
    for index, name in enumerate(names):
        scale = np.abs(values[index]).max()
        chosen = np.argsort(-_roughness(values[index]).max(axis=1), kind="stable")[:_SUSPECTS]
        middle, width = np.full(len(chosen), 0.5), np.ones(len(chosen))
        while (is_wide := width * lengths[chosen] > narrowest).any():
            place = _STEPS[2 + _roughness(sampled(chosen, middle, width)[index]).argmax(axis=1)]
            middle, width = middle + is_wide * width * place, np.where(is_wide, width / 2.5, width)
            middle = middle.clip(width / 2, 1 - width / 2)
        here = _roughness(sampled(chosen, middle, width)[index]).max(axis=1)
        # Round-off is as rough a little way off, and so is a steep layer.
        aside = (middle + np.where(middle < 0.5, step, -step) * width for step in (2, 3, 4))
        noise = np.max(
            [_roughness(sampled(chosen, place, width)[index]).max(axis=1) for place in aside],
            axis=0,
        )
        points = start[chosen] + middle[:, None] * span[chosen]
        is_broken = here > 1000 * noise + 1e-4 * _NARROWEST * scale + 1e-300
        if (is_broken := is_broken & _may_be_singular(problem, points[:, None], narrowest)).any():
            return name, points[is_broken.argmax()]
    return None


def _roughness(values: Floats) -> Floats:
    return np.abs(np.diff(values, 4))
