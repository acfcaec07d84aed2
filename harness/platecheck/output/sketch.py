"""The sketch of a plate: its edges' kinds, its walls, its regions, its loads and its probes."""

from collections.abc import Iterator

import numpy as np

from platecheck.arrays import Floats, Ints
from platecheck.mesh import EdgeKind, Mesh
from platecheck.mesh.kinds import BOUNDARY_KINDS
from platecheck.model.problem import Problem
from platecheck.output.pictures import Picture
from platecheck.planning.setups import Setup

_MOST_CELLS_WITH_EDGES = 600
"""With more cells, the inner edges would be a grey blur."""
_MOST_REGIONS = 6
"""The page has this many tints. The last stands for all further regions too."""


def supports_picture(setup: Setup, rank: float) -> Picture:
    """Return the sketch, in which each edge's value is its place in the label's list of names.

    A marked point is an edge from that point to itself. A region is the edges round it, which have
    it on their left. Inner edges that are only shown have the value −1.
    """
    mesh, problem = setup.mesh, setup.problem
    marks = {
        "point support": [(point, point) for point in problem.point_supports],
        "point load": [(load.at, load.at) for load in problem.point_loads],
        "probe": [(point, point) for point in problem.probes],
        "line load": [(load.start, load.end) for load in problem.line_loads],
    }

    def edges_of(kind: EdgeKind) -> Floats:
        return mesh.vertices[mesh.edges.vertices[mesh.edge_kinds == kind]]

    # Each layer is (edge, end, axis).
    layers = {kind.key.replace("_", " "): edges_of(kind) for kind in BOUNDARY_KINDS}
    layers["wall"] = edges_of(EdgeKind.WALL)
    layers |= {name: np.reshape(ends, (-1, 2, 2)) for name, ends in marks.items()}
    layers |= {name: mesh.vertices[edges] for name, edges in _region_outlines(mesh)}
    shows_mesh = len(mesh.cells) <= _MOST_CELLS_WITH_EDGES
    drawn = [edges_of(EdgeKind.INTERIOR) if shows_mesh else np.zeros((0, 2, 2)), *layers.values()]
    values = np.repeat(np.arange(-1.0, len(layers)), [len(layer) for layer in drawn])
    points, ends = np.unique(np.vstack(drawn).reshape(-1, 2), axis=0, return_inverse=True)
    points = points + setup.origin

    (left, bottom), (right, top) = points.min(axis=0), points.max(axis=0)
    facts = [f"{left:.7g} ≤ x ≤ {right:.7g}", f"{bottom:.7g} ≤ y ≤ {top:.7g}", *_facts(problem)]
    title = f"Supports and loads: {setup.case}, {', '.join(facts)}"
    slot = f"{setup.case} plate 00"
    label = ",".join(layers)
    return Picture(slot, rank, title, label, "supports", points, ends.reshape(-1, 2), values)


def _region_outlines(mesh: Mesh) -> Iterator[tuple[str, Ints]]:
    """Yield each region's name, and the vertices (edge, 2) of the edges round it."""
    if mesh.regions is None:
        return
    of_sides = mesh.regions[mesh.edges.cells]  # (edge, side)
    is_border = of_sides[:, 0] != of_sides[:, 1]
    is_outer = is_border | mesh.edges.on_boundary
    edges = np.vstack([mesh.edges.vertices[is_outer], mesh.edges.vertices[is_border, ::-1]])
    on_left = np.r_[of_sides[is_outer, 0], of_sides[is_border, 1]]
    highest = int(mesh.regions.max())
    for region in range(1, min(highest, _MOST_REGIONS) + 1):
        if region == _MOST_REGIONS < highest:
            yield f"regions {region} to {highest}", edges[on_left >= region]
        else:
            yield f"region {region}", edges[on_left == region]


def _facts(problem: Problem) -> Iterator[str]:
    """Describe the loads, the tension and the foundation, as far as the plate has them."""
    if problem.program.variables:
        yield "load by formula"
    elif f := problem.program.evaluate(["f"]).item():
        yield f"uniform load {f:.7g}"
    forces = [load.force for load in problem.point_loads]
    if len(forces) == 1:
        yield f"force {forces[0]:.7g}"
    elif forces:
        yield f"forces of {sum(forces):.7g} in all"
    if problem.line_loads:
        lines = "line load" if len(problem.line_loads) == 1 else "line loads"
        yield f"{lines} of {sum(load.total for load in problem.line_loads):.7g} in all"
    if any(problem.tension):
        yield "tension N_xx = {:.7g}, N_yy = {:.7g}, N_xy = {:.7g}".format(*problem.tension)
    if problem.material.has_foundation:
        yield "on a foundation"
