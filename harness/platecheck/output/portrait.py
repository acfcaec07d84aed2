"""The pictures of a case's plate: its supports, its deflection, its moments and its modes."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from platecheck.analysis.measurements import Measurements
from platecheck.arrays import Floats
from platecheck.budget import dof_estimate
from platecheck.mesh.kinds import BOUNDARY_KINDS
from platecheck.model.problem import Problem
from platecheck.output.findings import Findings
from platecheck.output.illustrations import LARGEST_PICTURE, caption, has_portrait
from platecheck.output.pictures import Picture
from platecheck.output.pieces import Pieces, pieces_for_a_picture
from platecheck.output.rows import MOMENTS
from platecheck.output.solutions import mode_shapes
from platecheck.planning.setups import Setup

_RANK = 100.0
"""These pictures rank above those of the method, and below those of what went wrong."""
_MOST_MODES = 12
_ENOUGH_DOFS = 50_000
"""More dofs do not show in a picture, and take longer to draw."""
_MOST_CELLS_WITH_EDGES = 600
"""With more cells, the inner edges would be a grey blur."""
_BOUNDARY_KINDS = list(BOUNDARY_KINDS)


class _Field(NamedTuple):
    """A function to draw, with the fields of `Picture` that have these names."""

    title: str
    label: str
    kind: str
    values: Floats


def best_to_portray(setups: Sequence[Setup]) -> set[Setup]:
    """Choose the setup that shows each case's plate best."""
    groups: dict[str, list[Setup]] = defaultdict(list)
    for setup in setups:
        groups[setup.case].append(setup)
    return {max(group, key=_fitness) for group in groups.values()}


def portray(setup: Setup, measurements: Mapping[str, Measurements], findings: Findings) -> None:
    """Offer the plate's pictures, from the reference's solve whose a is nearest to 2."""
    if not measurements or not has_portrait(setup) or len(setup.mesh.cells) > LARGEST_PICTURE:
        return
    rank = _RANK + _fitness(setup) / 100
    findings.offer(_supports(setup, rank))

    backend = "reference" if "reference" in measurements else next(iter(measurements))
    solve = int(np.argmin(_distances_from_usual_a(setup)))
    where = f"{backend}, {caption(setup, solve)}"
    pieces = pieces_for_a_picture(setup.space)
    points = pieces.points + setup.origin
    fields = _fields(setup, measurements[backend], solve, pieces)
    for index, (title, label, kind, values) in enumerate(fields, 1):
        slot = f"{setup.case} plate {index:02}"
        findings.offer(
            Picture(slot, rank, f"{title}: {where}", label, kind, points, pieces.triangles, values)
        )


def _fields(setup: Setup, measured: Measurements, solve: int, pieces: Pieces) -> Iterator[_Field]:
    """Yield the deflection, the moments and the first modes."""
    u_h = measured.solutions[solve]
    if setup.problem.is_loaded and np.isfinite(u_h).all():
        yield _Field("Deflection", "u_h", "signed", pieces.values(u_h))
        moments = pieces.moments(u_h, setup.problem.material)
        for name, values in zip(MOMENTS, moments, strict=True):
            yield _Field(f"Moment {name}", name, "signed", values)
    for kind, number, eigenvalue, shape in mode_shapes(setup, measured, solve):
        if number <= _MOST_MODES:
            value = _eigenvalue_text(setup.problem, kind, eigenvalue)
            title = f"{kind.capitalize()} mode {number}, {value}"
            yield _Field(title, "nodal lines in black", "mode", pieces.values(shape))


def _fitness(setup: Setup) -> float:
    """Return a rank that is highest for a usual penalty, and then for just enough dofs."""
    dofs = dof_estimate(len(setup.mesh.cells), setup.mesh.cell_type, setup.space.degree)
    return -abs(math.log(dofs / _ENOUGH_DOFS)) - 10 * min(_distances_from_usual_a(setup))


def _distances_from_usual_a(setup: Setup) -> list[float]:
    return [abs(math.log((a or 2) / 2)) for a in setup.a]


def _eigenvalue_text(problem: Problem, kind: str, value: float) -> str:
    if kind == "buckling":
        return f"load factor {value:.5g}"
    if value < 0:
        return f"ω² = {value:.5g}"
    omega = math.sqrt(value)
    return f"{omega / (2 * math.pi):.5g} Hz" if problem.material.has_mass else f"ω = {omega:.5g}"


def _supports(setup: Setup, rank: float) -> Picture:
    """Return the sketch of the edges' kinds, the point supports, the point loads and the probes.

    Each element's value is its place in the label's list of names. A marked point is an edge from
    that point to itself.
    """
    mesh, problem = setup.mesh, setup.problem
    marks = {
        "point support": problem.point_supports,
        "point load": [load.at for load in problem.point_loads],
        "probe": problem.probes,
    }
    names = [*(kind.key.replace("_", " ") for kind in _BOUNDARY_KINDS), *marks]
    marked = np.reshape([point for points in marks.values() for point in points], (-1, 2))
    of_marks = [names.index(name) for name, points in marks.items() for _ in points]

    is_shown = mesh.edges.on_boundary | (len(mesh.cells) <= _MOST_CELLS_WITH_EDGES)
    used, ends = np.unique(mesh.edges.vertices[is_shown].ravel(), return_inverse=True)
    points = np.vstack([mesh.vertices[used], marked]) + setup.origin
    edges = np.r_[ends, np.arange(len(used), len(points)).repeat(2)].reshape(-1, 2)
    values = np.r_[mesh.edge_kinds[is_shown], of_marks].astype(float)

    (left, bottom), (right, top) = points.min(axis=0), points.max(axis=0)
    facts = [f"{left:.7g} ≤ x ≤ {right:.7g}", f"{bottom:.7g} ≤ y ≤ {top:.7g}", *_loads(problem)]
    title = f"Supports and loads: {setup.case}, {', '.join(facts)}"
    slot = f"{setup.case} plate 00"
    return Picture(slot, rank, title, ",".join(names), "supports", points, edges, values)


def _loads(problem: Problem) -> Iterator[str]:
    """Describe the distributed load and the point loads, as far as the plate has them."""
    if problem.program.variables:
        yield "load by formula"
    elif f := problem.program.evaluate(["f"]).item():
        yield f"uniform load {f:.7g}"
    forces = [load.force for load in problem.point_loads]
    if len(forces) == 1:
        yield f"force {forces[0]:.7g}"
    elif forces:
        yield f"forces of {sum(forces):.7g} in all"
