"""XDMF 2 and 3. The whole numbers on lines are the tags, whether these stand in the mesh's grid or in their own."""

import re
from xml.etree.ElementTree import Element

import numpy as np

from platecheck.arrays import Floats, Ints
from platecheck.errors import InputError, located
from platecheck.formats.meshes.content import (
    Block,
    Content,
    Tags,
    by_type,
    joined,
    labelled_by_arrays,
    united,
    whole,
)
from platecheck.formats.meshes.source import Source
from platecheck.formats.meshes.xdmf.items import Document
from platecheck.formats.meshes.xml_tree import parse_xml

_SHAPES = {
    **{
        "polyvertex": ("vertex", 1),
        "polyline": ("line", 2),
        "edge": ("line", 3),
        "polygon": ("polygon", 0),
    },
    **dict.fromkeys(("triangle", "tri"), ("triangle", 3)),
    **dict.fromkeys(("quadrilateral", "quad"), ("quad", 4)),
}
_VOLUME = re.compile("tet|hex|wedge|pyramid|polyhedron|3d")
# The codes in a mixed topology. Where the size is 0, it follows the code.
_MIXED = {1: ("vertex", 0), 2: ("line", 0), 3: ("polygon", 0), 4: ("triangle", 3), 5: ("quad", 4)}
_MIXED |= {34: ("line", 3), 35: ("quad", 9), 36: ("triangle", 6), 37: ("quad", 8)}
_MIXED |= {
    6: ("tetra", 4),
    7: ("pyramid", 5),
    8: ("wedge", 6),
    9: ("hexahedron", 8),
    38: ("tetra", 10),
}


def read(source: Source) -> Content:
    document = Document(source)
    return _one_mesh(
        document,
        [grid for own in document.root.iter("Domain") for grid in document.children(own, "Grid")],
    )


def _one_mesh(document: Document, grids: list[Element]) -> Content:
    """The largest grid is the mesh. The others may repeat its cells, or tag its edges."""
    if not grids:
        raise InputError("it has no <Grid>")
    parts = {grid: _grid(document, grid) for grid in grids}
    mesh = max(
        parts.values(),
        key=lambda part: sum(len(cells) for kind, cells in part.blocks if kind != "vertex"),
    )
    tags: list[tuple[str, Tags]] = []
    for grid, part in parts.items():
        if part is not mesh and not (
            np.array_equal(part.points, mesh.points) and _is_within(part.blocks, mesh.blocks)
        ):
            names = ", ".join(own.get("Name", "?") for own in grids[:10])
            raise InputError(f"its grids {names} are different meshes. Save one mesh to a file")
        if part.tags:
            tags.append((grid.get("Name", "grid"), part.tags))
    # The numbers of two grids mean different things.
    named = [{f"{name}:{tag}": edges for tag, edges in own.items()} for name, own in tags]
    mesh.tags = united(named if len(tags) > 1 else [own for _, own in tags])
    return mesh


def _is_within(blocks: list[Block], mesh: list[Block]) -> bool:
    def rows(own: list[Block]) -> set[bytes]:
        return {
            row.tobytes()
            for kind, cells in own
            if kind != "vertex"
            for row in np.sort(cells, axis=1)
        }

    return not rows(blocks) or rows(blocks) <= rows(mesh)


def _grid(document: Document, grid: Element) -> Content:
    kind, members = grid.get("GridType", "Uniform").lower(), document.members(grid)
    if grid.get("CollectionType", "").lower() == "temporal" and members:
        meshed = [
            own
            for own in members
            if any(document.children(own, tag) for tag in ("Topology", "Grid"))
        ]
        content = _grid(document, (meshed or members)[-1])
        content.notes += (
            [f"the last of its {len(members)} time steps was read"] if len(members) > 1 else []
        )
        return content
    if kind in ("collection", "tree"):
        return joined([_grid(document, member) for member in members])
    with located(f"grid {grid.get('Name', '')[:60]}".strip()):
        topology, geometry = (document.children(grid, tag) for tag in ("Topology", "Geometry"))
        if kind != "uniform" or len(topology) != 1 or len(geometry) != 1:
            raise InputError("only a uniform grid with one <Topology> and one <Geometry> is read")
        blocks, edges, owners, count = _topology(document, topology[0])
        labels = _labels(document, grid, count, has_only_lines=not blocks) if len(edges) else {}
        tags = labelled_by_arrays(
            edges, {name: own[owners] for name, own in labels.items()}, _names(grid)
        )
        return Content(_points(document, geometry[0]), blocks, tags)


def _points(document: Document, geometry: Element) -> Floats:
    kind = (geometry.get("GeometryType") or geometry.get("Type") or "XYZ").upper()
    arrays = [
        document.array(item).astype(float) for item in document.children(geometry, "DataItem")
    ]
    if kind in ("XY", "XYZ") and len(arrays) == 1:
        return arrays[0].reshape(-1, len(kind))
    if kind in ("X_Y", "X_Y_Z") and len(arrays) == len(kind.split("_")):
        return np.column_stack(arrays)
    raise InputError(f"a geometry of the type {kind[:30]} in {len(arrays)} arrays is not read")


def _topology(document: Document, topology: Element) -> tuple[list[Block], Ints, Ints, int]:
    """The cells but lines; the lines' edges (edge, 2) with the cell that each is; the number of all cells."""
    name = topology.get("TopologyType") or topology.get("Type") or ""
    stem, _, size = name.lower().partition("_")
    if _VOLUME.match(stem):
        raise InputError(f"this is a volume mesh, not a plate: it has {name[:30]} cells")
    items = document.children(topology, "DataItem")
    if (stem not in _SHAPES and stem != "mixed") or len(items) != 1 or "Order" in topology.attrib:
        raise InputError(
            f"a topology of the type {name[:30]!r} is read only as a plain list of cells"
        )
    values, base = whole(document.array(items[0])), int(topology.get("BaseOffset", 0))
    if stem == "mixed":
        cells = [(shape, nodes - base) for shape, nodes in _mixed_cells(values)]
    else:
        shape, usual = _SHAPES[stem]
        cells = [
            (
                shape,
                values.reshape(-1, int(size or topology.get("NodesPerElement") or usual)) - base,
            )
        ]

    edges, owners, count = [np.zeros((0, 2), int)], [np.zeros(0, int)], 0
    for shape, nodes in cells:
        if shape.endswith("line"):
            steps = nodes.shape[1] - 1 if "polyline" in (shape, stem) else 1
            edges += [nodes[:, step : step + 2] for step in range(steps)]
            owners += [count + np.arange(len(nodes))] * steps
        count += len(nodes)
    blocks = by_type(block for block in cells if not block[0].endswith("line"))
    return blocks, np.vstack(edges), np.concatenate(owners), count


def _mixed_cells(values: Ints) -> list[Block]:
    cells, head = [], 0
    while head < len(values):
        if values[head] not in _MIXED:
            raise InputError(f"XDMF's cell type {values[head]} is not read")
        shape, size = _MIXED[values[head]]
        if not size:
            head += 1
            shape, size = shape.replace("line", "polyline"), int(values[head])
        if size < 1 or head + size >= len(values):
            raise InputError("the list of cells is cut short")
        cells.append((shape, values[None, head + 1 : head + 1 + size]))
        head += 1 + size
    return cells


def _labels(document: Document, grid: Element, count: int, has_only_lines: bool) -> dict[str, Ints]:
    """DOLFINx gives its tags no number type, which makes them floats."""
    labels = {}
    for own in document.children(grid, "Attribute"):
        if own.get("Center") == "Cell" and len(items := document.children(own, "DataItem")) == 1:
            values = document.array(items[0])
            if len(values) == count and (
                values.dtype.kind in "iu" or (has_only_lines and not (values % 1).any())
            ):
                labels[own.get("Name", "")] = whole(values)
    return labels


def _names(grid: Element) -> dict[int, str]:
    """meshio keeps Gmsh's names in a piece of XML of its own."""
    text = grid.findtext("Information", "")
    entries = parse_xml(text).iter("map") if "<map" in text else ()
    return {int(own.text or 0): own.get("key", "") for own in entries if own.get("dim") == "1"}
