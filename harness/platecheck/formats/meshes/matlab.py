"""Meshes as MATLAB's programs hold them: an array of points, one of cells, and perhaps some of boundary edges."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from platecheck.arrays import Ints
from platecheck.errors import InputError, located
from platecheck.formats.meshes.content import Content, Tags, labelled, sides_of, united, whole

NAMES = (
    ("c4n", "n4e"),
    ("node", "elem"),
    ("p", "t"),
    ("coordinates", "elements"),
    ("nodes", "elements"),
)
"""What the points and the cells are called, in any letter case."""

_EDGE_LISTS = re.compile(r"(?i)n4s\w+|[dn]b|dirichlet|neumann")
_SHAPES = {3: "triangle", 4: "quad", 6: "triangle6", 8: "quad8", 9: "quad9"}


def mesh_names(variables: Mapping[str, Any]) -> list[tuple[str, str]]:
    """The names of the points and the cells of each mesh among the variables, or in one of their structs."""
    pairs = []
    for name in variables:
        owner, dot, own = name.lower().rpartition(".")
        partners = {owner + dot + cells for points, cells in NAMES if points == own}
        pairs += [(name, other) for other in variables if other.lower() in partners]
    # A scalar p or t is a degree or a time.
    return [
        pair
        for pair in pairs
        if all(np.ndim(variables[n]) == 2 and np.size(variables[n]) > 2 for n in pair)
    ]


def mesh_in(variables: Mapping[str, Any]) -> Content:
    """Points are rows or columns, and the cells lie the same way. They count from 1, unless a 0 is among them."""
    pairs = mesh_names(variables)
    if not pairs:
        usual = ", ".join(" and ".join(pair) for pair in NAMES[:3])
        raise InputError(
            f"expected a mesh in the arrays {usual}. It holds: {', '.join(variables)[:200] or 'none'}"
        )
    if len(pairs) > 1:
        raise InputError(
            f"it holds several meshes: {', '.join(' and '.join(pair) for pair in pairs)}. Save only one"
        )
    ((points_name, cells_name),) = pairs
    points, owner = _dense(variables[points_name]), points_name[: points_name.rfind(".") + 1]
    with located(cells_name):
        cells = whole(_dense(variables[cells_name]))
    in_columns = points.shape[1] > 3 or len(points) == 2
    if in_columns:
        points, cells = points.T, cells.T
    if points.shape[1] not in (2, 3) or points.dtype.kind == "c":
        raise InputError(f"{points_name}: expected two or three real coordinates for each point")
    if cells.shape[1] not in _SHAPES and len(cells) == 3:
        cells = cells.T
    elif in_columns and _ends_with_subdomains(cells, len(points)):
        cells = cells[:, :-1]
    if cells.shape[1] not in _SHAPES:
        raise InputError(
            f"{cells_name}: a triangle or quadrilateral cannot have {cells.shape[1]} nodes"
        )

    base = 0 if cells.min() == 0 else 1
    siblings = {
        name.removeprefix(owner): value
        for name, value in variables.items()
        if name.startswith(owner)
    }
    tags = united(_tags(name, value, cells) for name, value in siblings.items())
    tags = {name: edges - base for name, edges in tags.items()}
    return Content(points.astype(float), [(_SHAPES[cells.shape[1]], cells - base)], tags)


def _dense(value: Any) -> np.ndarray:
    if not isinstance(value, np.ndarray | list):
        raise InputError("a mesh's arrays must not be sparse")
    return np.asarray(value)


def _ends_with_subdomains(cells: Ints, point_count: int) -> bool:
    """The PDE Toolbox puts each triangle's subdomain, counted from 1, after its nodes."""
    if cells.shape[1] != 4:
        return cells.shape[1] == 7
    labels = np.unique(cells[:, 3])
    is_whole_without = len(np.unique(cells[:, :3])) == point_count
    return bool(len(labels) == 1 < len(cells) or (is_whole_without and labels[-1] == len(labels)))


def _tags(name: str, value: Any, cells: Ints) -> Tags:
    shape = np.shape(value)
    if len(shape) != 2 or 0 in shape:
        return {}
    with located(name):
        if (
            name == "e" and shape[0] == 7
        ):  # the PDE Toolbox: two points, two parameters, the segment, two subdomains
            return labelled(whole(_dense(value)[:2].T), whole(_dense(value)[4]))
        if (
            name.lower() == "bdflag"
        ):  # iFEM: a label for the side opposite each corner of a triangle
            if shape != cells.shape or shape[1] != 3:
                raise InputError("expected a label for each side of each triangle")
            flags = whole(_dense(value))
            return labelled(np.roll(sides_of(cells), -1, axis=1)[flags != 0], flags[flags != 0])
        if _EDGE_LISTS.fullmatch(name) and 2 in shape:
            edges = whole(_dense(value))
            return {name: edges if shape[1] == 2 else edges.T}
    return {}
