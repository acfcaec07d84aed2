"""Reading VTK's XML formats.

An unstructured grid (.vtu) or polygonal data (.vtp) consists of <Piece> elements, each with its own
<Points>, <PointData> and <CellData>. A list of cells has the arrays `connectivity`, with the nodes
of all cells, and `offsets`, with the end of each cell. A grid has one list, <Cells>, which also has
`types`. Polygonal data has a list for each type: <Verts>, <Lines>, <Polys> and <Strips>.

A parallel file (.pvtu, .pvtp) names the files of its pieces. A collection (.pvd, .vtm) names files
with their times, and those of the last time are read.
"""

from xml.etree.ElementTree import Element

import numpy as np

from platecheck.errors import InputError, located
from platecheck.formats.meshes.content import Content, joined, whole
from platecheck.formats.meshes.source import Source
from platecheck.formats.meshes.vtk.arrays import NUMERIC_TYPE, Document
from platecheck.formats.meshes.vtk.cells import DEAL_II_MARK, POLY_DATA, Cells, Data, content_of
from platecheck.formats.meshes.xml_tree import attribute, child

_POLY_TYPES = dict(zip(("Verts", "Lines", "Polys", "Strips"), POLY_DATA.values(), strict=True))
_CELL_LISTS = {"UnstructuredGrid": ("Cells",), "PolyData": tuple(_POLY_TYPES)}


def read(source: Source) -> Content:
    """Read a file in VTK's XML, and the files that it names."""
    return joined(_pieces(source, has_neighbours=False))


def _pieces(source: Source, has_neighbours: bool) -> list[Content]:
    """Read all pieces in or below a file. It `has_neighbours` if other files have pieces too."""
    document = Document(source)
    kind = attribute(document.root, "type")
    if kind in _CELL_LISTS:
        elements = document.root.findall(f"{kind}/Piece")
        has_neighbours = has_neighbours or len(elements) > 1
        pieces = [_piece(document, kind, element, has_neighbours) for element in elements]
        for piece in pieces:
            piece.is_loose = DEAL_II_MARK in source.data[:1024]
        return pieces

    names, notes = _listed_files(document.root, kind)
    pieces = []
    for name in names:
        listed = source.refer(name)
        with located(name):
            pieces += _pieces(listed, has_neighbours or len(names) > 1)
    for piece in pieces:
        piece.notes += notes
    return pieces


def _listed_files(root: Element, kind: str) -> tuple[list[str], list[str]]:
    """Return the names of the files to read for a parallel file or a collection, and notes."""
    if kind in ("PUnstructuredGrid", "PPolyData"):
        return [attribute(piece, "Source") for piece in root.iter("Piece")], []
    if kind not in ("Collection", "vtkMultiBlockDataSet"):
        raise InputError(f"VTK's {kind[:40]} is not read. Save it as an unstructured grid, .vtu")
    entries = [
        (float(data_set.get("timestep") or 0), data_set.get("file"))
        for data_set in root.iter("DataSet")
    ]
    times = {time for time, name in entries if name}
    last_time = max(times, default=0)
    names = list(dict.fromkeys(name for time, name in entries if name and time == last_time))
    notes = [f"the last of its {len(times)} time steps was read"] if len(times) > 1 else []
    return names, notes


def _piece(document: Document, kind: str, piece: Element, has_neighbours: bool) -> Content:
    counts = {name: int(piece.get(f"NumberOf{name}") or 0) for name in _CELL_LISTS[kind]}
    if not any(counts.values()):
        return Content(np.zeros((0, 3)), [])
    points = document.array(child(piece, "Points/DataArray"))
    point_count = int(attribute(piece, "NumberOfPoints"))
    if points.shape not in [(point_count, 2), (point_count, 3)]:
        raise InputError(
            "the points do not match their declared number, or are not in a plane or in space"
        )
    lists = [_cell_list(document, piece, name, count) for name, count in counts.items() if count]
    data = Data(
        points=_numeric_arrays(document, piece, "PointData"),
        cells=_numeric_arrays(document, piece, "CellData"),
        fields=_numeric_arrays(document, document.root, f"{kind}/FieldData"),
    )
    return content_of(points, Cells.concatenated(lists), data, has_neighbours)


def _cell_list(document: Document, piece: Element, list_name: str, count: int) -> Cells:
    """Read one of a piece's lists of cells, which is declared to have `count` of them."""

    def integers(name: str) -> np.ndarray:
        return whole(document.array(child(piece, f"{list_name}/*[@Name='{name}']")))

    nodes = integers("connectivity")
    ends = integers("offsets")
    if len(ends) != count:
        raise InputError(f"it declares {count:,} cells, and holds {len(ends):,}")
    common_type = _POLY_TYPES.get(list_name)
    types = np.full(count, common_type) if common_type else integers("types").ravel()
    return Cells(types, np.diff(ends.ravel(), prepend=0), nodes.ravel())


def _numeric_arrays(document: Document, parent: Element, path: str) -> dict[str, np.ndarray]:
    """Decode the arrays of numbers in the element at `path` below `parent`, by name."""
    return {
        element.get("Name", ""): document.array(element)
        for element in parent.iterfind(f"{path}/DataArray")
        if NUMERIC_TYPE.fullmatch(element.get("type", ""))
    }
