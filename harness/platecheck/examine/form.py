"""What a fit says of the method: D, ν, the factor on Jᵀ, and each edge's kind and penalty."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from platecheck.arrays import Floats, Mask
from platecheck.checks.allowances import SAFETY
from platecheck.examine.corners import has_slope_terms
from platecheck.examine.fit import Estimate, Fit
from platecheck.examine.guarantee import stand_in
from platecheck.examine.nodes import side_dofs
from platecheck.examine.patch_test import PatchTest, patch_test
from platecheck.examine.specimen import Specimen
from platecheck.examine.terms import EDGE_PLACES, Term, Terms
from platecheck.mesh import EdgeKind, Mesh
from platecheck.planning.setups import Setup

DECISIVE = 0.01
"""A coefficient that is less certain than this, relative to D, is not called right."""
_CORNER = 3  # edges from a corner, as far as no row may allow a patch test
_TRACE = 0.02  # in a fit that is not complete, a boundary edge with less of the usual σ has none


@dataclass(frozen=True, eq=False)
class Form:
    """If the fit is not complete, this is only the nearest form in the family."""

    specimen: Specimen
    fit: Fit

    @property
    def setup(self) -> Setup:
        return self.specimen.setup

    def in_cells(self, name: str) -> Estimate:
        return self.fit.estimate(Term(name, "cells"))

    def on_edges(self, name: str) -> Estimate:
        """(edge,), over both places."""
        count = len(self.setup.mesh.edges)
        whole = Estimate(np.zeros(count), np.zeros(count), np.ones(count, bool))
        for place in EDGE_PLACES:
            edges, part = self.fit.terms.items(place), self.fit.estimate(Term(name, place))
            whole.value[edges], whole.margin[edges], whole.is_known[edges] = part
        return whole

    def has(self, names: tuple[str, ...]) -> bool:
        """Whether any of these terms was needed to explain the matrix."""
        return any(
            term.name in names and self.fit.estimate(term).differs_from(0).any()
            for term, *_ in self.fit.unknowns
        )

    @cached_property
    def stiffness(self) -> tuple[float, float]:
        """The cell term's D and its margin. NaN if it cannot be told."""
        return self.in_cells("cell").typical()

    @property
    def has_stiffness(self) -> bool:
        return abs(self.stiffness[0]) > self.stiffness[1]

    @cached_property
    def poisson(self) -> tuple[float, float]:
        """The cell term's ν and its margin. Within that of 0 or 1, it is that."""
        if not self.has_stiffness:
            return math.nan, math.nan
        value, margin = self.in_cells("cell_poisson").over(*self.stiffness).typical()
        return next((end for end in (0.0, 1.0) if abs(value - end) <= margin), value), margin

    @cached_property
    def unit(self) -> float:
        """What the matrix is measured in: |D|, or whatever else has the size of a stiffness."""
        if self.has_stiffness:
            return abs(self.stiffness[0])
        hessian = self.fit.terms.product(Term("cell", "cells")).test.values
        largest = np.abs(self.specimen.matrix.diagonal()[~self.specimen.is_held]).max()
        return float(largest / (hessian**2).sum(axis=1).max() / 10) or 1.0

    @cached_property
    def transpose_factor(self) -> float:
        """θ in a_pw − J − θJᵀ + c if it is 1, 0 or −1 on all edges, and else NaN."""
        mean, transpose = (self.on_edges(name).at(self.has_slope) for name in ("mean", "transpose"))
        tangential = [
            self.fit.estimate(Term(name, "interior"))
            for name in ("mean_poisson", "transpose_poisson")
        ]
        for factor in (1.0, 0.0, -1.0):
            pairs = (mean, transpose), tangential
            if not any(
                b.differs_from(factor * a.value, a.margin)[a.is_known].any() for a, b in pairs
            ):
                return factor
        return math.nan

    @cached_property
    def has_slope(self) -> Mask:
        """(edge,): those that take part in J and c. All interior ones should."""
        mesh, outer = self.setup.mesh, self.fit.terms.items("boundary")
        has_slope = ~mesh.edges.on_boundary
        if self.fit.is_complete:
            has_slope[outer] = has_slope_terms(self.fit)
            return has_slope
        # The patch test tells most edges. Those in corners take after them, or else go by the nearest form.
        told, ends = self.patch_test.has_slope, mesh.edges.vertices[outer]
        for _ in range(_CORNER):
            with_slope, without = (
                np.isin(ends, ends[told == value]).any(axis=1) for value in (1, 0)
            )
            told = np.where(np.isnan(told) & (with_slope | without), with_slope, told)
        penalty = self.on_edges("penalty")
        sigma = np.abs(penalty.value * mesh.edge_lengths)
        shows = (sigma > _TRACE * np.median(sigma)) | ~penalty.is_known
        has_slope[outer] = np.where(np.isnan(told), shows[outer], told == 1)
        return has_slope

    @cached_property
    def patch_allowance(self) -> float:
        """No rule integrates the Hessians of a general quadrilateral exactly, and the patch test shows that."""
        specimen, mesh = self.specimen, self.setup.mesh
        if mesh.is_affine:
            return specimen.tolerance
        terms = Terms(self.setup)
        method = terms.matrix(stand_in(terms, 0.0, np.ones(len(mesh.edges), bool)))
        return specimen.tolerance + SAFETY * float(patch_test(specimen, method, 0).residuals.max())

    @cached_property
    def patch_test(self) -> PatchTest:
        return patch_test(self.specimen, self.specimen.matrix, self.patch_allowance)

    @cached_property
    def marked_mesh(self) -> Mesh:
        """With the likeliest kind on each edge."""
        mesh, is_held = self.setup.mesh, self.specimen.is_held_edge
        with_slope = np.where(is_held, EdgeKind.CLAMPED, EdgeKind.GUIDED)
        kinds = np.where(
            self.has_slope, with_slope, np.where(is_held, EdgeKind.SIMPLY_SUPPORTED, EdgeKind.FREE)
        )
        kinds[~mesh.edges.on_boundary] = EdgeKind.CLAMPED
        return replace(mesh, boundary=kinds.astype(np.int8)[mesh.edges.of_cell])

    @cached_property
    def kinds(self) -> Floats:
        """(edge,): the `EdgeKind`, or NaN where the matrix does not tell."""
        edges, kinds = self.setup.mesh.edges, self.marked_mesh.edge_kinds
        mean = self.on_edges("mean")
        if self.fit.is_complete:
            is_told = mean.is_known & (self.has_slope | (mean.margin < self.unit / 2))
        else:
            is_told = np.full(
                len(edges), self.has_stiffness or not np.isnan(self.patch_test.has_slope).all()
            )
        return np.where(edges.on_boundary, np.where(is_told, kinds, np.nan), EdgeKind.INTERIOR)

    @property
    def is_inferred(self) -> Mask:
        """(edge,): the edges in corners that the matrix shows only together, and that take after their neighbours."""
        edges, outer = self.setup.mesh.edges, self.fit.terms.items("boundary")
        hidden = outer[
            self.fit.assumed(Term("mean", "boundary")) & self.specimen.is_held_edge[outer]
        ]
        has_terms = np.isin(edges.cells[hidden, 0], edges.cells[hidden[self.has_slope[hidden]], 0])
        return np.isin(np.arange(len(edges)), hidden[has_terms])

    @property
    def supports(self) -> Mask:
        """(dof,): the point supports, where the code imposes u other than along a boundary edge."""
        on_edges = side_dofs(self.setup.space, np.flatnonzero(self.specimen.is_held_edge))
        return self.specimen.is_held & ~np.isin(
            np.arange(self.setup.space.size), [*on_edges.flat, *self.setup.pins]
        )

    @cached_property
    def sigma(self) -> Estimate:
        """(edge,): per unit of stiffness, and 0 on the edges without a slope condition."""
        penalty, lengths = self.on_edges("penalty"), self.setup.mesh.edge_lengths
        if not (self.has_stiffness and self.fit.is_complete):
            return penalty._replace(is_known=np.zeros(len(lengths), bool))
        sigma = penalty.over(self.stiffness[0] / lengths, self.stiffness[1] / lengths)
        return sigma._replace(value=np.where(np.abs(sigma.value) > sigma.margin, sigma.value, 0))

    @cached_property
    def doubt(self) -> str:
        """Why a complete fit does not show that the means suit the cell term, or nothing if it does."""
        needed = [self.in_cells(name) for name in ("cell", "cell_poisson", "cell_mixed")]
        needed += [self.on_edges("mean"), self.fit.estimate(Term("mean_poisson", "interior"))]
        needed.append(self.on_edges("mean_poisson").at(self.kinds == EdgeKind.GUIDED))
        if (
            not all(part.is_known.all() for part in needed)
            or self.setup.mesh.edges.on_boundary.all()
        ):
            return "the mesh is too small to tell the terms apart. Use a finer one"
        # One edge has few rows to go by, and its neighbours share its code.
        if max(np.median(part.margin) for part in needed[:-1]) > DECISIVE * self.unit or (
            needed[3].margin.max() > 20 * DECISIVE * self.unit
        ):
            return "the matrix or the mesh has too few digits to show the terms beside the penalty"
        return ""
