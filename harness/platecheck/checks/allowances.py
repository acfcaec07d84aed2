"""How far sound results may differ, and why. Every check takes its allowances from here.

docs/checks.md gives the reasons in words. The costly ones are computed only when a difference needs them.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from platecheck.analysis.measurements import Measurements
from platecheck.arrays import EPSILON, Floats
from platecheck.fem.enclosure import Enclosure, enclose
from platecheck.fem.estimator import residual_order
from platecheck.fem.forms import Forms
from platecheck.fem.load_errors import few_ulps, point_noise, rule_error
from platecheck.fem.narrow_features import missed_shares
from platecheck.fem.norms import squared_errors
from platecheck.fem.operators import gather, largest_around
from platecheck.fem.samples import cell_samples
from platecheck.planning.setups import Setup
from platecheck.spectrum.lowest import RESIDUAL

BASE = 1e-10
"""Evaluating a basis of degree 8 in doubles loses up to four digits, and sums lose two more."""
SAFETY = 10
"""Effects of round-off and quadrature are estimates of their order of magnitude."""
DECISIVE = 1e-4
"""A larger difference is never called agreement, even if an allowance explains it."""
GROSS = 0.5
"""A larger difference is never said to be explained: where an allowance reaches it, the job decides nothing."""
MISSED = 0.25
"""The share of the load that the quadrature may get wrong before the job counts as unresolved."""

BACKWARD_ERROR = 1e-9
"""Of a sparse direct solver that pivots by a threshold."""
ERRORS_BETWEEN_BACKENDS = 1e-3
"""Errors are differences of nearly equal functions, and a rate needs three digits of them."""
ERRORS_OF_ONE_SOLUTION = 1e-6
"""The same when both integrate one solution."""
ERRORS_DECISIVE = 1e-2
"""`DECISIVE` for two backends' errors, which their loads' quadrature has moved too."""
ERRORS_DECISIVE_ALONE = 1e-3
"""The same for those of one solution. On a few cells, sound rules leave no more than three digits."""
CONDITION = 0.01
"""cond₁ is an estimate, which may settle on another column."""
ESTIMATOR = 1e-6
"""η in a stored run."""
ONE_EIGENSPACE = 1e-3
"""Modes whose eigenvalues are closer than this, relatively, turn into each other too easily to be compared singly."""
CANCELLED = 0.1
"""A mode's energy in A_h over that in a_pw + c tends to 1. Below this, J has cancelled its leading digit."""

_SOFTEST = 0.02  # a supported plate's deflection under a unit force, over its area; a disc has 0.016 to 0.019
_POINTS = (
    2**14
)  # in all cells, of a rule that stands for the exact integral. Large cells hide the most.


def relative(difference: Any, scale: Any) -> Any:
    """A ratio in which no difference is 0, even against no scale."""
    with np.errstate(over="ignore"):
        return np.abs(difference) / np.maximum(scale, 1e-300)


def solution_round_off(measured: Measurements, solve: int) -> float:
    """In u_h, at any node."""
    return float(SAFETY * measured.round_off[solve, 0])


def errors_round_off(measured: Measurements, solve: int) -> Floats:
    """(4,): in L², H¹, broken H² and ‖·‖_h. The last two share the estimate in energy."""
    _, in_l2, in_h1, in_energy = measured.round_off[solve]
    return SAFETY * np.array([in_l2, in_h1, in_energy, in_energy])


def eigenvalue_round_off(quotients: Floats, upper_ends: Floats) -> float:
    """Between two λ₁. A library's entries are rounded more than the once that a bracket allows for."""
    return float(SAFETY**2 * np.sum(upper_ends - quotients))


@dataclass(frozen=True, eq=False)
class Allowances:
    """Those that depend on the job."""

    setup: Setup
    _by_order: dict[int, "Allowances"] = field(default_factory=dict, init=False, repr=False)
    _by_solution: dict[int, Floats] = field(default_factory=dict, init=False, repr=False)

    def of(self, *compared: Measurements) -> "Allowances":
        """Those for these backends, whose quadrature rules may end below the job's orders."""
        job, highest = self.setup.job, min(measured.max_order for measured in compared)
        if highest >= max(job.load_order, job.error_order):
            return self
        if (order := int(highest)) not in self._by_order:
            orders = min(job.load_order, order), min(job.error_order, order)
            self._by_order[order] = Allowances(replace(self.setup, orders=orders))
        return self._by_order[order]

    @cached_property
    def geometry(self) -> float:
        """Relative to local values: rounded coordinates, and cancellation in thin cells."""
        mesh = self.setup.mesh
        stretch = (mesh.diameters**2 / mesh.areas).max()
        # Some libraries take a cell for the parallelogram that it nearly is.
        twist = mesh.twists.max() if mesh.is_affine else 0
        return BASE + 100 * float(mesh.shape_precision.max() + twist + EPSILON * stretch**2)

    @cached_property
    def unresolved(self) -> str:
        """Why no result on this mesh says anything of the problem, or nothing if one does."""
        if (share := self._missed.sum()) <= MISSED:
            return ""
        what = "the exact solution" if self.setup.problem.has_exact else "the load"
        where = self.setup.place(self.setup.mesh.corners[self._missed.argmax()].mean(axis=0))
        return f"the quadrature misses about {share:.0%} of {what}, most in the cell at {where}: refine the mesh there"

    def solver_error(self, measured: Measurements, solve: int) -> float:
        """Relative to u_h. Round-off counts twice: in the backend's solver, and in the harness's residual."""
        height = np.abs(measured.solutions[solve]).max() or np.inf
        drift = 2 * solution_round_off(measured, solve)
        if measured.loads is None:  # the harness's load has stood in
            drift += SAFETY * measured.point_deflection[solve] * self.load_quadrature.sum()
        claimed = np.fmin(
            SAFETY * abs(measured.uncertainty[solve]), DECISIVE
        )  # a claim counts, but only so far
        return float(self.geometry + relative(drift, height) + claimed)

    def load_round_off(self, sizes: Floats, measured: Measurements, solve: int) -> Floats:
        """(dof,), for entries of these `sizes`. What rounding the matrix amounts to cannot matter either."""
        space = self.setup.space
        nearby = largest_around(space.cell_dofs, np.append(sizes, 0)[space.cell_dofs].max(axis=1))
        of_matrix = np.nan_to_num(
            SAFETY * measured.load_round_off[solve], nan=self.geometry * sizes.max()
        )
        return self.geometry * nearby + float(of_matrix)

    def source_round_off(
        self, sizes: Floats, whole: Floats, apart: Floats, measured: Measurements, solve: int
    ) -> Floats:
        """(dof,): in ∫ f φ_i of these `sizes`, when it is what remains of a `whole` load with boundary data.

        Their share leaves its rounding, but only as far as the backend's load and the harness's are `apart`.
        """
        return self.load_round_off(sizes, measured, solve) + SAFETY * (
            np.abs(apart) + EPSILON * whole
        )

    @cached_property
    def load_quadrature(self) -> Floats:
        """(dof,): between two libraries' ∫ f φ_i. A rough cell loosens its own dofs, and no others."""
        dofs = self.setup.space.cell_dofs
        by_place = np.where(dofs >= 0, 2 * self._load_by_cell[:, None], 0)
        return gather(by_place, np.maximum(dofs, 0), self.setup.space.size)

    @property
    def total_load(self) -> tuple[float, float]:
        """The range of F(1) under any rule with positive weights. It keeps the sign of f, however rough f is."""
        (low, high, *_), job, areas = self._range, self.setup.job, self.setup.mesh.areas
        forces = job.point_loads[:, 2].sum()
        if job.has_shear_data:  # all libraries have the same rule on edges
            forces += Forms(job, self.setup.space).boundary_loads()[0].sum()
        return float(low @ areas + forces), float(high @ areas + forces)

    @property
    def load_effect(self) -> Floats:
        """(4,): the most that the load's quadrature can add to the errors.

        A force F gives u ≤ G F/D and |u|₂ ≤ √G F/D.
        """
        mesh, job = self.setup.mesh, self.setup.job
        area, force = mesh.areas.sum(), self._load_by_cell.sum() / job.stiffness
        is_held_all_round = mesh.fixes_deflection[mesh.edges.on_boundary].all()
        softest = (
            _SOFTEST * area if is_held_all_round else mesh.size**4 / (3 * area)
        )  # a cantilever's L³/(3b)
        in_l2, in_energy = softest * math.sqrt(area) * force, math.sqrt(softest) * force
        return np.array([in_l2, math.sqrt(in_l2 * in_energy), in_energy, in_energy])

    def modal_eigenvalues(self, sizes: Floats, round_off: Floats) -> Floats:
        """Between two backends' ω² or load factors. As for λ₁, a library's entries are rounded more than once."""
        return self.geometry * sizes + SAFETY**2 * round_off

    def eigenspace(self, size: float, round_off: float, gap: float) -> float:
        """The sine of the angle between two backends' modes: by Davis and Kahan, the residual over the gap."""
        return SAFETY * (RESIDUAL + ((RESIDUAL + self.geometry) * size + SAFETY * round_off) / gap)

    def boundary_values(self, nodes: Floats) -> float:
        """The change in u at these nodes when they move by a few ulps."""
        step = few_ulps(nodes, self.setup.origin)
        x, y = nodes.T
        here, *moved = (
            self.setup.problem.program.evaluate(["u"], x=x + dx, y=y + dy)[0]
            for dx, dy in ((0, 0), (step, 0), (0, step))
        )
        return float(SAFETY * np.nan_to_num(np.abs(np.array(moved) - here)).max())

    def error_quadrature(self, solution: Floats) -> Floats:
        """(4,): relative, in the error norms."""
        setup, job = self.setup, self.setup.job
        if (
            key := hash(solution.tobytes())
        ) in self._by_solution:  # each comparison with this backend asks
            return self._by_solution[key]

        @cache
        def norms(order: int) -> Floats:
            return np.sqrt(
                squared_errors(setup.space, job.problem, [solution], order, job.corner_cells)[0]
            )

        doubt = SAFETY * self._between_rules(norms, job.error_order)
        in_l2, in_h1, in_h2 = relative(doubt, norms(job.error_order))
        return self._by_solution.setdefault(key, np.array([in_l2, in_h1, in_h2, in_h2]))

    def indicator_quadrature(self, squares: Floats) -> Floats:
        """(cell,): in η(T), from that of h_T⁴‖f‖²_T."""
        setup, mesh, job = self.setup, self.setup.mesh, self.setup.job

        def squared_norms(order: int) -> Floats:
            norms = np.empty(len(squares))
            for cells, points, dx in cell_samples(mesh, 1, order, None, job.corner_cells):
                f = job.problem.evaluate(["f"], x=points.position[0], y=points.position[1])[0]
                norms[cells] = (dx * f**2).sum(axis=0)
            return norms

        doubt = SAFETY * self._between_rules(squared_norms, residual_order(job))
        # Next to a singular corner f is all round-off, so a library with 3 times ours has 9 times ours in f².
        doubt += SAFETY**2 * point_noise(mesh, job, setup.origin, power=2, only=job.corner_cells)
        low, high, may_jump, _ = self._range
        doubt[may_jump] += (mesh.areas * np.maximum(low**2, high**2))[may_jump]
        return np.sqrt(squares + (mesh.areas / job.stiffness) ** 2 * doubt) - np.sqrt(squares)

    def _between_rules(self, integrate: Callable[[int], Floats], order: int) -> Floats:
        """The error of any rule of that order, from three of ours against a higher one. One can be right by luck.

        Where the rules converge fast, another's error lies between those of ours and of the one below.
        Where they do not, the highest is no truth either, and their distances from it understate the error.
        """
        affordable = 2 * math.isqrt(_POINTS // len(self.setup.mesh.cells))
        best = integrate(int(np.clip(affordable, order + 4, order + 30)))
        below, *others = (np.abs(integrate(order + step) - best) for step in (-2, 0, 2))
        ours = np.maximum(*others)
        return np.maximum(np.sqrt(below) * np.sqrt(ours), SAFETY * ours)

    @cached_property
    def _load_by_cell(self) -> Floats:
        """(cell,): one library's error in ∫_T f φ. Where samples cannot be trusted, it is f's whole range."""
        setup, mesh, (low, high, may_jump, _) = self.setup, self.setup.mesh, self._range
        is_rough = may_jump | ((self._missed > 0) & bool(self.unresolved))
        by_range = np.where(is_rough, np.nan_to_num(high - low, posinf=0) * mesh.areas, 0)
        return np.maximum(rule_error(mesh, setup.job), by_range) + SAFETY * point_noise(
            mesh, setup.job, setup.origin
        )

    @cached_property
    def _range(self) -> Enclosure:
        return enclose(self.setup.problem.program, "f", self.setup.mesh.corners)

    @cached_property
    def _missed(self) -> Floats:
        """(cell,). Δ²u is narrow where u is, and u's formula is far shorter."""
        setup = self.setup
        name = "u" if setup.problem.has_exact else "f"
        return missed_shares(setup.mesh, setup.problem.program, name, setup.job.load_order)
