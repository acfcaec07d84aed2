"""The problems that `selftest` solves."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cache

import numpy as np

from platecheck.mesh import EdgeKind, Mesh
from platecheck.mesh.domains import grid
from platecheck.mesh.random import KINDS, random_mesh
from platecheck.mesh.refine import triangulated
from platecheck.model.case import Case
from platecheck.model.penalty import named_rule
from platecheck.model.plate import Material, Modes, PointLoad
from platecheck.model.problem import Problem, plate_problem, position_formula

_EXACT = "exp(x - y) * cos(5*x + 3*y)"
_MATERIAL = Material(stiffness=3.0, poisson=0.3)
PLATES: Mapping[str, Callable[[], Problem]] = {
    "clamped": cache(lambda: plate_problem(exact=_EXACT)),
    "mixed": cache(lambda: plate_problem(exact=_EXACT, material=_MATERIAL, needs_shear=True)),
    "pointed": lambda: replace(
        plate_problem(load="1", material=_MATERIAL), point_loads=(PointLoad((0.4, 0.55), 0.1),)
    ),
    "modal": lambda: replace(
        plate_problem(load="1", material=_MATERIAL), modes=Modes(2, 1, (1.0, 0.5, 0.7))
    ),
}
"""All but the first have one edge of each kind."""
_MIXED = {EdgeKind.SIMPLY_SUPPORTED: "y == 0", EdgeKind.GUIDED: "x == 1", EdgeKind.FREE: "y == 1"}


def case_for_faults(plate: str, kind: str, degree: int, levels: tuple[int, ...]) -> Case:
    case = _case(
        "selftest" if plate == "clamped" else f"selftest, {plate}",
        _uneven_mesh(kind),
        levels,
        degree,
        2.0,
    )
    edges = (
        {}
        if plate == "clamped"
        else {kind: position_formula(where) for kind, where in _MIXED.items()}
    )
    return replace(case, problem=PLATES[plate](), edges_where=edges)


def _uneven_mesh(kind: str) -> Mesh:
    """Neighbours differ in area, so that no fault hides behind a symmetry."""
    mesh = grid([0, 0.4, 1], [0, 0.55, 1])
    if kind == "general quadrilaterals":
        is_middle = (mesh.vertices == [0.4, 0.55]).all(axis=1, keepdims=True)
        return replace(mesh, vertices=np.where(is_middle, [0.55, 0.4], mesh.vertices))
    return triangulated(mesh) if kind == "triangles" else mesh


def _case(
    name: str, mesh: Mesh, levels: tuple[int, ...], degree: int, a: float, rule: str = "bcs"
) -> Case:
    return Case(
        name,
        mesh,
        PLATES["clamped"](),
        (named_rule(rule, mesh.cell_type),),
        levels,
        (degree,),
        (a,),
    )


def random_cases(count: int) -> Iterator[Case]:
    for index in range(count):
        random, kind = np.random.default_rng(index), KINDS[index % len(KINDS)]
        degree, a = int(random.integers(2, 6)), round(1 + 10 ** random.uniform(-1.5, 2), 2)
        rule = "sharp" if kind == "general quadrilaterals" else "bcs"
        yield _case(f"random {index + 1:03}", random_mesh(random, kind), (0,), degree, a, rule)
