"""A foreign system, made ready to be examined: in the harness's basis, with the dofs on which u is imposed."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
from scipy import sparse

from platecheck.analysis.basis import Basis
from platecheck.arrays import EPSILON, Floats, Mask
from platecheck.budget import Budget
from platecheck.checks.allowances import SAFETY, Allowances
from platecheck.errors import InputError, located
from platecheck.examine.inputs.system import ForeignSystem
from platecheck.examine.nodes import Placement, outer_dofs, place, side_dofs
from platecheck.fem.space import Space
from platecheck.formats.matrices import precision
from platecheck.mesh import Mesh
from platecheck.model.case import Case
from platecheck.model.penalty import named_rule
from platecheck.model.problem import plate_problem
from platecheck.planning.setups import Setup, near_origin

Imposition = Literal["shown", "assumed", "weak"]
"""How we know where u is imposed: the system shows or says it; it shows nothing; it has terms in u itself."""

_LOOSEST = 1e-3  # relative to a row, however few digits the files have
_DOMINANT = 1e3  # a row that gives 0 on constants has no diagonal entry above the sum of the others
_ROUNDED_TWIST = (
    1e-4  # a cell this close to a parallelogram is one, up to the digits of its corners
)


@dataclass(frozen=True, eq=False)
class Specimen:
    """Vectors and `own_matrix` are in the code's basis, numbered like the harness's dofs."""

    setup: Setup
    """Its mesh and space. Its rule and its kinds of edge say nothing of the code."""
    own_matrix: sparse.csr_array
    basis: Basis
    nodes: Floats
    """(dof, 2)"""
    is_held: Mask
    """(dof,): where u is imposed."""
    imposition: Imposition
    has_held_rows: bool
    has_held_columns: bool
    """Whether these are still as they were assembled."""
    rounding: float
    """How far the digits of the entries, the nodes and the mesh can move a row, relative to its size."""
    load: Floats | None
    solution: Floats | None
    held_values: Floats | None
    """(dof,). Like `solution`, it is NaN where the system does not say."""

    @cached_property
    def matrix(self) -> sparse.csr_array:
        """In the harness's basis. Held rows and columns that are not as assembled are 0."""
        rows, columns = (
            sparse.diags_array(1.0 * (~self.is_held | is_whole))
            for is_whole in (self.has_held_rows, self.has_held_columns)
        )
        matrix, to_own = rows @ self.own_matrix @ columns, self.basis.to_own
        return sparse.csr_array(matrix if self.basis.is_renumbering else to_own.T @ matrix @ to_own)

    @cached_property
    def round_off(self) -> float:
        """What computing in doubles does to a row, relative to its size."""
        return Allowances(self.setup).geometry

    @property
    def tolerance(self) -> float:
        """A row that is off by less than this is right."""
        return min(SAFETY * (self.round_off + self.rounding), _LOOSEST)

    @cached_property
    def is_held_edge(self) -> Mask:
        """(edge,): the boundary edges with u imposed on all their dofs."""
        edges = self.setup.mesh.edges
        return edges.on_boundary & self.is_held[
            side_dofs(self.setup.space, np.arange(len(edges)))
        ].all(axis=1)


def specimen_of(
    system: ForeignSystem, budget: Budget, meant: Setup | None = None, insists: bool = False
) -> Specimen:
    """If the rows do not show where u is imposed, that is where it is `meant` to be, or else on the whole boundary.

    If it `insists`, u counts as imposed there whatever they show.
    """
    problem, rule = (
        plate_problem(load="1"),
        replace(named_rule("1", system.mesh.cell_type), name=""),
    )
    mesh, origin = near_origin(Case(system.name, replace(system.mesh, boundary=None), problem, ()))

    def where(point: Floats) -> str:
        return "({:.9g}, {:.9g})".format(*(point + origin))

    with located(f"{system.name}: the list of nodes"):
        placement = place(mesh, system.nodes - origin, where)
    space, dofs = placement.space, placement.dofs
    with located(system.name):
        budget.admit(len(mesh.cells), mesh.cell_type, space.degree)

    listed = np.flatnonzero(dofs >= 0)
    renumber = sparse.csr_array(
        (np.ones(len(listed)), (dofs[listed], listed)), (space.size, len(dofs))
    )
    matrix = sparse.csr_array(renumber @ system.matrix @ renumber.T)
    is_outer = np.append(outer_dofs(space), True)[dofs]
    is_held, imposition = _held(system, is_outer, len(dofs) == space.size)
    if imposition == "assumed" or insists:
        is_due = Space.uniform(meant.mesh, space.degree).is_fixed if meant else outer_dofs(space)
        is_slit_held = np.delete(is_due, dofs[listed]).all()
        is_held, imposition = is_held | np.append(is_due, is_slit_held)[dofs], "assumed"
    if not is_held[dofs < 0].all():
        slit = where(system.nodes[(dofs < 0) & ~is_held][0] - origin)
        raise InputError(
            f"{system.name}: u is not imposed on the slit at {slit}, whose sides cannot be told apart"
        )

    def renumbered(values: Floats | None) -> Floats | None:
        if values is None:
            return None
        by_dof = np.full(space.size, np.nan)
        by_dof[dofs[listed]] = values[listed]
        return by_dof

    held_values = None
    if system.fixed is not None and system.fixed_values is not None:
        held_values = np.full(len(dofs), np.nan)
        held_values[system.fixed] = system.fixed_values
    is_held_dof = np.ones(space.size, bool)
    is_held_dof[dofs[listed]] = is_held[listed]
    # A plate that is meant to float has a λ₁ only once it is pinned.
    pins = (
        tuple(pin for pin in meant.pins if imposition == "assumed" or not is_held_dof[pin])
        if meant
        else ()
    )
    is_held_dof[list(pins)] = True
    if is_held_dof.all():
        raise InputError(
            f"{system.name}: u is imposed at every node, so there is nothing to examine"
        )
    is_whole = imposition != "weak"
    nodes = space.nodes
    if not placement.basis.is_renumbering:
        nodes = placement.basis.to_own @ nodes
    return Specimen(
        setup=Setup(system.name, 0, space, problem, rule, (None,), origin, pins=pins),
        own_matrix=matrix,
        basis=placement.basis,
        nodes=nodes,
        is_held=is_held_dof,
        imposition=imposition,
        has_held_rows=is_whole and not _is_replaced(matrix)[is_held_dof].any(),
        has_held_columns=is_whole and _has_columns(matrix, is_held_dof, len(listed) == space.size),
        rounding=_rounding(system, placement, matrix[~is_held_dof][:, ~is_held_dof].data),
        load=renumbered(system.load),
        solution=renumbered(system.solution),
        held_values=renumbered(held_values),
    )


def _is_replaced(matrix: sparse.csr_array) -> Mask:
    """(row,): zero, a unit row, or one with a huge diagonal entry."""
    beside = abs(matrix - sparse.diags_array(matrix.diagonal())).sum(axis=1)
    return np.asarray(np.abs(matrix.diagonal()) >= _DOMINANT * beside)


def _has_columns(matrix: sparse.csr_array, is_held: Mask, has_all_nodes: bool) -> bool:
    return has_all_nodes and bool(abs(matrix[~is_held][:, is_held]).sum() > 0 or not is_held.any())


def _held(system: ForeignSystem, is_outer: Mask, has_all_nodes: bool) -> tuple[Mask, Imposition]:
    """(node,): where u is imposed, besides the nodes that are absent."""
    matrix = system.matrix
    is_replaced = _is_replaced(matrix)
    # Inside, a unit row is a support. On a tiny mesh, all rows look like that once the boundary is gone.
    is_support = is_replaced & ~is_outer & (matrix.diagonal() != 0)
    is_held = (is_replaced & is_outer) | (is_support & (2 * is_support.sum() < (~is_outer).sum()))
    if system.fixed is not None:
        is_held[system.fixed] = True
    if (is_held & is_outer).any() or not has_all_nodes:
        return is_held, "shown"
    if system.fixed is None:
        return is_held, "shown" if is_held.any() else "assumed"
    if not _has_columns(
        matrix, is_held, has_all_nodes
    ):  # then the rows round a support resist a lift too
        return is_held, "shown"
    resists_a_lift = np.abs(matrix.sum(axis=1)) > 1e-6 * abs(matrix).sum(axis=1)
    if (resists_a_lift & is_outer).any() and not resists_a_lift.all():
        return is_held | (resists_a_lift & is_outer), "weak"
    return is_held, "shown"


def _rounding(system: ForeignSystem, placement: Placement, entries: Floats) -> float:
    """Changing the basis spreads the entries' rounding, and so does a node or a vertex that is a little off."""
    mesh, k = placement.space.mesh, placement.space.degree
    spread = abs(placement.basis.to_own).sum(axis=0).max() ** 2
    rounding = spread * precision(entries) if entries.any() else 0.0
    thickness = (mesh.areas / mesh.diameters).min()
    rounding += _shift(system.mesh.vertices) / thickness + _rounded_twist(mesh)
    if not placement.is_exact:
        rounding += _shift(system.nodes) * k**2 / thickness
    return float(rounding)


def _shift(points: Floats) -> float:
    """How far their digits may have moved these points. Round numbers, such as 0.1 and 1/64, were meant."""
    values, size = points.ravel(), np.abs(points).max()
    for steps in (1e4 / 10 ** np.ceil(np.log10(size)), 2**12 / 2 ** np.ceil(np.log2(size))):
        if np.abs(values * steps - np.rint(values * steps)).max() < 1e5 * EPSILON:
            return 0.0
    return float(precision(values) * size)


def _rounded_twist(mesh: Mesh) -> float:
    """Some libraries take a cell for the parallelogram that it nearly is."""
    twist = float(mesh.twists.max())
    return twist if twist < _ROUNDED_TWIST else 0.0
