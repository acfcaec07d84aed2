"""One line that says what was read, so that users notice when it is not their plate."""

from collections.abc import Iterator

import numpy as np

from platecheck.mesh import EdgeKind, rigid
from platecheck.model.case import Case
from platecheck.model.plate import Material
from platecheck.model.problem import Problem

_MOST_SAMPLES = 1_000_000


def what_was_read(case: Case) -> str:
    mesh, parts = case.mesh, int(rigid.parts(case.mesh).max()) + 1
    lengths = ", ".join(
        f"{length:.6g} {kind.key.replace('_', ' ')}" for kind, length in _lengths(case).items()
    )
    cells = f"{len(mesh.cells):,} {mesh.cell_type.value}{'s' * (len(mesh.cells) > 1)}"
    plate = f"{cells}, area {mesh.areas.sum():.6g}, {parts:,} part{'s' * (parts > 1)}"
    return "; ".join(
        [f"{case.name}: {plate}", f"edge length {lengths}", *_particulars(case.problem)]
    )


def _particulars(problem: Problem) -> Iterator[str]:
    if count := len(problem.point_supports):
        yield f"{count} point support{'s' * (count > 1)}"
    if count := len(problem.point_loads):
        yield f"{count} point load{'s' * (count > 1)} of {sum(load.force for load in problem.point_loads):.6g} in all"
    if (material := problem.material) != Material():
        mass = f", mass {material.mass:.6g} per area" if material.mass else ""
        yield f"D = {material.stiffness:.6g}, ν = {material.poisson:g}{mass}"


def _lengths(case: Case) -> dict[EdgeKind, float]:
    """Of the boundary, by kind. A condition is tried on the midpoints that the edges have at the finest level."""
    mesh, outer = case.mesh, case.mesh.edges.on_boundary
    count = (
        min(2 ** max(case.levels), max(_MOST_SAMPLES // int(outer.sum()), 1))
        if case.edges_where
        else 1
    )
    start, end = mesh.vertices[mesh.edges.vertices[outer].T]
    # (edge, piece)
    x, y = start.T[..., None] + (end - start).T[..., None] * (np.arange(count) + 0.5) / count
    lengths, kinds = (
        np.broadcast_to(own[outer, None], x.shape)
        for own in (mesh.edge_lengths / count, mesh.edge_kinds)
    )
    for kind, condition in case.edges_where.items():
        closeness = 1e-6 * lengths + 1e-15 * (np.abs(x) + np.abs(y))
        kinds = np.where(
            condition.evaluate(["value"], x=x, y=y, closeness=closeness)[0] == 1, kind, kinds
        )
    return {EdgeKind(kind): float(lengths[kinds == kind].sum()) for kind in np.unique(kinds)}
