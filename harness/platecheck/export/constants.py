"""The numbers of a problem: its material, its points and its modes.

Each has a `meaning` in ASCII, which becomes a comment in the source files.
"""

from typing import NamedTuple

from platecheck.model.problem import Problem


class Constant(NamedTuple):
    """A named number. Typed languages declare it by the type of its `value`."""

    name: str
    meaning: str
    value: float | int


class PointTable(NamedTuple):
    """A named table with one row for each point."""

    name: str
    meaning: str
    width: int
    """The table has this many columns, even if it has no row."""
    rows: list[tuple[float, ...]]


def constants(problem: Problem) -> list[Constant]:
    """Return the material's numbers, and those that say which modes are wanted."""
    material = problem.material
    modes = problem.modes
    law = "M(u) = D ((1 - nu) Hessian(u) + nu Laplacian(u) I)"
    compressions = [
        Constant(f"compression_{axes}", f"The membrane force N_{axes} for buckling", float(force))
        for axes, force in zip(("xx", "yy", "xy"), modes.compression, strict=True)
    ]
    return [
        Constant("stiffness", f"D in {law}", float(material.stiffness)),
        Constant("poisson", "Poisson's ratio nu", float(material.poisson)),
        Constant("mass", "The mass per area", float(material.mass or 1)),
        Constant("vibration_modes", "How many modes of vibration are wanted", modes.vibration),
        Constant("buckling_modes", "How many modes of buckling are wanted", modes.buckling),
        *compressions,
    ]


def point_tables(problem: Problem) -> list[PointTable]:
    """Return the point loads, the point supports and the probes."""
    loads: list[tuple[float, ...]] = [(*at, force) for at, force in problem.point_loads]
    supports: list[tuple[float, ...]] = list(problem.point_supports)
    probes: list[tuple[float, ...]] = list(problem.probes)
    return [
        PointTable("point_loads", "x, y and the force of each point load", 3, loads),
        PointTable(
            "point_supports", "x and y of each vertex where u is boundary_value", 2, supports
        ),
        PointTable("probes", "x and y of each point where the solution is wanted", 2, probes),
    ]
