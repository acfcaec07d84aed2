"""The kinds of edge that a case gives to the tags of its mesh."""

from functools import partial

import numpy as np

from platecheck.arrays import Mask
from platecheck.errors import InputError, located
from platecheck.formats.meshes.read import MeshFile
from platecheck.inputs import values
from platecheck.inputs.toml_tables import Table
from platecheck.mesh import EdgeKind, Mesh

NAMED_KINDS = (EdgeKind.SIMPLY_SUPPORTED, EdgeKind.FREE, EdgeKind.GUIDED)
BOUNDARY_KEYS = (
    *(kind.key + end for kind in NAMED_KINDS for end in ("", "_where")),
    "point_supports",
)


def with_supports(boundary: Table, loaded: MeshFile) -> Mesh:
    mesh = loaded.mesh
    for kind, tag in _chosen(boundary, loaded):
        with boundary.at(kind.key), located(f"the tag {tag!r}"):
            mesh = with_one_kind(mesh, kind, loaded.tags[tag])
    return mesh


def with_one_kind(
    mesh: Mesh, kind: EdgeKind, sides: Mask, origin: tuple[float, float] = (0, 0)
) -> Mesh:
    """Give these sides their kind, unless one of them has been given another."""
    if (is_taken := sides & ~np.isin(mesh.side_kinds, (EdgeKind.CLAMPED, kind))).any():
        x, y = mesh.edge_midpoints[mesh.edges.of_cell[is_taken][0]] + origin
        first, second = (
            each.key.replace("_", " ") for each in (EdgeKind(mesh.side_kinds[is_taken][0]), kind)
        )
        raise InputError(f"the edge at ({x:.9g}, {y:.9g}) would be both {first} and {second}")
    return mesh.with_kind(kind, sides)


def stray_notes(boundary: Table, loaded: MeshFile) -> tuple[str, ...]:
    """A support inside the plate is lost, and the user must hear of it."""
    return tuple(
        f"boundary.{kind.key}: the tag {tag!r} is not on the boundary at {count} of its edges, which get no support"
        for kind, tag in _chosen(boundary, loaded)
        if (count := loaded.stray_edges.get(tag))
    )


def _chosen(boundary: Table, loaded: MeshFile) -> list[tuple[EdgeKind, str]]:
    def tag_called(kind: EdgeKind, written: object) -> str:
        """Letter case counts only where the mesh has tags that differ in nothing else."""
        name = str(written).strip()
        alike = (
            [name]
            if name in loaded.tags
            else [tag for tag in loaded.tags if tag.lower() == name.lower()]
        )
        if len(alike) > 1:
            raise InputError(
                f"{name[:60]!r} may be the tag {' or '.join(map(repr, alike))}. Spell it as the mesh does"
            )
        if not alike:
            has = ", ".join(sorted(loaded.tags))[:1000] or f"none; use `{kind.key}_where`"
            raise InputError(f"no boundary edge has the tag {name[:60]!r}. The mesh has: {has}")
        return alike[0]

    def tags(kind: EdgeKind, value: object) -> tuple[str, ...]:
        return () if value == [] else values.several(value, partial(tag_called, kind))

    return [
        (kind, tag)
        for kind in NAMED_KINDS
        for tag in boundary.get(kind.key, partial(tags, kind)) or ()
    ]
