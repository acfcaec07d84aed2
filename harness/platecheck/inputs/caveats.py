"""The ways in which a valid case may describe another plate than the user has in mind.

All checks pass on such a case, and its error bars are small and right for the plate that was
solved. So the reports must say which plate that is.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from platecheck.arrays import Mask, coordinates
from platecheck.formats.meshes.read import MeshFile
from platecheck.inputs.arcs import point_on_arc, point_on_rounded_surface
from platecheck.inputs.curving import keeps_parabolas
from platecheck.inputs.outline import Boundary, Outline, searched_mesh
from platecheck.inputs.regions import cut_cell
from platecheck.inputs.walls import InnerLine, inner_lines, inner_planes
from platecheck.mesh import EdgeKind, Mesh
from platecheck.mesh.curves import NO_CURVE
from platecheck.model.case import Case, Caveat, Concern, Scope
from platecheck.model.plate import MembraneForces, force_matrix

_NEGLIGIBLE_TRACTION = 1e-3
"""Relative to the largest entry of N. Rounded coordinates tilt an edge that is meant along N."""
_LOCUS = {2: "line", 3: "plane"}
"""What an equation such as x == 1 describes, by the dimension."""


def with_caveats(
    case: Case, boundary: Boundary, file: MeshFile, stray_tags: Sequence[tuple[EdgeKind, str]]
) -> Case:
    """Return the case with its caveats.

    `file` is what its mesh was read from, and `stray_tags` are the tags with inner edges to
    which it gives a kind. A support that is left out also becomes a note, which every command
    shows.
    """
    outline = boundary if isinstance(boundary, Outline) else None
    lines = inner_lines(case, outline) if outline else inner_planes(case)
    lost_supports = [
        *(_on_stray_tag(case, kind, tag, file.stray_edges[tag]) for kind, tag in stray_tags),
        *(_on_wall(case, boundary, line) for line in lines if not line.continues_boundary),
    ]
    notes = [
        *(caveat.note(case.name) for caveat in lost_supports),
        *(_on_continued_edge(case, boundary, line) for line in lines if line.continues_boundary),
    ]
    caveats = (
        *lost_supports,
        *(_on_curves(case, outline, file) if outline else _on_surfaces(case, boundary)),
        *_on_regions(case, boundary),
        *(_on_equilibrium(case, outline) if outline else ()),
        *_on_edge_moment(case, boundary),
    )
    return replace(case, notes=(*case.notes, *notes), caveats=caveats)


def has_edge_moment(case: Case, boundary: Boundary) -> bool:
    """Return whether the key `moment` puts a moment on an edge of the plate."""
    if case.problem.has_exact:
        return False
    points = boundary.midpoints[np.isin(boundary.kinds, (EdgeKind.SIMPLY_SUPPORTED, EdgeKind.FREE))]
    program = case.problem.program
    name = "moment" if "moment" in program.outputs else "u_xx"
    return bool(len(points) and program.evaluate([name], **coordinates(points.T)).any())


def _on_stray_tag(case: Case, kind: EdgeKind, tag: str, count: int) -> Caveat:
    found = f"the tag {tag!r} is not on the boundary at {count} of its {case.mesh.edge_name}s"
    return _lost_support(case, f"boundary.{kind.key}: {found}")


def _on_wall(case: Case, boundary: Boundary, line: InnerLine) -> Caveat:
    place = boundary.place(line.point)
    found = f"it also holds along {_LOCUS[case.mesh.dimension]}s inside the plate, as at {place}"
    return _lost_support(case, f"boundary.{line.kind.key}_where: {found}")


def _lost_support(case: Case, found: str) -> Caveat:
    remedies = {
        2: "`boundary.walls` and `walls_where` support inner edges",
        3: "In three dimensions, only `point_supports` can lie inside",
    }
    return Caveat(
        "A support inside the plate was left out.",
        f"{found}, which get no support. The plate is solved as continuous across them. "
        + remedies[case.mesh.dimension],
        concern=Concern.LOST_SUPPORT,
    )


def _on_continued_edge(case: Case, boundary: Boundary, line: InnerLine) -> str:
    return (
        f"{case.name}: boundary.{line.kind.key}_where acts on the boundary alone, "
        f"and not where its {_LOCUS[case.mesh.dimension]} runs on into the plate, "
        f"as at {boundary.place(line.point)}"
    )


def _on_curves(case: Case, outline: Outline, file: MeshFile) -> Iterator[Caveat]:
    """Yield a caveat if the polygon stands for a curve, which refinement does not approach.

    At a corner between two simply supported edges, u = 0 on both forces ∇u = 0. As the corners
    grow denser, the solutions tend to that of u = Δu = 0, which is not the curved plate's
    unless ν = 1. This is Babuška's paradox.
    """
    # An exact solution brings the boundary data that make it the solution on any polygon.
    if case.problem.has_exact and not case.problem.modes:
        return
    scope = Scope.MODES if case.problem.has_exact else Scope.ALL
    is_straight = np.broadcast_to(_is_straight(case.mesh)[outline.edges, None], outline.kinds.shape)
    is_supported = is_straight & (outline.kinds == EdgeKind.SIMPLY_SUPPORTED)
    remedy = 'State the curve, as in `mesh.curves = ["x^2 + y^2 - 1"]`, and every level follows it'
    paradox = (
        "By Babuška's paradox, a simply supported polygon does not tend to the curved plate, "
        "however many sides it has: a disc's deflection is 26 % too small for ν = 0.3. "
        f"The values and their error bars are the polygon's. {remedy}"
    )
    polygon_only = (
        "Refinement keeps the straight edges, so an error bar covers the polygon and not the "
        f"curve. {remedy}"
    )
    paradox_gist = "A simply supported polygon does not act like a curve (Babuška's paradox)."
    polygon_gist = "The values are the polygon's, and not the curved plate's."

    supported_curve = _find_curve(outline, file, is_supported)
    any_curve = supported_curve or _find_curve(outline, file, is_straight)
    if supported_curve:
        yield Caveat(paradox_gist, f"the simply supported {supported_curve}. {paradox}", scope)
    elif any_curve:
        yield Caveat(polygon_gist, f"the {any_curve}. {polygon_only}", scope)
    elif file.may_be_curved and not case.mesh.curved:
        found = "the mesh file may curve its edges, and only their ends are used"
        consequence = paradox if is_supported.any() else polygon_only
        text = f"{found}. If they are straight, ignore this. {consequence}"
        yield Caveat("The mesh file may have curved edges, which were made straight.", text, scope)

    parabolas = np.flatnonzero(keeps_parabolas(case.mesh))
    if len(parabolas):
        near = outline.place(case.mesh.edge_midpoints[parabolas[0]])
        yield Caveat(
            "The values are those of the mesh file's parabolas.",
            f"{len(parabolas):,} edges, as near {near}, keep the parabolas of the file's "
            "second-order cells on every level. So an error bar covers that plate, which may have "
            f"small kinks. {remedy}",
            scope,
        )


def _is_straight(mesh: Mesh) -> Mask:
    """Return the edges (edge,) that stay straight on every level."""
    if mesh.curved is None:
        return np.ones(len(mesh.edges), bool)
    return (mesh.edges.from_sides(mesh.curved.followed) == NO_CURVE) & ~keeps_parabolas(mesh)


def _on_surfaces(case: Case, boundary: Boundary) -> Iterator[Caveat]:
    """Yield a caveat if a polyhedron stands for a curved body."""
    point = point_on_rounded_surface(case.mesh)
    if point is not None and (case.problem.modes or not case.problem.has_exact):
        yield Caveat(
            "The values are the polyhedron's, and not the curved body's.",
            f"the faces near {boundary.place(point)} seem to stand for a curved surface. Only "
            "plane meshes can be curved, so an error bar covers the polyhedron. If these faces are "
            "simply supported, no number of them tends to the curved body (Babuška's paradox)",
            Scope.MODES if case.problem.has_exact else Scope.ALL,
        )


def _find_curve(outline: Outline, file: MeshFile, is_eligible: Mask) -> str:
    """Return the words for a curve among the eligible pieces of the boundary, or "" if none is."""
    if file.curved_sides is not None:
        is_curved = file.mesh.edges.from_sides(file.curved_sides)[outline.edges]
        points = outline.midpoints[is_curved[:, None] & is_eligible]
        if len(points):
            near = outline.place(points[0])
            return (
                f"edge near {near} is curved in the mesh file, and `mesh.curved` makes it straight"
            )
    vertex = point_on_arc(outline, is_eligible)
    if vertex is None:
        return ""
    return f"edges near {outline.place(vertex)} seem to stand for a curve"


def _on_regions(case: Case, boundary: Boundary) -> Iterator[Caveat]:
    """Yield a caveat if a region's border crosses cells, which makes steps of it."""
    centre = cut_cell(case, searched_mesh(case)) if case.regions_where else None
    if centre is not None:
        yield Caveat(
            "The border of a region does not follow the mesh's edges.",
            f"plate.regions: a border runs through the cell at {boundary.place(centre)}. Each cell "
            "belongs wholly to the region of its centre, so the values and any error bars are "
            "those of a plate with another border. Put edges along it",
        )


def _on_equilibrium(case: Case, outline: Outline) -> Iterator[Caveat]:
    """Yield a caveat for each uniform N that needs a traction N n where none is likely.

    Supports can exert it on the outer edges. A free outer edge may be loaded, as the end of a
    column is. The edge of a hole hardly ever is.
    """
    problem = case.problem
    if problem.modes.buckling:
        yield from _on_traction(outline, problem.modes.compression, "compression", Scope.BUCKLING)
    if any(problem.tension) and (problem.modes or not problem.has_exact):
        scope = Scope.MODES if problem.has_exact else Scope.ALL
        yield from _on_traction(outline, problem.tension, "tension", scope)


def _on_traction(
    outline: Outline, forces: MembraneForces, name: str, scope: Scope
) -> Iterator[Caveat]:
    membrane_force = force_matrix(forces)
    normals = outline.vectors[:, ::-1] * [1, -1] / outline.lengths[:, None]
    tractions = np.hypot(*(normals @ membrane_force).T)
    is_loaded = tractions > _NEGLIGIBLE_TRACTION * np.abs(membrane_force).max()

    def largest_among(pieces: Mask) -> str:
        edge = np.where(pieces.any(axis=1), tractions, 0).argmax()
        points = outline.midpoints[edge, pieces[edge]]
        return f"|N n| = {tractions[edge]:.3g} near {outline.place(points[len(points) // 2])}"

    results = "buckling factors" if scope is Scope.BUCKLING else "values"
    on_hole = np.broadcast_to((is_loaded & outline.on_hole)[:, None], outline.kinds.shape)
    on_free_edge = is_loaded[:, None] & (outline.kinds == EdgeKind.FREE)
    if on_hole.any():
        yield Caveat(
            f"The uniform {name} is not in equilibrium at a hole.",
            f"the uniform {name} N is not in equilibrium, since N n ≠ 0 on the edge of a hole "
            f"({largest_among(on_hole)}). The membrane forces of a real plate flow round the "
            f"hole, and its {results} can be far larger or smaller than these, which hold "
            "only if the hole's edge is loaded with N n too",
            scope,
        )
    elif on_free_edge.any():
        yield Caveat(
            f"The {results} assume that a free edge is loaded in its plane.",
            f"the uniform {name} N has N n ≠ 0 on a free edge ({largest_among(on_free_edge)})"
            f". The {results} are right if that edge really carries this traction, in a "
            "fixed direction, as the end of Euler's column does. If the edge is unloaded, N is not "
            "in equilibrium, and they are not this plate's",
            scope,
        )


def _on_edge_moment(case: Case, boundary: Boundary) -> Iterator[Caveat]:
    if has_edge_moment(case, boundary):
        yield Caveat(
            "The edge moment that is given and the moments that are reported differ in sign.",
            "problem.moment is M_nn, and the moments that are reported are m = −M. So moment = +1 "
            "on an edge x = const is reported as m_xx = −1. To prescribe m_nn, negate the formula",
            Scope.MOMENTS,
        )
