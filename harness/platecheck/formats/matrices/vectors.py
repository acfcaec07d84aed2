"""A solution or a load: one value for each node."""

import re
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from platecheck.arrays import Floats
from platecheck.errors import InputError, located
from platecheck.formats.matrices.tables import in_order, is_numbering, read_table
from platecheck.formats.matrices.text_formats import matrix_in_text
from platecheck.formats.matrices.variables import only, real_arrays, variables_in
from platecheck.formats.packed import gunzipped
from platecheck.formats.text import decode, read_bytes

_NEAR = 1e-4  # of the plate's size: coordinates may have five digits
_DECIMAL_COMMA = re.compile(r"(?m)^[ \t\"]*[-+−]?\d+,\d+(?:[eE][-+]?\d+)?[ \t\"]*$")


def read_vector(path: Path, nodes: Floats) -> Floats:
    """(node,), from one column or row, from lines of number and value, or from lines of x, y and value."""
    with located(path):
        data = gunzipped(read_bytes(path))
        if (variables := variables_in(data)) is not None:
            vectors = {
                name: a for name, a in real_arrays(variables).items() if a.size == max(a.shape) > 1
            }
            fitting = {name: a for name, a in vectors.items() if a.size == len(nodes)}
            return only(fitting or vectors, "vector", "solution").ravel()
        table = _table(decode(data))
        if table.shape == (len(nodes) + 1, 1) and re.match(
            rb"0\r?\n", data
        ):  # pandas's name for the column
            table = table[1:]
        if 1 in table.shape:
            return table.ravel()
        if table.shape[1] in (2, 4) and is_numbering(table[:, 0]):
            table = in_order(table[:, 1:], table[:, 0])
        if table.shape[1] == 1:
            return table[:, 0]
        if table.shape[1] == 3 or (table.shape[1] == 4 and np.ptp(table[:, 2]) == 0):
            return table[_rows_at(nodes, table[:, :2]), -1]
        raise InputError(
            f"it has {table.shape[1]} columns. Write the values alone, or the columns x, y and u"
        )


def _table(text: str) -> Floats:
    if text.lstrip()[:14].lower() == "%%matrixmarket":
        stored = matrix_in_text(text)
        return stored.toarray() if hasattr(stored, "toarray") else stored
    if not re.search(
        r"\d\.\d", text
    ):  # in a single column, only this tells a decimal comma from a separator
        text = _DECIMAL_COMMA.sub(lambda number: number[0].replace(",", "."), text)
    return read_table(text, wanted=("x", "y", "u"))[0]


def _rows_at(nodes: Floats, points: Floats) -> slice | np.ndarray:
    """For each node, the line of the file that has its coordinates."""
    reach = _NEAR * np.ptp(nodes, axis=0).max()
    if points.shape == nodes.shape and np.abs(points - nodes).max() <= reach * _NEAR:
        return slice(None)
    distances, rows = KDTree(points).query(nodes)
    if distances.max() > reach or len(np.unique(rows)) < len(rows):
        x, y = nodes[distances.argmax()]
        raise InputError(
            f"its points are not the nodes, each once: the node at ({x:.6g}, {y:.6g}) is the farthest off"
        )
    return rows
