"""Somebody's plate code, sound or not. It assembles from the moment tensor, and shares nothing with the fit's terms."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

import platecheck
from platecheck.fem.samples import X, Y, cell_samples, trace
from platecheck.fem.space import Space
from platecheck.mesh import EdgeKind, Mesh
from tests.plates import problem_of, setup_on

WITH_SLOPE = (EdgeKind.INTERIOR, EdgeKind.CLAMPED, EdgeKind.GUIDED)


@dataclass(frozen=True)
class Code:
    """Factors are numbers, or arrays by cell or by edge."""

    mesh: Mesh
    degree: int = 2
    stiffness: float = 1.0
    poisson: float = 0.0
    transpose: object = 1.0
    sigma: object = None
    """By default the rule `sharp` with a = 20, which is enough for any ν on fair cells."""
    boundary: object = EdgeKind.CLAMPED
    supports: tuple = ()
    """Points, at which u is imposed too."""
    cell_factor: object = 1.0
    mixed_factor: float = 1.0
    mean_factor: object = 1.0
    mean_poisson: float | None = None
    plus_weight: object = 0.5
    points: tuple | None = None
    extra: dict = field(default_factory=dict)
    """Factors on further terms.

    They are "mass"; "advection", the b of (b·∇u) v; "membrane", the N of ∇v·N∇u; "shear", a penalty on the jump of
    ∂ₙΔu; "moment", on M_nn(u) M_nn(v); and "spring", on ∂ₙu ∂ₙv along the boundary. "nitsche" has the factor on the
    terms by which u itself is imposed on the boundary, and their penalty.
    """
    moduli: object = None
    """The matrix that turns (u_xx, u_yy, 2 u_xy) into (M_xx, M_yy, M_xy) per unit of stiffness, in place of ν."""
    grade: object = 1.0
    """A factor on the material in all terms: an array by cell, or a function of x and y."""
    minus_sign: float = 1.0
    """The sign with which the second cell enters the means."""

    def but(self, **changes):
        return replace(self, **changes)

    @cached_property
    def space(self):
        return Space.uniform(self.mesh, self.degree)

    @cached_property
    def kinds(self):
        return np.where(self.mesh.edges.on_boundary, self.boundary, EdgeKind.INTERIOR)

    @cached_property
    def sigmas(self):
        sigma = setup_on(self.mesh, self.degree, 20, "sharp").sigma(20) if self.sigma is None else self.sigma
        return sigma * np.isin(self.kinds, WITH_SLOPE)

    @cached_property
    def fixed(self):
        marked = self.mesh.with_edge_kinds(self.kinds)
        return Space.uniform(marked, self.degree).is_fixed | self.at(*self.supports)

    def at(self, *points):
        """(dof,): those at these points."""
        return np.isclose(self.space.nodes[:, None], np.reshape(points, (-1, 2))).all(axis=2).any(axis=1)

    @cached_property
    def matrix(self):
        return sum(self.parts().values())

    def parts(self, exact=None):
        """The matrices of the cells and of the edges. With `exact`, each has one column: A_h(u, ·)."""
        mesh, k, dofs = self.mesh, self.degree, self.space.cell_dofs
        in_cells, on_edges = (2 * count - 1 for count in self.points or (k + 1 + 5 * bool(exact),) * 2)
        cells = 0
        for batch, basis, dx in cell_samples(mesh, k, in_cells):
            test, trial = _derivatives(basis), _derivatives(basis, exact)
            weight = dx * np.broadcast_to(self.cell_factor, len(mesh.cells))[batch]
            weight = weight * self._grade_at(basis, batch)
            m_xx, m_xy, m_yy = self._moments(trial, self.poisson)
            local = _integral(test["xx"], m_xx, weight) + _integral(test["yy"], m_yy, weight)
            local += 2 * self.mixed_factor * _integral(test["xy"], m_xy, weight)
            local += self.extra.get("mass", 0) * _integral(test[""], trial[""], dx)
            slopes, test_slopes = (np.array([each["x"], each["y"]]) for each in (trial, test))
            local += _integral(test[""], np.tensordot(self.extra.get("advection", (0, 0)), slopes, 1), dx)
            forces = np.tensordot(self.extra.get("membrane", np.zeros((2, 2))), slopes, 1)
            local += sum(_integral(slope, force, dx) for slope, force in zip(test_slopes, forces, strict=True))
            cells = cells + self._assemble(local, dofs[batch], exact)
        places = (~mesh.edges.on_boundary, 2), (mesh.edges.on_boundary & np.isin(self.kinds, WITH_SLOPE), 1)
        edges = sum(self._on_edges(np.flatnonzero(at), sides, on_edges, exact) for at, sides in places if at.any())
        if "moment" in self.extra:
            edges = edges + self._on_moments(on_edges, exact)
        if "spring" in self.extra or "nitsche" in self.extra:
            edges = edges + self._on_boundary(on_edges, exact)
        return {"cells": cells, "edges": edges}

    def load(self, exact):
        """By consistency, F(v) = A_h(u, v)."""
        return sum(self.parts(exact).values()).toarray().ravel()

    def values(self, exact):
        x, y = self.space.nodes.T
        return problem_of(exact=exact).program.evaluate(["u"], x=x, y=y)[0]

    def solve(self, load, values):
        free, solution = ~self.fixed, values * self.fixed
        solution[free] = spsolve(self.matrix[free][:, free].tocsc(), (load - self.matrix @ solution)[free])
        return solution

    def arrays(self, rows="listed", matrix=None, digits=17, **vectors):
        """Shuffled, with the boundary's rows treated as `rows` says."""
        matrix, fixed = self.matrix if matrix is None else matrix, self.fixed
        free, unit = sparse.diags_array(1.0 - fixed), sparse.diags_array(1.0 * fixed)
        matrix = {
            "unit": free @ matrix + unit,
            "eliminated": free @ matrix @ free + unit,
            "zeroed": free @ matrix @ free,
            "huge": matrix + 1e30 * unit,
        }.get(rows, matrix)
        order = np.random.default_rng(0).permutation(np.flatnonzero(~fixed | (rows != "removed")))
        matrix = sparse.csr_array(matrix)[order][:, order]
        if digits < 17:
            matrix.data = np.array([float(f"{entry:.{digits}g}") for entry in matrix.data])
        arrays = {"matrix": matrix, "nodes": self.space.nodes[order], "vertices": self.mesh.vertices}
        arrays |= {"cells": self.mesh.cells, "fixed": np.flatnonzero(fixed[order]) if rows == "listed" else None}
        return arrays | {name: vector[order] for name, vector in vectors.items()}

    def examine(self, rows="listed", matrix=None, digits=17, **options):
        vectors = {name: options.pop(name) for name in ("load", "solution") if name in options}
        return platecheck.examine(**self.arrays(rows, matrix, digits, **vectors), **options)

    def by_edge(self, examination):
        """Its table of edges, in the order of this mesh's."""
        table = examination.edges
        own = np.column_stack([table.x_1 + table.x_2, table.y_1 + table.y_2]) / 2
        return table.iloc[np.linalg.norm(self.mesh.edge_midpoints[:, None] - own, axis=2).argmin(axis=1)]

    def _grade_at(self, samples, cells):
        if callable(self.grade):
            return self.grade(*samples.position)
        return np.broadcast_to(self.grade, len(self.mesh.cells))[cells]

    def _moments(self, u, poisson):
        if self.moduli is not None:
            m_xx, m_yy, m_xy = self.stiffness * np.tensordot(self.moduli, [u["xx"], u["yy"], 2 * u["xy"]], 1)
            return m_xx, m_xy, m_yy
        parts = u["xx"] + poisson * u["yy"], (1 - poisson) * u["xy"], u["yy"] + poisson * u["xx"]
        return [self.stiffness * part for part in parts]

    def _on_edges(self, edges, sides, order, exact):
        mesh = self.mesh
        traces = [trace(mesh, self.degree, order, edges, side) for side in range(sides)]

        grades = [self._grade_at(traces[side].samples, mesh.edges.cells[edges, side]) for side in range(sides)]

        def each(values):
            return np.broadcast_to(values, len(mesh.edges))[edges]

        def jump_and_mean(formula):
            jumps, means = [], []
            weights = [each(self.plus_weight), self.minus_sign * (1 - each(self.plus_weight))] if sides == 2 else [1]
            for side, weight, grade in zip(traces, weights, grades, strict=True):
                u, (n_x, n_y) = _derivatives(side.samples, formula), side.normal
                m_xx, m_xy, m_yy = self._moments(u, self.poisson if self.mean_poisson is None else self.mean_poisson)
                jumps.append(u["x"] * n_x + u["y"] * n_y)
                means.append(weight * grade * (m_xx * n_x**2 + 2 * m_xy * n_x * n_y + m_yy * n_y**2))
            join = sum if formula else np.concatenate
            return join(jumps), join(means)

        (jump_v, mean_v), (jump_u, mean_u) = jump_and_mean(None), jump_and_mean(exact)
        ds, h = traces[0].ds, mesh.edge_lengths[edges]
        local = _integral(jump_v, jump_u, ds * self.stiffness * np.mean(grades, axis=0) * self.sigmas[edges] / h)
        local -= _integral(jump_v, mean_u, ds * each(self.mean_factor))
        local -= _integral(mean_v, jump_u, ds * each(self.mean_factor) * each(self.transpose))
        if "shear" in self.extra and sides == 2 and not exact:
            shear = np.concatenate([side.shear() for side in traces])
            local += _integral(shear, shear, ds * self.extra["shear"] * h**3)
        dofs = np.hstack([self.space.cell_dofs[mesh.edges.cells[edges, side]] for side in range(sides)])
        return self._assemble(local, dofs, exact)

    def _on_moments(self, order, exact):
        """What condensing a free slope leaves on the boundary's edges, for ν = 0."""
        mesh, edges = self.mesh, np.flatnonzero(self.mesh.edges.on_boundary)
        side = trace(mesh, self.degree, order, edges, 0)
        u, (n_x, n_y) = _derivatives(side.samples, exact), side.normal
        moment = u["xx"] * n_x**2 + 2 * u["xy"] * n_x * n_y + u["yy"] * n_y**2
        measure = side.ds * (self.stiffness * self.extra["moment"] * mesh.edge_lengths)[edges]
        dofs = self.space.cell_dofs[mesh.edges.cells[edges, 0]]
        return self._assemble(_integral(side.normal_curvature(), moment, measure), dofs, exact)

    def _on_boundary(self, order, exact):
        """Springs, and Nitsche's terms in u itself for an isotropic plate."""
        mesh, edges = self.mesh, np.flatnonzero(self.mesh.edges.on_boundary)
        side = trace(mesh, self.degree, order, edges, 0)
        v, u, (n_x, n_y) = _derivatives(side.samples), _derivatives(side.samples, exact), side.normal
        springs = np.broadcast_to(self.extra.get("spring", 0), len(mesh.edges))[edges]
        local = _integral(v["x"] * n_x + v["y"] * n_y, u["x"] * n_x + u["y"] * n_y, side.ds * springs)
        if "nitsche" in self.extra:
            factor, penalty = self.extra["nitsche"]
            m_xx, m_xy, m_yy = self._moments(v, self.poisson)
            twist = (m_yy - m_xx) * n_x * n_y + m_xy * (n_x**2 - n_y**2)
            forces = _integral(v[""], factor * self.stiffness * side.shear(), side.ds)
            forces -= _integral(v["y"] * n_x - v["x"] * n_y, twist, side.ds)
            local += forces + forces.transpose(0, 2, 1)
            local += _integral(v[""], v[""], side.ds * penalty * self.stiffness / mesh.edge_lengths[edges] ** 3)
        return self._assemble(local, self.space.cell_dofs[mesh.edges.cells[edges, 0]], exact)

    def _assemble(self, local, dofs, exact):
        rows, columns = np.broadcast_arrays(dofs[:, :, None], 0 if exact else dofs[:, None, :])
        shape = self.space.size, 1 if exact else self.space.size
        return sparse.csr_array((local.ravel(), (rows.ravel(), columns.ravel())), shape)


def _derivatives(samples, exact=None):
    """(function, point, item), of the basis or of the one exact solution."""
    names = "", "x", "y", "xx", "xy", "yy"
    x, y = samples.position
    if exact:
        outputs = [f"u_{name}".rstrip("_") for name in names]
        return dict(
            zip(names, np.array(problem_of(exact=exact).program.evaluate(outputs, x=x, y=y))[:, None], strict=True)
        )
    return {name: samples.derivative(*({"x": X, "y": Y}[axis] for axis in name)) + 0 * x for name in names}


def _integral(test, trial, measure):
    return np.einsum("api,bpi,pi->iab", test, trial, measure)


def verdicts_of(examination):
    return tuple(examination.method.iloc[0][["consistent", "stable"]])


def causes_of(outcome, check=None):
    """The code of each row that is no plain pass, in one check or in all."""
    checks = outcome.table("checks") if hasattr(outcome, "table") else outcome.checks
    rows = checks if check is None else checks[checks.check == check]
    assert len(rows)
    return set(rows.code) - {"ok"}


def text_of(examination):
    return " ".join(str(examination).split())
