"""The continuous problem: the load, the boundary data and, if known, the exact solution."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from platecheck.backend import Program
from platecheck.errors import InputError, located
from platecheck.fem.material import Material
from platecheck.formula.derivatives import Derivatives
from platecheck.formula.graph import Graph, Node, number, program_of
from platecheck.formula.parse import parse
from platecheck.formula.tokens import canonical_name
from platecheck.formula.vocabulary import RESERVED
from platecheck.model.plate import Modes, Point, PointLoad


@dataclass(frozen=True)
class Polar:
    """Polar coordinates r and phi about `centre`, with branch < phi ≤ branch + 2π."""

    centre: tuple[float, float] = (0.0, 0.0)
    branch: float = -math.pi


@dataclass(frozen=True)
class Problem:
    """D Δ²u = f. Without an exact solution, the program's u is only the boundary data."""

    program: Program
    has_exact: bool
    corner: tuple[float, float] | None = None
    """The centre of the polar coordinates, where the data may be singular."""
    alpha: float | None = None
    """u behaves like r^(1+α) there."""
    notes: tuple[str, ...] = ()
    """How the formulas were read, where languages differ."""
    material: Material = field(default_factory=Material)
    point_loads: tuple[PointLoad, ...] = ()
    point_supports: tuple[Point, ...] = ()
    probes: tuple[Point, ...] = ()
    modes: Modes = field(default_factory=Modes)

    @property
    def is_loaded(self) -> bool:
        """A case that only asks for modes is not, and its solution is 0."""
        program = self.program
        return bool(
            self.point_loads or program.variables or program.evaluate(list(program.outputs)).any()
        )

    def seen_from(self, origin: tuple[float, float]) -> "Problem":
        """The same problem in coordinates relative to `origin`."""
        offsets = dict(zip("xy", origin, strict=True))
        steps: list[tuple[object, ...]] = []
        moved: list[int] = []
        for name, *arguments in self.program.steps:
            if name == "variable":
                steps += [(name, *arguments), ("number", offsets[arguments[0]])]
                steps.append(("add", len(steps) - 2, len(steps) - 1))
            elif name == "number":
                steps.append((name, *arguments))
            elif name == "ipow":
                steps.append((name, moved[arguments[0]], arguments[1]))
            else:
                steps.append((name, *(moved[index] for index in arguments)))
            moved.append(len(steps) - 1)
        outputs = {name: moved[index] for name, index in self.program.outputs.items()}

        def shifted(point: Point) -> Point:
            return point[0] - origin[0], point[1] - origin[1]

        return replace(
            self,
            program=Program(
                tuple(steps), outputs, tuple(moved[index] for index in self.program.parameters)
            ),
            corner=self.corner and shifted(self.corner),
            point_loads=tuple(PointLoad(shifted(at), force) for at, force in self.point_loads),
            point_supports=tuple(map(shifted, self.point_supports)),
            probes=tuple(map(shifted, self.probes)),
        )


def plate_problem(
    *,
    exact: str | None = None,
    load: str | None = None,
    moment: str | None = None,
    define: Mapping[str, str] | None = None,
    polar: Polar | None = None,
    alpha: str | None = None,
    material: Material | None = None,
    needs_shear: bool = False,
) -> Problem:
    """Build a problem from the formulas of a case's `[problem]` table.

    The shear force takes the third derivatives of `exact`, which only free and guided edges and point loads need.
    """
    material = material or Material()
    if (exact is None) == (load is None):
        raise InputError("problem: give either `exact` or `load`. The load follows from `exact`")
    if exact is not None and moment is not None:
        raise InputError("problem.moment: it follows from `exact`, so leave it out")
    graph, notes = Graph(), list[str]()
    names = _scope(graph, polar, define or {})

    def read(key: str, text: str) -> Node:
        remarks: list[str] = []
        with located(f"problem.{key}"):
            node = parse(text, graph, names, notes=remarks)
        notes.extend(f"problem.{key}: {remark}" for remark in remarks)
        return node

    for written, text in (define or {}).items():
        names[canonical_name(written)] = read(f"define.{written}", text)

    if exact is not None:
        u = read("exact", exact)
        with located("problem.exact"):
            outputs = _derive_data(graph, u, needs_shear)
        program = program_of(outputs).scaled(["f"], material.stiffness)
    else:
        outputs = dict.fromkeys(("u", "u_x", "u_y", "u_xy"), number(0))
        outputs["f"] = read("load", load or "")
        outputs["u_xx"] = outputs["u_yy"] = read("moment", moment or "0")
        program = program_of(outputs)
        if moment:  # with D²u = s I, M_nn = D (1 + ν) s whatever the normal
            program = program.scaled(
                ["u_xx", "u_yy"], 1 / (material.stiffness * (1 + material.poisson))
            )

    exponent = None
    if alpha is not None:
        node = read("alpha", alpha)
        if not (polar and exact and isinstance(node, float) and node > 0):
            raise InputError(
                "problem.alpha: it must be a positive constant, and needs `exact` and `polar`"
            )
        exponent = node
    return Problem(
        program,
        exact is not None,
        polar.centre if polar else None,
        exponent,
        tuple(notes),
        material,
    )


def position_formula(text: str) -> Program:
    """The program `value` in x and y, and in `closeness` if it compares with ==."""
    graph = Graph()
    node = parse(text, graph, _scope(graph, None, ()), "closeness")
    return program_of({"value": node})


def constant(text: str) -> float:
    """The value of a formula without variables, such as pi/4."""
    value = parse(text, Graph(), {})
    assert isinstance(value, float)
    return value


def _scope(graph: Graph, polar: Polar | None, defined: Iterable[str]) -> dict[str, Node | None]:
    """The coordinates, and None for each name that the case is going to define."""
    names: dict[str, Node | None] = {"x": "x", "y": "y"}
    if polar:
        # Turn the plane so that the branch cut falls on the negative axis, where atan2 has its own.
        middle = polar.branch + math.pi
        inner = {
            "dx": graph.apply("add", "x", number(-polar.centre[0])),
            "dy": graph.apply("add", "y", number(-polar.centre[1])),
            "m": number(middle),
        }
        names["r"] = parse("sqrt(dx^2 + dy^2)", graph, inner)
        names["phi"] = parse(
            "m + atan2(cos(m)*dy - sin(m)*dx, cos(m)*dx + sin(m)*dy)", graph, inner
        )
    angles = dict.fromkeys(("theta", "θ"), names["phi"]) if polar else {}
    for written in defined:
        name = canonical_name(written)
        if not name.isidentifier() or name in RESERVED or name in names:
            raise InputError(
                f"problem.define.{written}: this name is taken, or is not a name. Names ignore letter case"
            )
        names[name] = None
    return names if names.keys() & angles.keys() else names | angles


def _derive_data(graph: Graph, u: Node, needs_shear: bool) -> dict[str, Node]:
    derivative = Derivatives(graph).of
    third = ("xxx", "xxy", "xyy", "yyy") if needs_shear else ()
    derivatives = {f"u_{by}": derivative(u, by) for by in ("x", "y", "xx", "xy", "yy", *third)}
    xxxx, xxyy, yyyy = (derivative(u, by) for by in ("xxxx", "xxyy", "yyyy"))
    f = graph.apply("add", graph.apply("add", xxxx, yyyy), graph.apply("mul", number(2), xxyy))
    return {"u": u, **derivatives, "f": f}
