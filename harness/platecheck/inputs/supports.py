"""The table `[boundary]` of a case file, which gives edges their kinds by tags or by conditions."""

from collections.abc import Collection
from functools import partial

import numpy as np

from platecheck.arrays import Floats, Mask
from platecheck.backend import Program
from platecheck.errors import InputError, located
from platecheck.formats.meshes.read import MeshFile
from platecheck.inputs import values
from platecheck.inputs.toml_tables import Table
from platecheck.mesh import EdgeKind, Mesh

NAMED_KINDS = (EdgeKind.SIMPLY_SUPPORTED, EdgeKind.FREE, EdgeKind.GUIDED)
"""The kinds that a case can give. All other boundary edges are clamped."""
BOUNDARY_KEYS = (
    *(kind.key + ending for kind in NAMED_KINDS for ending in ("", "_where")),
    "walls",
    "walls_where",
    "point_supports",
)


def with_supports(boundary: Table, file: MeshFile) -> Mesh:
    """Return the file's mesh, with the kinds that the table gives to its tags."""
    mesh = file.mesh
    for kind, tag in _chosen_tags(boundary, file):
        with boundary.at(kind.key), located(f"the tag {tag!r}"):
            mesh = with_one_kind(mesh, kind, file.tags[tag])
    wall_tags = _wall_tags(boundary, file)
    if wall_tags:
        kinds = mesh.edge_kinds.copy()
        kinds[np.concatenate([file.inner_tags[tag] for tag in wall_tags])] = EdgeKind.WALL
        mesh = mesh.with_edge_kinds(kinds)
    return mesh


def with_one_kind(
    mesh: Mesh, kind: EdgeKind, sides: Mask, origin: tuple[float, float] = (0, 0)
) -> Mesh:
    """Give the boundary sides (cell, side) a kind, and refuse if one has been given another.

    `origin` is where the mesh's (0, 0) lies in the user's coordinates.
    """
    is_taken = sides & ~np.isin(mesh.kinds_by_side, (EdgeKind.CLAMPED, kind))
    if is_taken.any():
        x, y = mesh.edge_midpoints[mesh.edges.of_cell[is_taken][0]] + origin
        earlier = EdgeKind(mesh.kinds_by_side[is_taken][0])
        both = f"{earlier.key} and {kind.key}".replace("_", " ")
        raise InputError(f"the edge at ({x:.9g}, {y:.9g}) would be both {both}")
    return mesh.with_kind(kind, sides)


def condition_values(
    condition: Program, points: Floats, edge_lengths: Floats, tolerance: float = 1e-6
) -> Floats:
    """Evaluate a `…_where` formula at points (…, 2) on edges of these lengths.

    A condition is 1 where it holds and 0 elsewhere. In it, == allows `tolerance` times the
    edge's length, and the rounding of the coordinates.
    """
    x, y = np.moveaxis(points, -1, 0)
    closeness = tolerance * edge_lengths + 1e-15 * (np.abs(x) + np.abs(y))
    return condition.evaluate(["value"], x=x, y=y, closeness=closeness)[0]


def stray_tags(boundary: Table, file: MeshFile) -> list[tuple[EdgeKind, str]]:
    """Return the table's tags that also mark edges off the boundary and the walls, with kinds."""
    on_walls = {tag: len(file.inner_tags[tag]) for tag in _wall_tags(boundary, file)}
    return [
        (kind, tag)
        for kind, tag in _chosen_tags(boundary, file)
        if file.stray_edges.get(tag, 0) > on_walls.get(tag, 0)
    ]


def _chosen_tags(boundary: Table, file: MeshFile) -> list[tuple[EdgeKind, str]]:
    """Return the tags that the table names, as the mesh spells them, each with its kind."""

    def tags(kind: EdgeKind, value: object) -> tuple[str, ...]:
        find = partial(find_tag, file.tags, owner="boundary edge", other_way=f"{kind.key}_where")
        return () if value == [] else values.several(value, find)

    return [
        (kind, tag)
        for kind in NAMED_KINDS
        for tag in boundary.get(kind.key, partial(tags, kind)) or ()
    ]


def _wall_tags(boundary: Table, file: MeshFile) -> tuple[str, ...]:
    find = partial(find_tag, file.inner_tags, owner="inner edge", other_way="walls_where")
    return (
        boundary.get("walls", lambda tags: () if tags == [] else values.several(tags, find)) or ()
    )


def find_tag(tags: Collection[str], written: object, owner: str, other_way: str) -> str:
    """Return the tag that is meant. Letter case counts only if tags differ in nothing else.

    Errors call what has the `tags` the `owner`, and point to the key `other_way` if there are none.
    """
    name = str(written).strip()
    if name in tags:
        return name
    alike = [tag for tag in tags if tag.lower() == name.lower()]
    if len(alike) > 1:
        choices = " or ".join(map(repr, alike))
        raise InputError(f"{name[:60]!r} may be the tag {choices}. Spell it as the mesh does")
    if not alike:
        known = ", ".join(sorted(tags))[:1000] or f"none; use `{other_way}`"
        raise InputError(f"no {owner} has the tag {name[:60]!r}. The mesh has: {known}")
    return alike[0]
