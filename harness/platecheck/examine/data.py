"""Judging a code's load and boundary data, by comparing its solution with the one that its own form must give.

Both solve the same discrete problem, so the error of the discretisation drops out, and one mesh is enough.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from platecheck.arrays import EPSILON, Floats, Mask
from platecheck.checks.allowances import SAFETY
from platecheck.examine.evidence import inverse_on
from platecheck.examine.form import Form
from platecheck.examine.guarantee import stand_in
from platecheck.examine.loads import Loads
from platecheck.examine.stability import norm_poisson
from platecheck.examine.terms import Coefficients, Term
from platecheck.examine.wording import on_factor
from platecheck.fem import lagrange
from platecheck.fem.norms import squared_errors
from platecheck.fem.samples import given_trace, trace
from platecheck.formats.matrices import precision
from platecheck.model.plate import Material
from platecheck.model.problem import Problem
from platecheck.output.rows import Verdict
from platecheck.spectrum.factor import Inverse

_SOLVER = 1e-6  # of the solution: what a well-set iterative solver leaves
_GROSS = 1e-3  # a smaller difference, unless it has a name, may be a looser solver's
_CLOSE = 0.01  # a larger one is never called agreement


class Judgement(NamedTuple):
    quantity: str
    verdict: Verdict
    reason: str


def judge_data(form: Form, problem: Problem, norm: Coefficients) -> Iterator[Judgement]:
    """For a form that is consistent and stable. `norm` is its a_pw + c."""
    specimen, trial = form.specimen, _Trial(form, problem, form.fit.terms.matrix(norm))
    is_held, exact = specimen.is_held, trial.loads.at("u", specimen.nodes)
    if reason := _obstacle(form, problem):
        yield Judgement("data", "inconclusive", reason)
        return
    values = exact
    for given in (specimen.held_values, specimen.solution):
        values = values if given is None else np.where(np.isnan(given), values, given)
    if not trial.is_compared.any():
        yield Judgement("data", "inconclusive", "the mesh is too small to judge them")
        return
    if values is not exact and (wrong := trial.on_boundary_values(values, exact)):
        yield wrong
        return

    lift = specimen.basis.to_common @ np.where(is_held, values, 0)
    if specimen.load is not None:
        rest = np.where(
            is_held, 0, specimen.load - specimen.own_matrix @ np.where(is_held, values, 0)
        )
        solution = lift + trial.solve_own(specimen.basis.to_own.T @ rest)
        noise = (precision(specimen.load[~is_held]) + specimen.rounding) * np.abs(rest)
        noise += specimen.rounding * (
            abs(specimen.own_matrix) @ np.where(is_held, np.abs(values), 0)
        )
        yield trial.judge("load", solution, lift, trial.size(trial.solve(noise)))
    if specimen.solution is not None:
        own = np.where(is_held, values, specimen.solution)
        signs = np.random.default_rng(0).choice([-1, 1], len(own))
        noise = precision(own) * own * signs
        yield trial.judge("solution", specimen.basis.to_common @ own, lift, trial.size(noise))


def _obstacle(form: Form, problem: Problem) -> str:
    if not (problem.has_exact or form.fit.is_complete):
        return "for a form that is not known, they can be judged only with an exact solution"
    is_loose = form.setup.mesh.edges.on_boundary & ~form.specimen.is_held_edge
    if problem.has_exact and is_loose.any() and "u_xxx" not in problem.program.outputs:
        return "the code has free or guided edges, for which the case has no data"
    return ""


def untried_data(form: Form, problem: Problem) -> list[str]:
    """A code can be wrong in the data that this problem makes 0, and still pass."""
    mesh, specimen, poisson = form.marked_mesh, form.specimen, norm_poisson(form)
    (x, y), edges = specimen.nodes.T, np.flatnonzero(mesh.edges.on_boundary)
    given = given_trace(problem.program, trace(mesh, 1, 5, edges, 0))
    u, f = problem.program.evaluate(["u", "f"], x=x, y=y)
    parts = {
        "boundary values": u[specimen.is_held],
        "boundary slopes": given.slope()[:, mesh.fixes_slope[edges]] * mesh.size,
        "boundary moments": given.bending(poisson)[:, ~mesh.fixes_slope[edges]] * mesh.size**2,
        "shear forces": given.kirchhoff_shear(poisson)[:, ~mesh.fixes_deflection[edges]]
        * mesh.size**3,
        "load": f / problem.material.stiffness * mesh.size**4,
    }
    least = 1e-9 * np.abs(np.nan_to_num(u)).max()
    return [
        name
        for name, part in parts.items()
        if part.size and np.abs(np.nan_to_num(part)).max() <= least
    ]


@dataclass(frozen=True, eq=False)
class _Trial:
    """The code's form, or the method in place of one that is not known, on a problem."""

    form: Form
    problem: Problem
    norm: sparse.csr_array

    @cached_property
    def loads(self) -> Loads:
        form, poisson = self.form, self.form.poisson[0]
        coefficients, stiffness = dict(form.fit.coefficients), form.stiffness[0]
        # ∂ₜₜu on a held edge does not show in the free rows and columns, but the boundary values need it.
        coefficients[Term("mean_poisson", "boundary")] = (
            poisson * coefficients[Term("mean", "boundary")]
        )
        if not form.fit.is_complete:
            stiffness, poisson = 1.0, norm_poisson(form)
            coefficients = stand_in(form.fit.terms, poisson, form.has_slope)
        material = Material(stiffness, poisson) if self.problem.has_exact else self.problem.material
        return Loads(form, self.problem, coefficients, material)

    @cached_property
    def matrix(self) -> sparse.csr_array:
        return self.form.fit.terms.matrix(self.loads.coefficients)

    @cached_property
    def is_compared(self) -> Mask:
        """(dof,): the free ones, but for those in corners, where some terms show only as a sum."""
        fit, is_compared = self.form.fit, ~self.form.specimen.is_held
        for term in fit.coefficients if fit.is_complete else ():
            if not term.name.endswith("poisson"):
                is_compared[
                    fit.terms.product(term).test.dofs[
                        ~fit.estimate(term).is_known | fit.assumed(term)
                    ]
                ] = False
        return is_compared

    @cached_property
    def inverse(self) -> Inverse:
        return inverse_on(self.matrix, self.is_compared)

    def solve(self, load: Floats) -> Floats:
        """With 0 on the dofs that are not compared."""
        solution = np.zeros(len(load))
        solution[self.is_compared] = self.inverse(load[self.is_compared])
        return solution

    def solve_own(self, load: Floats) -> Floats:
        """As the code would, with 0 on the held dofs."""
        specimen, is_known = self.form.specimen, self.form.fit.is_complete
        free, solution = ~specimen.is_held, np.zeros(len(load))
        if is_known and (free == self.is_compared).all():
            return self.solve(load)
        solution[free] = inverse_on(self.matrix if is_known else specimen.matrix, free)(load[free])
        return solution

    def size(self, function: Floats) -> float:
        return float(np.sqrt(abs(function @ (self.norm @ function)) / self.form.unit))

    def error(self, function: Floats) -> float:
        """|u − v| in broken H². Without an exact solution, u is 0."""
        if not self.problem.has_exact:
            return self.size(function)
        setup, job = self.loads.setup, self.loads.setup.job
        return float(
            np.sqrt(
                squared_errors(
                    setup.space, job.problem, [function], job.error_order, job.corner_cells
                )[0, 2]
            )
        )

    def on_boundary_values(self, values: Floats, exact: Floats) -> Judgement | None:
        """Projecting u in place of interpolating it moves the nodal values by about the interpolation's error."""
        specimen, setup = self.form.specimen, self.loads.setup
        space, edges = setup.space, np.flatnonzero(specimen.is_held_edge)
        local = space.local_values(specimen.basis.to_common @ exact)
        samples = trace(setup.mesh, space.degree, setup.job.load_order, edges, 0, local).samples
        between = np.abs(
            samples.derivative() - self.loads.at("u", np.moveaxis(samples.position, 0, -1))
        )
        gaps = np.abs(values - exact) * specimen.is_held
        allowed = SAFETY * (
            between.max(initial=0) + (precision(values) + specimen.rounding) * np.abs(values).max()
        )
        if gaps.max() <= allowed + _SOLVER * np.abs(exact).max():
            return None
        dof = gaps.argmax()
        due = f"the exact solution {exact[dof]:.6g}" if self.problem.has_exact else "the case has 0"
        text = f"u is {values[dof]:.6g} at {setup.place(specimen.nodes[dof])}, and {due}"
        return Judgement("boundary_values", "fail", f"the boundary values are wrong: {text}")

    def judge(self, quantity: str, solution: Floats, lift: Floats, noise: float) -> Judgement:
        sources, slopes = self._sources, self._slopes
        given = np.where(self.is_compared, lift, solution)
        rest = given + self._natural + self._point_loads - self.solve(self.matrix @ given)
        due = rest + sources["exact"] + slopes["exact"]
        own, best = self.error(solution), self.error(due)
        scale = (self.error(0 * due) if self.problem.has_exact else best) + np.abs(
            due
        ).max() / self.form.setup.mesh.size
        errors = (
            f"; the broken H² error is {own:.3g}, where this form gives {best:.3g}"
            * self.problem.has_exact
        )
        # Rounding the matrix acts like a load, and so does the solver's own round-off.
        signs = np.random.default_rng(1).choice([-1, 1], len(due))
        shaken = self.solve(
            (EPSILON + self.form.specimen.rounding * signs) * (abs(self.matrix) @ np.abs(due))
        )
        floor = _SOLVER * scale + SAFETY * (noise + self.size(shaken))
        if not self.form.fit.is_complete:
            return _by_errors(quantity, own, best + floor, scale)

        gaps = {(f, g): solution - rest - sources[f] - slopes[g] for f in sources for g in slopes}
        gap, nearest = (
            self.size(gaps["exact", "exact"]),
            min(gaps, key=lambda key: self.size(gaps[key])),
        )
        quadrature = max(
            self.size(sources[key] - sources["exact"])
            for key in ("exact", "few points", "usual points")
        )
        if self.size(gaps[nearest]) <= min(floor + 3 * quadrature, _CLOSE * scale):
            texts = {
                "load": "the load is the case's",
                "solution": "the solution is the one due to the case's loads",
            }
            if self.problem.has_exact:
                texts["load"] = "the load suits the exact solution"
                texts["solution"] = (
                    f"the solution is the one due, with a broken H² error of {own:.3g}"
                )
            return Judgement(quantity, "pass", texts[quantity])
        if name := self._name(list(gaps.values()), lift, floor, quadrature):
            return Judgement(quantity, "fail", name + errors)
        spread = max(self.size(other - gaps["exact", "exact"]) for other in gaps.values())
        share = f"the {quantity} is off by {gap / scale:.2g} of the solution's energy norm"
        if gap > 2 * spread + floor + _GROSS * scale:
            return Judgement(
                quantity, "fail", f"{share}, so the load or the boundary data are wrong{errors}"
            )
        return Judgement(
            quantity,
            "inconclusive",
            f"{share}, which rounding or sampling the data can explain{errors}",
        )

    def _name(self, gaps: list[Floats], lift: Floats, floor: float, quadrature: float) -> str:
        """A factor on one part of the data that explains the gap. The first gap is that from the exact data."""
        terms, (penalty, transposes) = (
            self.form.fit.terms,
            map(self.solve, self.loads.slope_parts()),
        )
        on_edges = terms.matrix(
            {t: c for t, c in self.loads.coefficients.items() if t.place != "cells"}
        )
        forces = self._sources["exact"] + self._point_loads + self._natural
        parts = {
            "the whole right-hand side": forces + penalty + transposes,
            "the load ∫ f v": self._sources["exact"],
            "the force at the points": self._point_loads,
            "the slope data": penalty + transposes,
            "the slope data in the penalty": penalty,
            "the slope data in J(v,u)": transposes,
            "the boundary's moment and force data": self._natural,
            "the edge terms' action on the boundary values": -self.solve(on_edges @ lift),
            "the matrix's action on the boundary values": -self.solve(self.matrix @ lift),
        }
        found = []
        for order, (subject, part) in enumerate(parts.items()):
            for gap in gaps if (length := self.size(part)) > floor else ():
                factor = float(part @ (self.norm @ gap)) / self.form.unit / length**2
                left, whole = self.size(gap - factor * part), self.size(gap)
                # Sampling f coarsely can shrink it by a factor too, so that needs a closer match.
                allowed = 1e-3 * whole if order < 2 else min(0.05 * whole, 3 * quadrature)
                if (
                    left <= floor + allowed
                    and min(map(self.size, gaps)) > 3 * floor + SAFETY * left
                ):
                    margin = (left + floor) / length
                    found.append(
                        (
                            left + floor * (order == 0),
                            on_factor(subject, 1 + factor, margin, "what is due"),
                        )
                    )
        return min(found)[1] if found else ""

    @cached_property
    def _sources(self) -> dict[str, Floats]:
        """The solution's share from ∫ f v, in each way in which sound codes integrate that."""
        loads, space = self.loads, self.form.setup.space
        specimen, k = self.form.specimen, space.degree
        ways = {
            "exact": loads.source(),
            "few points": loads.source(2 * k - 2),
            "usual points": loads.source(2 * k + 1),
        }
        with np.errstate(all="ignore"):
            at_corners, at_nodes = (
                loads.at("f", points) for points in (space.mesh.corners, specimen.nodes)
            )
            shapes = lagrange.tabulate(space.mesh.cell_type, 1, space.reference_nodes[0])[0]
            ways["interpolated"] = loads.source_of(
                (specimen.basis.to_common @ at_nodes)[space.cell_dofs]
            )
            ways["linear"] = loads.source_of(at_corners @ shapes)
            ways["constant"] = loads.source_of(
                loads.at("f", space.mesh.corners.mean(axis=1, keepdims=True))
            )
        return {way: self.solve(load) for way, load in ways.items() if np.isfinite(load).all()}

    @cached_property
    def _slopes(self) -> dict[str, Floats]:
        specimen = self.form.specimen
        ways = {
            "exact": None,
            "interpolated": specimen.basis.to_common @ self.loads.at("u", specimen.nodes),
        }
        return {
            way: self.solve(np.sum(self.loads.slope_parts(u), axis=0)) for way, u in ways.items()
        }

    @cached_property
    def _natural(self) -> Floats:
        return self.solve(self.loads.natural_part())

    @cached_property
    def _point_loads(self) -> Floats:
        return self.solve(self.loads.point_loads())


def _by_errors(quantity: str, own: float, best: float, scale: float) -> Judgement:
    """Without the code's form, its error can only be set beside the method's."""
    text = f"the broken H² error is {own:.3g}, where the method gives {best:.3g}"
    if own <= 1.5 * best and own <= 5 * _CLOSE * scale:
        return Judgement(quantity, "pass", f"the {quantity} suits the exact solution: {text}")
    if own > 5 * best and own > scale / 2:
        return Judgement(quantity, "fail", f"the load or the boundary data are wrong: {text}")
    return Judgement(
        quantity, "inconclusive", f"{text}. For an unknown form, only a finer mesh tells more"
    )
