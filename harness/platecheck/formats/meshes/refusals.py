"""Files that users take for meshes, and what to do with each."""

import re

from platecheck.errors import InputError
from platecheck.formats.meshes.source import Source

_MESH_IT = "Mesh it with `gmsh -2 {name}`, and give the .msh file"
# A pattern for the start of the content, one for the suffix, what the file is, and the way out.
_KNOWN = (
    (
        r"PK\x03\x04|.7zXZ|BZh\d|7z..'",
        "zip|xz|bz2|7z|tar|tgz|zst",
        "an archive",
        "Unpack it; only gzip is read",
    ),
    (
        r"(?ms).*^(Point\s*\(|SetFactory)",
        "geo|geo_unrolled",
        "a geometry for Gmsh, not a mesh",
        _MESH_IT,
    ),
    (r"ISO-10303-21|DBRep_|CASCADE", "step|stp|iges|igs|brep", "a CAD model, not a mesh", _MESH_IT),
    ("", "dxf|dwg|svg", "a drawing, not a mesh", "Export it as STEP, and mesh that with `gmsh -2`"),
    ("", "edp", "a script for FreeFEM", 'Let it call `savemesh(Th, "plate.msh")`'),
    (
        r"splinecurves2d|algebraic3d",
        "in2d",
        "a geometry for Netgen",
        'Mesh it, and call `Save("plate.vol")`',
    ),
    (r"(?i)\*KEYWORD", "k|key|dyn", "a deck for LS-DYNA", "Export the mesh for Nastran or Abaqus"),
    (
        r"(?i)/(COM|PREP7|BATCH)|NBLOCK",
        "cdb|rst",
        "a file of Ansys",
        "Export the mesh for Nastran or Abaqus",
    ),
    (r"\(\d+ [\"(\d]", "cas", "a mesh for Fluent", "Export it for Nastran or Tecplot"),
    (
        r"(?s).{0,100}CONTROL INFO",
        "neu",
        "a neutral file of Gambit or Femap",
        "Export the mesh for Nastran",
    ),
    (
        r"(?s).{0,200}Created by COMSOL",
        "mph|mphtxt|mphbin",
        "a file of COMSOL",
        "Export the mesh for Nastran",
    ),
    ("", "cae|odb", "a database of Abaqus", "Write the input file, .inp"),
    ("", "op2|xdb", "a result file of Nastran", "Give the bulk data, .bdf"),
    (r"#!TDV|#!SZPLT", "plt|szplt", "Tecplot's binary format", "Write the data as text, .dat"),
    (r"View\s*\"", "pos", "a view of Gmsh", "Save the mesh as .msh"),
    ("", "m", "a script for MATLAB", "Run it, and `save` the points and cells as c4n and n4e"),
    ("", "vtkhdf|hdf|bp", "VTKHDF or ADIOS2", "Write XDMF or VTU"),
    (
        r".HDF\n",
        "h5|hdf5",
        "HDF5 without a mesh that is read",
        "Give the .xdmf file that describes it, or write one",
    ),
    (
        "",
        "bin|pkl|pickle",
        "a program's own archive",
        "Save the mesh as text, such as Netgen's .vol",
    ),
)


def refuse_stand_ins(start: str) -> None:
    """What a failed download leaves under a mesh's name. `start` is how the text begins."""
    if start.startswith("version https://git-lfs"):
        raise InputError("this is Git LFS's pointer to a file. Fetch the file with `git lfs pull`")
    if re.match(r"(?i)<(!doctype )?html", start):
        raise InputError("this is a web page. Download the raw file")


def refuse_other_formats(source: Source, start: str) -> None:
    by_content = [row for row in _KNOWN if row[0] and re.match(row[0], start)]
    by_suffix = [row for row in _KNOWN if source.suffix[1:] in row[1].split("|")]
    if found := by_content + by_suffix:
        _, _, what, way_out = found[0]
        raise InputError(f"this is {what}. {way_out.format(name=source.name)}")
