"""An exported matrix and its nodes, as people's programs write them."""

import gzip
import io
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
from scipy import sparse

from platecheck import limits
from platecheck.arrays import EPSILON, Floats
from platecheck.errors import InputError, located
from platecheck.text import decode, read_bytes

_FEWEST_DIGITS = 5


def read_matrix(path: Path) -> sparse.csr_array:
    """Matrix Market, SciPy's or NumPy's .npz, or MATLAB's .mat, told apart by their content."""
    with located(path):
        data = read_bytes(path)
        try:
            with warnings.catch_warnings(action="ignore"):
                matrix = _parse_matrix(gzip.decompress(data) if data[:2] == b"\x1f\x8b" else data)
        except InputError:
            raise
        except Exception as error:  # each reader raises its own kinds
            raise InputError(f"the matrix cannot be read: {str(error)[:200]}") from None
        if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
            raise InputError(f"the matrix has the shape {matrix.shape}, and must be square")
        _admit(matrix.shape[0])
        entries = sparse.coo_array(matrix)
        if (is_bad := ~np.isfinite(entries.data) | (entries.data.imag != 0)).any():
            row, column = entries.row[is_bad][0] + 1, entries.col[is_bad][0] + 1
            raise InputError(f"the entry in row {row}, column {column} is not a finite real number")
        return sparse.csr_array((entries.data.real.astype(float), entries.coords), entries.shape)


def _admit(size: int) -> None:
    if size > 10 * limits.NDOF:
        raise InputError(f"the matrix has {size:,} rows, over the limit of {10 * limits.NDOF:,}")


def _parse_matrix(data: bytes) -> Any:
    if data.startswith(b"PK"):
        arrays = np.load(io.BytesIO(data), allow_pickle=False)
        return (
            sparse.load_npz(io.BytesIO(data)) if "format" in arrays else _only_matrix(dict(arrays))
        )
    if data.startswith(b"MATLAB 7.3"):
        return _only_matrix(_hdf5_variables(data))
    if data.startswith(b"MATLAB"):
        return _only_matrix(scipy.io.loadmat(io.BytesIO(data)))
    text = decode(data).strip()
    if not text.lower().startswith("%%matrixmarket"):
        raise InputError("line 1: expected Matrix Market's header, an .npz or a binary .mat file")
    header, _, body = text.partition("\n")
    if "pattern" in header.lower():
        raise InputError("line 1: a pattern matrix has no values")
    comments = re.match(r"(?:[ \t]*(?:%.*)?\n)*", body)
    assert comments is not None
    if stray := re.compile(r"[,;]").search(body, comments.end()):  # the reader would drop the rest
        line = body.count("\n", 0, stray.start()) + 2
        raise InputError(f"line {line}: unexpected {stray[0]!r}. Decimals are written with a point")
    numbers = body[comments.end() :].replace("D", "E").replace("d", "e")
    if int(numbers.split(maxsplit=3)[2] if "coordinate" in header.lower() else 0) > len(numbers):
        raise InputError("the file is cut short")
    padding = "%\n" * comments[0].count("\n")  # keeps the line numbers in the reader's messages
    return scipy.io.mmread(
        io.BytesIO(f"%%MatrixMarket{header[14:].lower()}\n{padding}{numbers}\n".encode())
    )


def _hdf5_variables(data: bytes) -> dict[str, Any]:
    import h5py

    variables = {}
    with h5py.File(io.BytesIO(data)) as file:
        for name, item in file.items():
            if "MATLAB_sparse" in item.attrs:
                shape = int(item.attrs["MATLAB_sparse"]), len(item["jc"]) - 1
                parts = item["data"][:], item["ir"][:].astype(int), item["jc"][:].astype(int)
                variables[name] = sparse.csc_array(parts, shape)
            elif isinstance(item, h5py.Dataset):
                variables[name] = np.transpose(item[()])
    return variables


def _only_matrix(variables: dict[str, Any]) -> Any:
    shapes = {name: np.shape(value) for name, value in variables.items() if name[:2] != "__"}
    square = [name for name, shape in shapes.items() if len(shape) == 2 and shape[0] == shape[1]]
    square = [name for name in square if shapes[name][0] > 1] or square  # scalars are 1 × 1
    if len(square) != 1:
        raise InputError(
            f"it must hold one square matrix, and holds: {', '.join(square) or 'none'}"
        )
    return variables[square[0]]


def read_nodes(path: Path) -> Floats:
    """(node, 2). Columns are x and y, perhaps with a number before them and z after them."""
    with located(path):
        lines = [
            (n, line.strip()) for n, line in enumerate(decode(read_bytes(path)).split("\n"), 1)
        ]
        lines = [(n, line) for n, line in lines if line.strip(',;\t"')]
        start = next(
            (
                i
                for i, (_, line) in enumerate(lines)
                if re.match(r"""["';,\s]*[-+−]?[.,]?\d""", line)
            ),
            None,
        )
        if start is None:
            raise InputError("it holds no coordinates")
        rows = [(n, line) for n, line in lines[start:] if line[0] not in "#%"]
        separator = _separator([line for _, line in rows])
        header = (
            _fields(lines[start - 1][1].lstrip("#% "), separator, keep_first=True) if start else []
        )

        table: list[list[float]] = []
        for number, line in rows:
            try:
                table.append(
                    [float(f.replace(",", ".").replace("−", "-")) for f in _fields(line, separator)]
                )
            except ValueError:
                raise InputError(f"line {number}: {line[:60]!r} is not a row of numbers") from None
            if len(table[-1]) != len(table[0]) or not np.isfinite(table[-1]).all():
                raise InputError(f"line {number}: expected {len(table[0])} finite numbers")
        return _coordinates(np.array(table), [name.lower() for name in header])


def _separator(lines: list[str]) -> str | None:
    """None is white space. Beside any other separator, a comma is a decimal comma."""
    text = "\n".join(lines[:1000])
    if ";" in text:
        return ";"
    has_spaced_numbers = re.search(r"[\d.\"][ \t]+[-+−\d.\"]", text)
    return "," if "," in text and not has_spaced_numbers else None


def _fields(line: str, separator: str | None, keep_first: bool = False) -> list[str]:
    quoted = re.sub(r'"[^"]*"', lambda match: match[0].replace(",", "."), line)
    fields = [field.strip(" \t\u00a0\"'") for field in quoted.split(separator)]
    return [field for index, field in enumerate(fields) if field or (keep_first and index == 0)]


def _coordinates(table: Floats, header: list[str]) -> Floats:
    if len(header) == table.shape[1] + 1 and not header[0]:
        header = header[1:]
    if len(header) == table.shape[1] and {"x", "y"} <= set(header):
        points = table[:, [header.index("x"), header.index("y")]]
        return points if header[0] in "xyz" and header[0] else _in_order(points, table[:, 0])
    if table.shape[1] > 4 and len(table) == 2:  # a row of x and a row of y
        return table.T
    if table.shape[1] in (3, 4) and _is_numbering(table[:, 0]):
        table = _in_order(table[:, 1:], table[:, 0])
    if table.shape[1] == 2 or (table.shape[1] == 3 and np.ptp(table[:, 2]) == 0):
        return table[:, :2]
    raise InputError(f"it has {table.shape[1]} columns. Name the coordinates x and y in a header")


def _is_numbering(column: Floats) -> bool:
    return column.min() in (0, 1) and np.array_equal(
        np.sort(column) - column.min(), np.arange(len(column))
    )


def _in_order(points: Floats, numbers: Floats) -> Floats:
    return points[numbers.argsort()] if _is_numbering(numbers) else points


def precision(values: Floats) -> float:
    """The relative rounding of numbers that were written with few digits, or as single floats."""
    sample = np.abs(values[values != 0])[:: max(len(values) // 2000, 1)]
    fits = (d for d in range(_FEWEST_DIGITS, 16) if all(float(f"{v:.{d}g}") == v for v in sample))
    digits = next(fits, None)
    with np.errstate(over="ignore"):
        is_single = (sample.astype(np.float32) == sample).all()
    return max(5 * 10.0**-digits if digits else EPSILON, 2.0**-24 if is_single else 0)
