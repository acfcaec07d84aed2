"""The numbers of a problem: its material, its points and its modes."""

from typing import NamedTuple

from platecheck.model.problem import Problem


class Constant(NamedTuple):
    name: str
    meaning: str
    value: float | int


class Points(NamedTuple):
    name: str
    meaning: str
    width: int
    rows: list[tuple[float, ...]]


def constants(problem: Problem) -> list[Constant]:
    material, modes = problem.material, problem.modes
    return [
        Constant(
            "stiffness",
            "D in M(u) = D ((1 - nu) Hessian(u) + nu Laplacian(u) I)",
            float(material.stiffness),
        ),
        Constant("poisson", "Poisson's ratio nu", float(material.poisson)),
        Constant("mass", "The mass per area", float(material.mass or 1)),
        Constant("vibration_modes", "How many modes of vibration are wanted", modes.vibration),
        Constant("buckling_modes", "How many modes of buckling are wanted", modes.buckling),
        *(
            Constant(
                f"compression_{axes}", f"The membrane force N_{axes} for buckling", float(force)
            )
            for axes, force in zip(("xx", "yy", "xy"), modes.compression, strict=True)
        ),
    ]


def points(problem: Problem) -> list[Points]:
    loads: list[tuple[float, ...]] = [(*at, force) for at, force in problem.point_loads]
    return [
        Points("point_loads", "x, y and the force of each point load", 3, loads),
        Points(
            "point_supports",
            "x and y of each vertex where u is boundary_value",
            2,
            list(problem.point_supports),
        ),
        Points(
            "probes", "x and y of each point where the solution is wanted", 2, list(problem.probes)
        ),
    ]
