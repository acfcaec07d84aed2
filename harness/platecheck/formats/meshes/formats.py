"""Telling a mesh file's format, by its content where that can be done."""

import io
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

from platecheck.errors import InputError
from platecheck.formats.matlab_files import is_matlab_file, read_variables
from platecheck.formats.meshes import (
    abaqus,
    afem,
    by_meshio,
    dgf,
    dolfin,
    exodus,
    freefem,
    gmsh,
    matlab,
    medit,
    mfem,
    nastran,
    netgen,
    obj,
    off,
    tecplot,
    triangle,
    ucd,
    unv,
    xdmf,
)
from platecheck.formats.meshes.content import Content
from platecheck.formats.meshes.refusals import refuse_other_formats, refuse_stand_ins
from platecheck.formats.meshes.source import Source
from platecheck.formats.meshes.vtk import legacy, xml
from platecheck.formats.text import decode

Reader = Callable[[Source], Content]

# How each format begins, after any comments.
_SIGNATURES: dict[str, Reader] = {
    r"(?s:\$Comments.*?)?\$MeshFormat|\$NOD\b": gmsh.read,
    r"(?s:<.*?)?<VTKFile": xml.read,
    r"(?s:<.*?)?<Xdmf": xdmf.read,
    r"(?s:<.*?)?<dolfin": dolfin.read,
    r"(?i)MeshVersionFormatted": medit.read,
    r"mesh3d": netgen.read,
    r"(?i)(%.*\n\s*)*DGF\b": dgf.read,
    r"MFEM ": mfem.read,
    r"(?i)(?!(\*\*.*\n)*\*KEYWORD)\*": abaqus.read,
    r"-1\n\d+b?\b": unv.read,
    r"(ST)?C?N?4?n?OFF\b": off.read,
    r"(?i)(TITLE\s*=.*\n|FILETYPE\s*=.*\n)*VARIABLES\s*=": tecplot.read,
    r"\d+([ \t]+\d+){4}\n": ucd.read,
}
_SUFFIXES: dict[str, Reader] = {
    **dict.fromkeys((".node", ".ele", ".poly", ".edge"), triangle.read),
    **dict.fromkeys((".bdf", ".nas", ".fem", ".blk", ".pch"), nastran.read),
    ".obj": obj.read,
}
# Signs that other formats may show too, and which count only after those suffixes.
_HINTS: dict[str, Reader] = {
    r"\d+[ \t]+\d+[ \t]+\d+\n\S+[ \t]+\S+[ \t]+-?\d+\n": freefem.read,
    r"(?ims).*^(BEGIN +BULK|GRID[*, \t])": nastran.read,
    r"(?ims).*^VARIABLES\s*=.*^ZONE\b": tecplot.read,
    r"(?ms).*^v +[-+.\d]+\S* +[-+.\d]": obj.read,
    r"solid\b": partial(by_meshio.read, kind="stl"),
    r"ply\n": partial(by_meshio.read, kind="ply"),
}


def read_content(path: Path) -> Content:
    source = Source.open(path)
    read = _reader(source)
    try:
        content = read(source)
    except InputError:
        raise
    except (
        ValueError,
        IndexError,
        OverflowError,
        RecursionError,
    ) as error:  # numbers that do not fit together
        raise InputError(f"the file is damaged ({str(error)[:200]})") from None
    content.files = tuple(dict.fromkeys(source.files))
    return content


def _reader(source: Source) -> Reader:
    data, start = source.data, decode(source.data[:65536]).replace("\u00a0", " ").lstrip()
    if is_matlab_file(data):
        return lambda source: matlab.mesh_in(read_variables(source.data))
    if data.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05")):
        return exodus.read
    if re.match(
        rb"\x01\0\0\0[\x01-\x04]\0\0\0\x03\0\0\0|\0\0\0\x01\0\0\0[\x01-\x04]\0\0\0\x03", data
    ):
        return medit.read_binary
    if data.startswith(b"\x89HDF") and (reader := _hdf5_reader(data)):
        return reader
    if re.match(r"(?i)#\s*vtk DataFile", start):
        return legacy.read
    if afem.NAME.fullmatch(source.name):
        return afem.read

    head = "".join(
        f"{line}\n"
        for line in map(str.strip, start.split("\n"))
        if line and not line.startswith("#")
    )
    for sign, read in _SIGNATURES.items():
        if re.match(sign, head):
            return read
    refuse_stand_ins(start)
    if source.suffix in _SUFFIXES:
        return _SUFFIXES[source.suffix]
    if source.suffix not in by_meshio.FORMATS:
        refuse_other_formats(source, start)
    for sign, read in _HINTS.items():
        if re.match(sign, head):
            return read
    if source.suffix in by_meshio.FORMATS:
        return partial(by_meshio.read, kind=by_meshio.FORMATS[source.suffix])
    raise InputError(
        "line 1: this is not a mesh in a known format, such as Gmsh, VTU, XDMF, Netgen, Abaqus or Nastran. "
        "Plain tables of points and cells are read if they are called NAME_c4n.dat and NAME_n4e.dat"
    )


def _hdf5_reader(data: bytes) -> Reader | None:
    import h5py

    try:
        with h5py.File(io.BytesIO(data)) as file:
            names = set(file)
    except (OSError, RuntimeError) as error:
        raise InputError(f"this HDF5 file is damaged or cut short ({str(error)[:200]})") from None
    if "ENS_MAA" in names:
        return partial(by_meshio.read, kind="med")
    return exodus.read if "connect1" in names else None
