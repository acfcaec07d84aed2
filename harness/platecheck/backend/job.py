"""What a worker is asked, and what it answers."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

import numpy as np

from platecheck.arrays import Floats, Ints, Mask
from platecheck.backend.program import Program
from platecheck.backend.terms import MODAL_TERMS, TERMS
from platecheck.backend.wire import Entries

_MASKS = ("simply_supported", "free", "guided")


@dataclass(frozen=True, eq=False)
class Job:
    """One mesh, degree and σ rule, to be assembled once and solved for several penalties."""

    vertices: Floats
    """(vertex, 2). The two sides of a slit have distinct vertices at equal coordinates."""
    cells: Ints
    """(cell, corner), anticlockwise. Side s of a cell runs from corner s to the next."""
    degrees: Ints
    """(cell,). All equal, unless the backend supports a degree per cell."""
    simply_supported: Mask
    """(cell, side). Boundary edges that are not this, `free` or `guided` are clamped."""
    problem: Program
    """f, and the boundary data u, u_x, u_y, u_xx, u_xy, u_yy, in x and y. Where free or guided edges
    have data, it also has u_xxx, u_xxy, u_xyy and u_yyy."""
    has_exact: bool
    """Whether that u is the exact solution, so that there are errors to integrate."""
    rule: Program
    """σ_E as `interior` and `boundary`, in a, h, k, and each side's area, diameter, k and ct."""
    a: float
    """The value of a in the rule."""
    factors: Floats
    """(solve,). Each solve multiplies every σ_E by its factor."""
    trace_constants: Floats
    """(cell,). The rule's ct_p and ct_m; zeros if it has neither."""
    cell_order: int
    edge_order: int
    load_order: int
    error_order: int
    """The degrees that quadrature integrates exactly. On edges and quadrilaterals it is Gauss's
    rule with order // 2 + 1 points in each direction."""
    corner_cells: Ints
    """The cells at a singular corner. Their load and errors take the rule below."""
    corner_points: Floats
    corner_weights: Floats
    """A rule on the unit triangle or square, graded alike towards each of its corners."""
    wants_terms: bool = True
    """If not, nothing is lost by leaving the terms out, as long as each solve has its `uncertainty`."""
    wants_estimator: bool = False
    fault: str = ""
    """The fault that `platecheck selftest` plants. Only the workers made for it read this."""
    cell_type: str = ""
    """Either "triangle" or "quadrilateral". A job that does not say is plane, and its corners tell."""
    stiffness: float = 1.0
    poisson: float = 0.0
    """D and ν in M(u) = D ((1 − ν) D²u + ν Δu I). These and the following fields keep their defaults
    for a backend whose `Support` does not ask for them."""
    free: Mask = field(default_factory=lambda: np.zeros(0, bool))
    guided: Mask = field(default_factory=lambda: np.zeros(0, bool))
    """(cell, side)"""
    point_supports: Ints = field(default_factory=lambda: np.zeros(0, int))
    """The vertices at which u is imposed, besides those on clamped and simply supported edges."""
    point_loads: Floats = field(default_factory=lambda: np.zeros((0, 3)))
    """(load, 3): x, y and the force F. Each adds F v(x, y) to the load, and F u_h(x, y) to the compliance."""
    mass: float = 0.0
    """m per area. Unless it is 0, the result has the modal term `mass`."""
    compression: Floats = field(default_factory=lambda: np.zeros((2, 2)))
    """The membrane forces N. Unless they are 0, the result has the modal term `geometric`."""

    def __post_init__(self) -> None:
        if not self.cell_type:
            object.__setattr__(
                self, "cell_type", "triangle" if self.cells.shape[1] == 3 else "quadrilateral"
            )
        for name in _MASKS:
            sides = getattr(self, name)
            object.__setattr__(
                self, name, sides != 0 if sides.any() else np.zeros(self.cells.shape, bool)
            )

    @property
    def degree(self) -> int:
        return int(self.degrees.max())

    @property
    def has_shear_data(self) -> bool:
        """Whether `problem` has the third derivatives of u."""
        return "u_xxx" in self.problem.outputs

    @property
    def modal_terms(self) -> tuple[str, ...]:
        """Those that the result must have."""
        return tuple(
            name
            for name, wanted in zip(MODAL_TERMS, (self.mass, self.compression.any()), strict=True)
            if wanted
        )

    @property
    def modal_order(self) -> int:
        """The quadrature for the modal terms."""
        return 2 * self.degree + (self.cell_type == "quadrilateral")

    def to_entries(self) -> Entries:
        programs = {"problem": self.problem.to_json(), "rule": self.rule.to_json()}
        return {entry.name: getattr(self, entry.name) for entry in fields(self)} | programs

    @classmethod
    def from_entries(cls, entries: Entries) -> "Job":
        types = {entry.name: entry.type for entry in fields(cls) if entry.name in entries}
        values = {name: entries[name] for name in types}
        for name, kind in types.items():
            if kind in (bool, int, float):
                values[name] = values[name].item()
            elif kind is Program:
                values[name] = Program.from_json(values[name])
        return cls(**values)


class Matrix(NamedTuple):
    """A square matrix in compressed rows, over all dofs, fixed ones included."""

    indptr: Ints
    indices: Ints
    data: Floats


@dataclass(frozen=True, eq=False)
class Solve:
    """The outcome for one of a job's factors. If the solver breaks down, the solution is NaN."""

    load: Floats | None
    """(dof,): F(φ_i), before the boundary values are imposed. Without it, the checks on the load are inconclusive."""
    solution: Floats
    """(dof,)"""
    compliance: float
    """∫ f u_h, with the point loads"""
    errors: Floats | None = None
    """u − u_h in L², the H¹ and broken H² seminorms, and ‖·‖_h."""
    indicators: Floats | None = None
    """(cell,): η²(T), if wanted and the library computes it."""
    uncertainty: float | None = None
    """The relative error that the solver knows it has left in the solution."""


@dataclass(frozen=True, eq=False)
class Result:
    """A library's own work on a job. Cells stand in the job's order; dofs in any."""

    terms: Mapping[str, Matrix]
    """The `TERMS` for the factor 1. A consistency term is J or its transpose, not their sum.

    Without any, the checks that need matrices are inconclusive.
    """
    sigma: Floats
    """(cell, side): σ_E for the factor 1, and 0 on simply supported and free edges. It does not hold D."""
    fixed: Ints
    """The dofs on which u is imposed."""
    cell_dofs: Ints
    """(cell, local): the dofs that live on each cell, padded with −1 where cells differ."""
    cell_nodes: Floats
    """(cell, local, 2): the nodes of these dofs, or the points that `cell_values` refers to."""
    solves: tuple[Solve, ...]
    seconds: Mapping[str, float]
    """The time spent, by stage. `assemble` is the five terms alone."""
    versions: Mapping[str, str]
    cell_values: Floats | None = None
    """(cell, point, local): the basis at `cell_nodes`, if it is not nodal."""
    partition: Ints | None = None
    """(cell,): the rank that owned each cell. Under mpiexec it is required."""
    ranks: int = 1
    """The size of the communicator that did the work."""
    modal_terms: Mapping[str, Matrix] = field(default_factory=dict)
    """Those that the job names."""

    def to_entries(self) -> Entries:
        entries = {name: getattr(self, name) for name in _RESULT_ARRAYS}
        entries |= {
            "seconds": json.dumps(self.seconds),
            "versions": json.dumps(self.versions),
            "ranks": self.ranks,
        }
        for term, matrix in {**self.terms, **self.modal_terms}.items():
            entries |= {f"{term}.{part}": array for part, array in matrix._asdict().items()}
        for index, solve in enumerate(self.solves):
            entries |= {f"{index}.{name}": value for name, value in vars(solve).items()}
        return entries

    @classmethod
    def from_entries(cls, entries: Entries) -> "Result":
        solves: list[Solve] = []
        while parts := _under(entries, str(len(solves))):
            parts |= {name: float(value) for name, value in parts.items() if not np.ndim(value)}
            solves.append(Solve(load=parts.pop("load", None), **parts))
        arrays: dict[str, Any] = {name: entries[name] for name in _RESULT_ARRAYS if name in entries}
        return cls(
            terms={term: Matrix(**parts) for term in TERMS if (parts := _under(entries, term))},
            modal_terms={
                term: Matrix(**parts) for term in MODAL_TERMS if (parts := _under(entries, term))
            },
            solves=tuple(solves),
            seconds=json.loads(entries["seconds"]),
            versions=json.loads(entries["versions"]),
            ranks=int(entries.get("ranks", 1)),
            **arrays,
        )


_RESULT_ARRAYS = ("sigma", "fixed", "cell_dofs", "cell_nodes", "cell_values", "partition")


def _under(entries: Entries, prefix: str) -> Entries:
    start = prefix + "."
    return {name.removeprefix(start): v for name, v in entries.items() if name.startswith(start)}
