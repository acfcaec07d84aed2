"""Solutions as files for ParaView."""

import re
from collections.abc import Iterator, Mapping

import numpy as np

from platecheck.analysis.measurements import Measurements
from platecheck.analysis.spectra import KINDS
from platecheck.arrays import Floats, Ints
from platecheck.output.folder import Folder
from platecheck.output.pieces import Pieces
from platecheck.output.rows import MOMENTS
from platecheck.output.vtu import write_vtu
from platecheck.planning.setups import Setup

_SLOPE, _DEFLECTION, _POINT = 1, 2, 4


def write_solutions(folder: Folder, setup: Setup, measurements: Mapping[str, Measurements]) -> None:
    """One VTU file for each solve, with at least 2k linear pieces along each side of a cell."""
    space, problem = setup.space, setup.problem
    pieces = Pieces(space, (2 * space.degree - 1).bit_length())
    shared: dict[str, np.ndarray] = {"support": pieces.flags(*_supports(setup))}
    if problem.has_exact:
        shared["u"] = problem.program.evaluate(["u"], x=pieces.points[:, 0], y=pieces.points[:, 1])[
            0
        ]
    for backend, measured in measurements.items():
        for solve, (a, u_h) in enumerate(zip(setup.a, measured.solutions, strict=True)):
            fields = {
                "u_h": pieces.values(u_h),
                **dict(zip(MOMENTS, pieces.moments(u_h, problem.material), strict=True)),
            }
            for kind, number, _, shape in mode_shapes(setup, measured, solve):
                fields[f"{kind}_{number}"] = pieces.values(shape)
            parts = setup.case, backend, setup.mesh.cell_type, setup.rule.name, f"k{space.degree}"
            name = file_stem(*parts, *([f"a{a:g}"] if a else []), f"level{setup.level}")
            write_vtu(
                folder.unused(f"vtu/{name}", ".vtu"),
                pieces.points + setup.origin,
                pieces.cells,
                fields | shared,
            )


def mode_shapes(
    setup: Setup, measured: Measurements, solve: int
) -> Iterator[tuple[str, int, float, Floats]]:
    """The kind, the number, the eigenvalue and the shape of each mode that the case asks for."""
    for kind in KINDS:
        if (wanted := getattr(setup.problem.modes, kind)) and (
            spectrum := measured.spectra.get((kind, solve))
        ):
            for index, shape in enumerate(spectrum.shapes[:wanted]):
                yield kind, index + 1, float(spectrum.eigenvalues[index]), shape


def _supports(setup: Setup) -> tuple[Ints, Ints]:
    """What is held on each edge, and at each vertex."""
    mesh, at_vertices = setup.mesh, np.zeros(len(setup.mesh.vertices), np.int32)
    at_vertices[[vertex for vertex in mesh.point_supports if vertex not in setup.pins]] = _POINT
    return (_SLOPE * mesh.fixes_slope + _DEFLECTION * mesh.fixes_deflection).astype(
        np.int32
    ), at_vertices


def file_stem(*parts: str) -> str:
    """Users' names, made harmless for any file system."""
    return "_".join(re.sub(r"[^A-Za-z0-9.+]+", "-", part)[:40].strip(".-") or "x" for part in parts)
