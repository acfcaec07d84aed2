"""The pictures of a case's plate: its supports, its deflection, its moments and its modes."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from platecheck.analysis.measurements import Measurements
from platecheck.arrays import Floats
from platecheck.mesh import EdgeKind
from platecheck.model.problem import Problem
from platecheck.output.findings import Findings
from platecheck.output.illustrations import LARGEST_PICTURE, caption, has_portrait
from platecheck.output.pictures import Picture
from platecheck.output.pieces import pieces_for_a_picture
from platecheck.output.rows import MOMENTS
from platecheck.output.solutions import mode_shapes
from platecheck.planning.setups import Setup

_RANK = 100.0
"""Above the pictures of the method, and below those of what went wrong."""
_MOST_MODES = 12
_ENOUGH = 50_000  # dofs. More do not show, and take longer to draw
_FINE_MESH = 600  # cells. With more, the inner edges are a grey blur
_KINDS = [kind for kind in EdgeKind if kind is not EdgeKind.INTERIOR]


def best_to_portray(setups: Sequence[Setup]) -> set[Setup]:
    """One for each case."""
    groups: dict[str, list[Setup]] = defaultdict(list)
    for setup in setups:
        groups[setup.case].append(setup)
    return {max(group, key=_fitness) for group in groups.values()}


def portray(setup: Setup, measurements: Mapping[str, Measurements], findings: Findings) -> None:
    if not measurements or not has_portrait(setup) or len(setup.mesh.cells) > LARGEST_PICTURE:
        return
    rank, name = (
        _RANK + _fitness(setup) / 100,
        "reference" if "reference" in measurements else next(iter(measurements)),
    )
    findings.offer(_supports(setup, rank))
    pieces, solve = pieces_for_a_picture(setup.space), int(np.argmin(_distances_from_two(setup)))
    points, where = pieces.points + setup.origin, f"{name}, {caption(setup, solve)}"
    fields: list[tuple[str, str, str, Floats]] = []
    if setup.problem.is_loaded and np.isfinite(u_h := measurements[name].solutions[solve]).all():
        fields.append(("Deflection", "u_h", "signed", pieces.values(u_h)))
        for moment, values in zip(
            MOMENTS, pieces.moments(u_h, setup.problem.material), strict=True
        ):
            fields.append((f"Moment {moment}", moment, "signed", values))
    for kind, number, eigenvalue, shape in mode_shapes(setup, measurements[name], solve):
        if number <= _MOST_MODES:
            title = (
                f"{kind.capitalize()} mode {number}, {_eigenvalue(setup.problem, kind, eigenvalue)}"
            )
            fields.append((title, "nodal lines in black", "mode", pieces.values(shape)))
    for index, (title, label, kind, values) in enumerate(fields, 1):
        slot = f"{setup.case} plate {index:02}"
        findings.offer(
            Picture(slot, rank, f"{title}: {where}", label, kind, points, pieces.triangles, values)
        )


def _fitness(setup: Setup) -> float:
    """Highest for a usual penalty, and then for as many dofs as are enough."""
    dofs = len(setup.mesh.cells) * (setup.mesh.corner_count - 2) * setup.space.degree**2 / 2
    return -abs(math.log(dofs / _ENOUGH)) - 10 * min(_distances_from_two(setup))


def _distances_from_two(setup: Setup) -> list[float]:
    return [abs(math.log((a or 2) / 2)) for a in setup.a]


def _eigenvalue(problem: Problem, kind: str, value: float) -> str:
    if kind == "buckling":
        return f"load factor {value:.5g}"
    if value < 0:
        return f"ω² = {value:.5g}"
    return (
        f"{value**0.5 / (2 * math.pi):.5g} Hz" if problem.material.mass else f"ω = {value**0.5:.5g}"
    )


def _supports(setup: Setup, rank: float) -> Picture:
    mesh, problem = setup.mesh, setup.problem
    marks = {
        "point support": problem.point_supports,
        "point load": [load.at for load in problem.point_loads],
        "probe": problem.probes,
    }
    is_shown = mesh.edges.on_boundary | (len(mesh.cells) <= _FINE_MESH)
    used, edges = np.unique(mesh.edges.vertices[is_shown].ravel(), return_inverse=True)
    points = (
        np.vstack([mesh.vertices[used], *(np.reshape(own, (-1, 2)) for own in marks.values())])
        + setup.origin
    )
    edges = np.r_[edges, np.arange(len(used), len(points)).repeat(2)].reshape(-1, 2)
    places = np.r_[
        mesh.edge_kinds[is_shown],
        len(_KINDS) + np.arange(3).repeat([len(own) for own in marks.values()]),
    ]
    names = ",".join([*(kind.key.replace("_", " ") for kind in _KINDS), *marks])
    (left, bottom), (right, top) = points.min(axis=0), points.max(axis=0)
    facts = [f"{left:.7g} ≤ x ≤ {right:.7g}", f"{bottom:.7g} ≤ y ≤ {top:.7g}", *_loads(problem)]
    title = f"Supports and loads: {setup.case}, {', '.join(facts)}"
    return Picture(
        f"{setup.case} plate 00",
        rank,
        title,
        names,
        "supports",
        points,
        edges,
        places.astype(float),
    )


def _loads(problem: Problem) -> Iterator[str]:
    if problem.program.variables:
        yield "load by formula"
    elif f := problem.program.evaluate(["f"]).item():
        yield f"uniform load {f:.7g}"
    if forces := [force for _, force in problem.point_loads]:
        yield (
            f"force {forces[0]:.7g}" if len(forces) == 1 else f"forces of {sum(forces):.7g} in all"
        )
