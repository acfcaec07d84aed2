"""Writing VTU files. meshio would do, but compresses at a fifth of the speed, and on one core."""

import zlib
from base64 import b64encode
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from html import escape
from pathlib import Path

import numpy as np

from platecheck.arrays import Floats, Ints
from platecheck.budget import cores

_CELL_TYPES = {2: 3, 3: 5, 4: 9}  # by corners: VTK's line, triangle and quad
_BLOCK = 2**18  # bytes
_START = """<?xml version="1.0"?>
<VTKFile type="UnstructuredGrid" version="0.1" byte_order="LittleEndian" compressor="vtkZLibDataCompressor">
<UnstructuredGrid>
<Piece NumberOfPoints="{}" NumberOfCells="{}">
"""


def write_vtu(
    path: Path,
    points: Floats,
    cells: Ints,
    point_data: Mapping[str, Floats] | None = None,
    cell_data: Mapping[str, np.ndarray] | None = None,
) -> None:
    count, corners = cells.shape
    sections: Mapping[str, Mapping[str, np.ndarray]] = {
        "Points": {"Points": np.column_stack([points, np.zeros(len(points))])},
        "Cells": {
            "connectivity": cells.astype(np.int32).ravel(),
            "offsets": corners * np.arange(1, count + 1, dtype=np.int32),
            "types": np.full(count, _CELL_TYPES[corners], np.uint8),
        },
        "PointData": point_data or {},
        "CellData": cell_data or {},
    }
    with path.open("wb") as file, ThreadPoolExecutor(cores()) as pool:
        file.write(_START.format(len(points), count).encode())
        for tag, arrays in sections.items():
            if arrays:
                elements = (
                    _data_array(name, np.asarray(values), pool) for name, values in arrays.items()
                )
                file.writelines([f"<{tag}>\n".encode(), *elements, f"</{tag}>\n".encode()])
        file.write(b"</Piece>\n</UnstructuredGrid>\n</VTKFile>\n")


def _data_array(name: str, values: np.ndarray, pool: ThreadPoolExecutor) -> bytes:
    """A header with the blocks' number and sizes, and then the compressed blocks, each of the two in base 64."""
    data = values.astype(values.dtype.newbyteorder("<"), copy=False).tobytes()
    blocks = [memoryview(data)[start : start + _BLOCK] for start in range(0, len(data), _BLOCK)]
    packed = list(pool.map(partial(zlib.compress, level=1), blocks))
    header = np.array(
        [len(blocks), _BLOCK, len(blocks[-1]) if blocks else 0, *map(len, packed)], "<u4"
    )
    kind = {"f": "Float", "i": "Int", "u": "UInt"}[values.dtype.kind] + str(8 * values.itemsize)
    components = f' NumberOfComponents="{values.shape[1]}"' if values.ndim > 1 else ""
    start = f'<DataArray type="{kind}" Name="{escape(name)}"{components} format="binary">\n'
    return b"".join(
        [
            start.encode(),
            b64encode(header.tobytes()),
            b64encode(b"".join(packed)),
            b"\n</DataArray>\n",
        ]
    )
