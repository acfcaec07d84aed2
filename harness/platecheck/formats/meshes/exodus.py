"""Exodus II, as Cubit writes it. Side sets and node sets are the tags, by number and by name."""

import io
import itertools
import re
from typing import Any

import numpy as np

from platecheck.errors import InputError
from platecheck.formats.meshes.content import CORNER_COUNTS, Content, by_type, node_set_tags, united
from platecheck.formats.meshes.source import Source
from platecheck.formats.packed import hdf5_array

_SHAPES = {
    "TRI": "triangle",
    "QUAD": "quad",
    "SHELL": "quad",
    "SPHERE|CIRCLE": "vertex",
    "BEAM|BAR|TRUSS|EDGE": "line",
}
_SHAPES |= {"TET": "tetra", "HEX": "hexahedron", "WEDGE": "wedge", "PYRAMID": "pyramid"}
_WANTED = re.compile(r"coord[xyz]?|connect\d+|(elem|side)_ss\d+|node_ns\d+|[sn]s_(names|prop1)")


def read(source: Source) -> Content:
    arrays, types = _variables(source.data)
    axes = (
        arrays["coord"]
        if "coord" in arrays
        else [arrays[f"coord{x}"] for x in "xyz" if f"coord{x}" in arrays]
    )
    if len(axes) < 2:
        raise InputError("this netCDF file is not an Exodus mesh")
    blocks, sides = [], []  # for each element, its sides by their numbers
    for name in sorted(types, key=lambda name: int(name.removeprefix("connect"))):
        cells, kind = arrays[name].astype(int) - 1, types[name].upper()
        if not (
            shape := next((own for start, own in _SHAPES.items() if re.match(start, kind)), None)
        ):
            raise InputError(f"the element type {kind[:30]!r} is not read")
        shape = "triangle" if shape == "quad" and cells.shape[1] in (3, 6) else shape
        blocks.append((shape, cells))
        # The first two sides of a shell are its faces. A triangle in space counts as one.
        first, count = (
            3 if "SHELL" in kind or (shape, len(axes)) == ("triangle", 3) else 1,
            CORNER_COUNTS.get(shape, 0),
        )
        sides += [(first, corners) for corners in cells[:, :count].tolist()]

    tags = []
    for index, names in _sets(arrays, "ss"):
        edges = []
        for element, side in zip(
            arrays.get(f"elem_ss{index}", ()), arrays.get(f"side_ss{index}", ()), strict=True
        ):
            first, corners = sides[element - 1]
            edges += (
                list(itertools.pairwise(corners + corners[:1]))[side - first :][:1]
                if side >= first
                else []
            )
        tags += [{name: np.array(edges, int).reshape(-1, 2)} for name in names]
    # The two kinds of set are numbered apart.
    taken = {name for own in tags for name in own}
    node_sets = {
        f"nodes:{name}" if name in taken else name: arrays.get(f"node_ns{index}", np.zeros(0, int))
        - 1
        for index, names in _sets(arrays, "ns")
        for name in names
    }
    return Content(
        np.column_stack(axes).astype(float),
        by_type(blocks),
        united([*tags, node_set_tags(blocks, node_sets)]),
    )


def _sets(arrays: dict[str, Any], kind: str) -> list[tuple[int, list[str]]]:
    """Each set's place, counted from 1, with its number and its name."""
    names = [
        row.tobytes().partition(b"\0")[0].decode(errors="replace").strip()
        for row in arrays.get(f"{kind}_names", ())
    ]
    pairs = itertools.zip_longest(map(str, arrays.get(f"{kind}_prop1", ())), names)
    return [(index, [name for name in pair if name]) for index, pair in enumerate(pairs, 1)]


def _variables(data: bytes) -> tuple[dict[str, Any], dict[str, str]]:
    """The arrays, and the element type of each block. netCDF 4 is HDF5."""
    import h5py

    if data.startswith(b"CDF\x05"):
        raise InputError(
            "netCDF's 64-bit data format is not read. Convert the file with `nccopy -k nc4`"
        )
    try:
        if data.startswith(b"CDF"):
            from scipy.io import netcdf_file  # slow to import, and seldom needed

            with netcdf_file(io.BytesIO(data)) as file:
                items = {
                    name: own for name, own in file.variables.items() if _WANTED.fullmatch(name)
                }
                types = {
                    name: own.elem_type for name, own in items.items() if name.startswith("connect")
                }
                arrays = {name: np.array(own.data) for name, own in items.items()}
        else:
            with h5py.File(io.BytesIO(data)) as file:
                types = {
                    name: file[name].attrs["elem_type"]
                    for name in file
                    if re.fullmatch(r"connect\d+", name)
                }
                arrays = {name: hdf5_array(file[name]) for name in file if _WANTED.fullmatch(name)}
    except InputError:
        raise
    except Exception as error:  # each library raises its own kinds
        raise InputError(f"this Exodus file is damaged or cut short ({str(error)[:200]})") from None
    return arrays, {name: np.bytes_(kind).decode() for name, kind in types.items()}
