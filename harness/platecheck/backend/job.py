"""The job that a worker is given, and the result that it answers with.

Both cross between the processes as named arrays, in the format of `wire`.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

import numpy as np

from platecheck.arrays import Floats, Ints, Mask
from platecheck.backend.coefficients import isotropic_coefficients
from platecheck.backend.program import Program
from platecheck.backend.terms import FORM, LOWER_ORDER_FORM, MODAL_TERMS, TERMS, Form
from platecheck.backend.wire import Entries

_SIDE_MASKS = ("simply_supported", "free", "guided", "walls")
_PROGRAMS = ("problem", "rule", "material")
_RESULT_ARRAYS = ("sigma", "fixed", "cell_dofs", "cell_nodes", "cell_values", "partition")

COEFFICIENT_DEGREE = 3
"""Where a coefficient varies, the orders of quadrature rise so that this degree is exact."""


@dataclass(frozen=True, eq=False)
class Job:
    """One mesh, degree and rule for σ, to be assembled once and solved for several penalties.

    The worker assembles A_h = a_pw − J − Jᵀ + c for the moments M(u) = D ((1 − ν) D²u + ν Δu I).
    For each of `factors` it imposes u, solves, and integrates the errors. The fields from
    `material` on widen the problem to div div M(u) − div(N ∇u) + c u = f, with any M.

    The fields from `stiffness` on keep their defaults unless the backend's `Support` asks for them.
    An order of quadrature is the degree that the rule must integrate exactly. On edges and on
    quadrilaterals the rule is Gauss's, with order // 2 + 1 points in each direction.

    Attributes
    ----------
    vertices : array (vertex, 2)
        The vertices' coordinates. The two sides of a slit have distinct vertices at equal
        coordinates, so never match vertices by their coordinates.
    cells : array (cell, corner)
        Each cell's vertices, anticlockwise. Side s of a cell runs from corner s to the next.
    degrees : array (cell,)
        Each cell's degree. All are equal, unless the backend supports a degree per cell.
    simply_supported : mask (cell, side)
        The simply supported edges. A boundary edge that is in none of the masks
        `simply_supported`, `free` and `guided` is clamped.
    problem : Program
        The formulas in `x` and `y` of the load `f`, and of the boundary data `u`, `u_x`, `u_y`,
        `u_xx`, `u_xy` and `u_yy`. Where free or guided edges have data, it also has `u_xxx`,
        `u_xxy`, `u_xyy` and `u_yyy`. With a `material` it may have `moment`, which adds to M_nn(u)
        on simply supported and free edges.
    has_exact : bool
        Whether that u is the exact solution, so that there are errors to integrate.
    rule : Program
        The formulas `interior` and `boundary` of σ_E. Their variables are `a`, the edge's length
        `h`, the higher degree `k` at the edge, and `area_p`, `diameter_p`, `k_p` and `ct_p` of one
        cell at the edge. On an interior edge, the same names with `_m` are of the other cell.
    a : float
        The value of `a` in the rule.
    factors : array (solve,)
        Each solve multiplies every σ_E by its factor.
    trace_constants : array (cell,)
        Each cell's value of `ct_p` and `ct_m` in the rule. They are 0 if the rule has neither.
    cell_order : int
        The order of quadrature for the cell term a_pw.
    edge_order : int
        The order of quadrature for the edge terms J and c.
    load_order : int
        The order of quadrature for the load.
    error_order : int
        The order of quadrature for the errors.
    corner_cells : array of int
        The cells at a singular corner. Their load and their errors are integrated with
        `corner_points` and `corner_weights`.
    corner_points : array (point, 2)
        The points of a rule on the unit triangle or square, graded alike towards each corner.
    corner_weights : array (point,)
        The weights of that rule.
    wants_terms : bool
        Whether the harness reads `Result.terms`. If not, nothing is lost by leaving them out, as
        long as each solve has its `uncertainty`.
    wants_estimator : bool
        Whether the harness reads `Solve.indicators`.
    fault : str
        The fault that `platecheck selftest` plants. Only a worker that
        `Installation.faulty_command` starts reads it.
    cell_type : str
        Either "triangle" or "quadrilateral". If it is left empty, the number of corners sets it.
    stiffness : float
        The bending stiffness D.
    poisson : float
        Poisson's ratio ν.
    free : mask (cell, side)
        The free edges.
    guided : mask (cell, side)
        The guided edges, on which ∂ₙu is given and u is not.
    point_supports : array of int
        The vertices at which u is imposed, besides those on clamped and simply supported edges.
    point_loads : array (load, 3)
        The x, y and force F of each point load. It adds F v(x, y) to the load, and F u_h(x, y) to
        the compliance.
    mass : float
        The mass m per area. Unless it is 0, the result must have the modal term `mass`.
    compression : array (2, 2)
        The membrane forces N, positive in compression. Unless they are 0, the result must have the
        modal term `geometric`.
    material : Program or None
        The formulas of a plate that is not uniform and isotropic, or that has a foundation. They
        take the place of `stiffness` and `poisson`, and of the value of `mass`. Read them through
        `coefficients`, which serves for every plate.
    regions : array (cell,)
        Each cell's region. It is empty if there is only the region 0.
    region_constants : array (region, constant)
        The values in each region of the variables `c0`, `c1`, … of `material`.
    cell_points : array (point, 2)
        If `material` has x or y, the points of the rule for a_pw on the unit cell. No rule is then
        exact, so all backends take this one. It is the same however a cell's corners are numbered,
        and on quadrilaterals it is Gauss's of the `cell_order`.
    cell_weights : array (point,)
        The weights of that rule.
    modal_points : array (point, 2)
        Likewise, the points of the rule of the `modal_order`, for the mass and the foundation.
    modal_weights : array (point,)
        The weights of that rule.
    tension : array (2, 2)
        The membrane forces N, positive in tension. Unless they are 0, A_h has the term `tension`,
        ∫ ∇v · N ∇u. Where free or guided edges have data, ∫ (N ∇u) · n v joins their load.
    walls : mask (cell, side)
        The inner edges on which u is imposed. They keep their terms J and c.
    line_loads : array (load, 5)
        The x and y of the start and of the end of each line load, and its force q per length. It
        adds ∫ q v to the load, and ∫ q u_h to the compliance. The segment is cut where it meets
        edges, and each piece takes Gauss's rule of the `load_order`. A piece may lie on an edge,
        or miss the plate by a millionth of its size.
    """

    vertices: Floats
    cells: Ints
    degrees: Ints
    simply_supported: Mask
    problem: Program
    has_exact: bool
    rule: Program
    a: float
    factors: Floats
    trace_constants: Floats
    cell_order: int
    edge_order: int
    load_order: int
    error_order: int
    corner_cells: Ints
    corner_points: Floats
    corner_weights: Floats
    wants_terms: bool = True
    wants_estimator: bool = False
    fault: str = ""
    cell_type: str = ""
    stiffness: float = 1.0
    poisson: float = 0.0
    free: Mask = field(default_factory=lambda: np.zeros(0, bool))
    guided: Mask = field(default_factory=lambda: np.zeros(0, bool))
    point_supports: Ints = field(default_factory=lambda: np.zeros(0, int))
    point_loads: Floats = field(default_factory=lambda: np.zeros((0, 3)))
    mass: float = 0.0
    compression: Floats = field(default_factory=lambda: np.zeros((2, 2)))
    material: Program | None = None
    regions: Ints = field(default_factory=lambda: np.zeros(0, int))
    region_constants: Floats = field(default_factory=lambda: np.zeros((1, 0)))
    cell_points: Floats = field(default_factory=lambda: np.zeros((0, 2)))
    cell_weights: Floats = field(default_factory=lambda: np.zeros(0))
    modal_points: Floats = field(default_factory=lambda: np.zeros((0, 2)))
    modal_weights: Floats = field(default_factory=lambda: np.zeros(0))
    tension: Floats = field(default_factory=lambda: np.zeros((2, 2)))
    walls: Mask = field(default_factory=lambda: np.zeros(0, bool))
    line_loads: Floats = field(default_factory=lambda: np.zeros((0, 5)))

    def __post_init__(self) -> None:
        if not self.cell_type:
            cell_type = "triangle" if self.cells.shape[1] == 3 else "quadrilateral"
            object.__setattr__(self, "cell_type", cell_type)
        # A mask that has been in a file holds integers, and one that was left out is empty.
        for name in _SIDE_MASKS:
            given = getattr(self, name)
            mask = given != 0 if given.any() else np.zeros(self.cells.shape, bool)
            object.__setattr__(self, name, mask)

    @property
    def degree(self) -> int:
        """The highest degree of any cell."""
        return int(self.degrees.max())

    @property
    def has_shear_data(self) -> bool:
        """Whether `problem` has the third derivatives of u."""
        return "u_xxx" in self.problem.outputs

    @property
    def coefficients(self) -> Program:
        """The formulas of the plate's coefficients, in `x`, `y` and the `cell_constants`.

        The outputs `d11`, `d22`, `d12`, `d66`, `d16` and `d26` make the symmetric 𝔻 in
        (M_xx, M_yy, M_xy) = 𝔻 (u_xx, u_yy, 2 u_xy), and `mass` is m. If there is the output
        `foundation`, it is c. With `has_shear_data`, the outputs `d11_x`, `d11_y` and so on are the
        derivatives that div M needs.

        Each side of an edge has its own cell's values. The penalty has D_E in place of D: the
        larger, of the cells at the edge, of M_nn for the Hessian n⊗n at the mean of their corners.
        """
        return self.material or isotropic_coefficients(self.stiffness, self.poisson, self.mass)

    @property
    def cell_constants(self) -> dict[str, Floats]:
        """The values (cell,) of the variables of `coefficients` other than `x` and `y`, by name."""
        regions = self.regions if len(self.regions) else np.zeros(len(self.cells), int)
        return {f"c{i}": values[regions] for i, values in enumerate(self.region_constants.T)}

    @property
    def material_varies(self) -> bool:
        """Whether `coefficients` has `x` or `y`."""
        return not self.coefficients.variables.isdisjoint("xy")

    @property
    def terms(self) -> tuple[str, ...]:
        """The names in `Result.terms`: `TERMS`, and "foundation" and "tension" if there are any."""
        are_present = ("foundation" in self.coefficients.outputs, self.tension.any())
        pairs = zip(LOWER_ORDER_FORM, are_present, strict=True)
        return (*TERMS, *(name for name, is_present in pairs if is_present))

    @property
    def modal_terms(self) -> tuple[str, ...]:
        """The names that `Result.modal_terms` must have, of "mass" and "geometric"."""
        are_wanted = (self.mass, self.compression.any())
        return tuple(name for name, wanted in zip(MODAL_TERMS, are_wanted, strict=True) if wanted)

    @property
    def modal_order(self) -> int:
        """The order of quadrature for the modal terms, the foundation and the tension.

        It is 2k on triangles and 2k + 1 on quadrilaterals, and 3 more if the material varies.
        """
        order = 2 * self.degree + 1 if self.cell_type == "quadrilateral" else 2 * self.degree
        return order + COEFFICIENT_DEGREE if self.material_varies else order

    def to_entries(self) -> Entries:
        """Convert the job to the entries of the file `request`.

        Returns
        -------
        dict
            The fields by name, with the programs as JSON. A `material` of None is left out.
        """
        values = {entry.name: getattr(self, entry.name) for entry in fields(self)}
        return {
            name: value.to_json() if name in _PROGRAMS else value
            for name, value in values.items()
            if value is not None
        }

    @classmethod
    def from_entries(cls, entries: Entries) -> "Job":
        """Build a job from the entries of the file `request`.

        Parameters
        ----------
        entries : dict
            The arrays and strings by name. Those that are not fields are ignored.

        Returns
        -------
        Job
            The job. A field that has no entry keeps its default.
        """
        values = {}
        for entry in fields(cls):
            if entry.name not in entries:
                continue
            value = entries[entry.name]
            if entry.type in (bool, int, float):
                value = value.item()
            elif entry.name in _PROGRAMS:
                value = Program.from_json(value)
            values[entry.name] = value
        return cls(**values)


def form_of(job: Job) -> Form:
    """Return the form A_h of a job, with the lower-order terms that its plate has."""
    known = {**FORM, **LOWER_ORDER_FORM}
    return Form({name: known[name] for name in job.terms})


class Matrix(NamedTuple):
    """A square matrix in compressed rows (CSR), over all dofs, the fixed ones included.

    Attributes
    ----------
    indptr : array (dof + 1,)
        The entries of row i stand in the places from `indptr[i]` up to `indptr[i + 1]`.
    indices : array (entry,)
        Each entry's column, counted from 0.
    data : array (entry,)
        Each entry's value.
    """

    indptr: Ints
    indices: Ints
    data: Floats


@dataclass(frozen=True, eq=False)
class Solve:
    """A library's solution for one of a job's factors.

    Attributes
    ----------
    load : array (dof,) or None
        The load F(φ_i), before the boundary values are imposed. Without it, the checks on the load
        are inconclusive.
    solution : array (dof,)
        The coefficients of u_h. If the solver breaks down, they are NaN.
    compliance : float
        The integral ∫ f u_h, plus F u_h(x, y) for each point load and ∫ q u_h for each line load.
    errors : array (4,), optional
        The norms of u − u_h, if the job has an exact solution: in L², in the H¹ seminorm, in the
        broken H² seminorm, and in ‖·‖_h. All are taken with D = 1 and ν = 0.
    indicators : array (cell,), optional
        The error indicators η²(T), if the job wants them and the library computes them.
    uncertainty : float, optional
        The error that the solver knows it has left in `solution`, relative to its largest entry.
    """

    load: Floats | None
    solution: Floats
    compliance: float
    errors: Floats | None = None
    indicators: Floats | None = None
    uncertainty: float | None = None


@dataclass(frozen=True, eq=False)
class Result:
    """A library's own work on a `Job`.

    The cells stand in the job's order. The dofs may have any order, and any basis.

    Attributes
    ----------
    terms : mapping of str to Matrix
        The matrix of each of `Job.terms`, for the factor 1. A consistency term is J or its
        transpose, and not their sum. If the mapping is empty, the checks that need matrices are
        inconclusive.
    sigma : array (cell, side)
        The penalty σ_E for the factor 1, without D. It is 0 on simply supported and free edges.
    fixed : array of int
        The dofs on which u is imposed.
    cell_dofs : array (cell, local)
        The dofs that live on each cell, padded with −1 where cells differ in their number.
    cell_nodes : array (cell, local, 2)
        The nodes of these dofs, or the points that `cell_values` refers to.
    solves : tuple of Solve
        One solve for each of the job's factors, in their order.
    seconds : mapping of str to float
        The time spent, by stage. The stage "assemble" is that of `terms` alone.
    versions : mapping of str to str
        The versions of the library and of its parts, by name.
    cell_values : array (cell, point, local), optional
        The values of the basis at `cell_nodes`, if it is not nodal. The points must determine a
        polynomial on the cell.
    partition : array (cell,), optional
        The rank that owned each cell. It is required under mpiexec.
    ranks : int
        The size of the communicator that did the work.
    modal_terms : mapping of str to Matrix
        The matrices that `Job.modal_terms` names: "mass" is ∫ m u v, and "geometric" is
        ∫ ∇u · N ∇v.
    """

    terms: Mapping[str, Matrix]
    sigma: Floats
    fixed: Ints
    cell_dofs: Ints
    cell_nodes: Floats
    solves: tuple[Solve, ...]
    seconds: Mapping[str, float]
    versions: Mapping[str, str]
    cell_values: Floats | None = None
    partition: Ints | None = None
    ranks: int = 1
    modal_terms: Mapping[str, Matrix] = field(default_factory=dict)

    def to_entries(self) -> Entries:
        """Convert the result to the entries of the file `reply`.

        Returns
        -------
        dict
            The arrays by name, with `seconds` and `versions` as JSON. The parts of a matrix are
            named like "cell.data", and those of the first solve like "0.solution".
        """
        entries = {name: getattr(self, name) for name in _RESULT_ARRAYS}
        entries["seconds"] = json.dumps(self.seconds)
        entries["versions"] = json.dumps(self.versions)
        entries["ranks"] = self.ranks
        for term, matrix in {**self.terms, **self.modal_terms}.items():
            entries |= {f"{term}.{part}": array for part, array in matrix._asdict().items()}
        for index, solve in enumerate(self.solves):
            entries |= {f"{index}.{name}": value for name, value in vars(solve).items()}
        return entries

    @classmethod
    def from_entries(cls, entries: Entries) -> "Result":
        """Build a result from the entries of the file `reply`.

        Parameters
        ----------
        entries : dict
            The arrays and strings, named as by `to_entries`.

        Returns
        -------
        Result
            The result, whose shapes and values have not been validated.
        """
        solves = _solves_in(entries)
        arrays: dict[str, Any] = {name: entries[name] for name in _RESULT_ARRAYS if name in entries}
        return cls(
            terms=_matrices_in(entries, (*TERMS, *LOWER_ORDER_FORM)),
            modal_terms=_matrices_in(entries, MODAL_TERMS),
            solves=solves,
            seconds=json.loads(entries["seconds"]),
            versions=json.loads(entries["versions"]),
            ranks=int(entries.get("ranks", 1)),
            **arrays,
        )


def _solves_in(entries: Entries) -> tuple[Solve, ...]:
    """Collect the solves 0, 1, … up to the first number that has no entries."""
    solves: list[Solve] = []
    while parts := _parts_of(str(len(solves)), entries):
        parts |= {name: float(value) for name, value in parts.items() if np.ndim(value) == 0}
        load = parts.pop("load", None)
        solves.append(Solve(load=load, **parts))
    return tuple(solves)


def _matrices_in(entries: Entries, terms: Sequence[str]) -> dict[str, Matrix]:
    """Collect the matrices of those terms that have entries."""
    parts_by_term = {term: _parts_of(term, entries) for term in terms}
    return {term: Matrix(**parts) for term, parts in parts_by_term.items() if parts}


def _parts_of(owner: str, entries: Entries) -> Entries:
    """Return the entries that are named OWNER.PART, by PART."""
    prefix = f"{owner}."
    return {
        name.removeprefix(prefix): value
        for name, value in entries.items()
        if name.startswith(prefix)
    }
