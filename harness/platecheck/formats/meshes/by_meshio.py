"""The formats that meshio reads for us, such as MED, STL, PLY and SU2."""

import contextlib
import io
import re
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from platecheck.errors import InputError
from platecheck.formats.meshes.content import Content, by_type, labelled, node_set_tags, united
from platecheck.formats.meshes.source import Source

FORMATS = {
    **{
        ".med": "med",
        ".stl": "stl",
        ".ply": "ply",
        ".su2": "su2",
        ".mdpa": "mdpa",
        ".ugrid": "ugrid",
        ".wkt": "wkt",
    },
    **{
        ".post": "permas",
        ".dato": "permas",
        ".cgns": "cgns",
        ".h5m": "h5m",
        ".hmf": "hmf",
        ".f3grid": "flac3d",
    },
}
"""meshio's name for the format of each suffix."""

# A second list of points, a local coordinate system, another file.
_SKIPPED = {
    "su2": r"(?s)NPOIN.*?(NPOIN)",
    "mdpa": r"(?s)Begin Nodes.*?(Begin Nodes)",
    "permas": r"(?ims)(?:\$COOR.*?(?=\$COOR)|(?=\$INCLUDE|\$COOR[^\n]*(?:CYL|SPH|RSYS)))(\$[^\n]*)",
}
_POINT = r"\s*(?:[-+]?[\d.]+\s+){2,3}[-+]?[\d.]+\s*"
_TIN = re.compile(rf"TIN\s*\((?:\s*\(\s*\({_POINT}(?:,{_POINT}){{3}}\)\s*\)\s*,?)*\s*\)")


def read(source: Source, kind: str) -> Content:
    """meshio prints, exits, and raises whatever its parsing happens to run into. What it prints becomes a note."""
    import meshio

    printed = io.StringIO()
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.redirect_stdout(printed),
        contextlib.redirect_stderr(printed),
        warnings.catch_warnings(action="ignore"),
    ):
        copy = Path(folder, source.name)  # unpacked; UGRID's name says how it is encoded
        copy.write_bytes(_as_meshio_needs(source, kind))
        try:
            mesh = meshio.read(str(copy), kind)
        except (Exception, SystemExit) as error:
            cause = (
                _plain(printed.getvalue()).replace(str(copy), source.name)
                or f"{type(error).__name__}: {error}"
            )
            raise InputError(
                f"meshio cannot read this {kind} file ({cause[:200].rstrip(': ')}). "
                "If it is not damaged, export the mesh as Gmsh or VTU"
            ) from None
    content = _content(mesh)
    content.notes += [f"meshio says: {said[:300]}"] if (said := _plain(printed.getvalue())) else []
    if nameless := [tag for tag in content.tags if tag.startswith("G_1D_-")]:
        content.notes.append(
            f"Gmsh has put the curves that enter a group reversed into {', '.join(nameless)} instead"
        )
    return content


def _as_meshio_needs(source: Source, kind: str) -> bytes:
    """Refuse what it would skip in silence, and the unfinished files whose end it would wait for."""
    is_text_stl = (
        kind == "stl" and source.text.lstrip().startswith("solid") and "\0" not in source.text
    )
    if kind not in ("su2", "mdpa", "permas", "wkt") and not is_text_stl:
        if kind == "ply" and b"end_header" not in source.data:
            raise InputError("the file is cut short")
        return source.data
    text = source.text
    starts, ends = (len(re.findall(rf"(?m)^\s*{word} ", text)) for word in ("Begin", "End"))
    is_open = kind == "mdpa" and (
        starts != ends or not re.search(r"End (Elements|Conditions)", text)
    )
    if is_open or (is_text_stl and "endsolid" not in text[-1000:]):
        raise InputError("the file is cut short")
    if kind == "wkt" and not _TIN.fullmatch(text.strip()):
        raise InputError("only a whole TIN with plain decimals is read")
    if skipped := re.search(_SKIPPED.get(kind, "(?!)"), text):
        raise InputError(
            f"{skipped[1].strip()[:40]!r} is not read here. Export the mesh as Gmsh or VTU"
        )
    return text.encode()


def _plain(printed: str) -> str:
    return " ".join(re.sub(r"\x1b\[[\d;]*m", "", printed).split())


def _content(mesh: Any) -> Content:
    """The tags are the lines' first integer data and their sets, and MED's groups of lines or nodes."""
    blocks, tags = [], []
    for index, block in enumerate(mesh.cells):
        if block.type.startswith("polyhedron"):
            raise InputError(f"this is a volume mesh, not a plate: it has {len(block)} polyhedra")
        if not len(cells := np.asarray(block.data)):
            continue
        blocks.append((block.type, cells.astype(int)))
        if not block.type.startswith("line"):
            continue
        arrays = [np.ravel(own[index]) for own in mesh.cell_data.values() if index < len(own)]
        for labels in [own for own in arrays if own.dtype.kind in "iu" and len(own) == len(cells)][
            :1
        ]:
            families = getattr(mesh, "cell_tags", {})
            tags += [labelled(cells, labels)]
            tags += [
                {name: cells[labels == family, :2]}
                for family, names in families.items()
                for name in names
            ]
        for name, members in mesh.cell_sets.items():
            if index < len(members) and members[index] is not None:
                tags.append({name: cells[np.asarray(members[index], int), :2]})

    edge_tags, node_sets = (
        {name: own for name, own in united(tags).items() if len(own)},
        dict[str, list[int]](),
    )
    for family, names in getattr(mesh, "point_tags", {}).items():
        for name in set(names) - set(edge_tags):
            node_sets.setdefault(name, []).extend(
                np.flatnonzero(mesh.point_data.get("point_tags") == family)
            )
    return Content(
        np.asarray(mesh.points, float),
        by_type(blocks),
        edge_tags | node_set_tags(blocks, node_sets),
    )
