"""A matrix as a combination of terms: least squares on its images of a few random vectors."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from platecheck.arrays import Floats, Ints, Mask
from platecheck.examine.specimen import Specimen
from platecheck.examine.terms import Coefficients, Term, Terms
from platecheck.fem.operators import Product, gather
from platecheck.spectrum.factor import Cholesky

_RIDGE = (
    1e-12  # keeps the normal equations solvable where the mesh is too small to separate the terms
)
_DRAWS = 6  # of noise, to see how far it moves each coefficient
_SLACK = 3  # the noise in a row over the largest misfit that is seen


class Unknown(NamedTuple):
    """Coefficients to be found for a term."""

    term: Term
    items: Ints | None = None
    """These items have one each. Otherwise all share one."""
    profile: Floats | None = None
    """(item,): what a shared coefficient is multiplied by, if not 1."""


class Estimate(NamedTuple):
    """A term's coefficient on each item of its place."""

    value: Floats
    margin: Floats
    """How far rounding can have moved it."""
    is_known: Mask
    """Whether the matrix determines it. On a tiny mesh, or in a corner, several terms look alike."""

    def at(self, items: Ints | Mask) -> "Estimate":
        return Estimate(self.value[items], self.margin[items], self.is_known[items])

    def over(self, divisor: "Floats | float", margin: "Floats | float" = 0.0) -> "Estimate":
        """Divided by something that has a margin of its own."""
        ratio = self.value / divisor
        return Estimate(
            ratio, (self.margin + np.abs(ratio) * margin) / np.abs(divisor), self.is_known
        )

    def differs_from(self, value: "Floats | float", margin: "Floats | float" = 0.0) -> Mask:
        return self.is_known & (np.abs(self.value - value) > self.margin + margin)

    def typical(self) -> tuple[float, float]:
        """The median of the known values, and of their margins. NaN if none is known."""
        if not self.is_known.any():
            return math.nan, math.nan
        return float(np.median(self.value[self.is_known])), float(
            np.median(self.margin[self.is_known])
        )

    def is_all(self, value: "Floats | float", margin: float = 0.0) -> bool:
        return bool(self.is_known.any() and not self.differs_from(value, margin).any())


@dataclass(frozen=True, eq=False)
class Sketch:
    """A block of the matrix, applied to random vectors, with each row scaled to the size 1."""

    scale: Floats
    """(dof,), and 0 for the rows outside the block."""
    probes: Floats
    """(dof, probe), and 0 for the columns outside it."""
    target: Floats
    """(dof · probe,)"""
    tolerance: float
    least_noise: float

    @classmethod
    def of(
        cls, specimen: Specimen, terms: Terms, rows: Mask, columns: Mask, count: int
    ) -> "Sketch":
        probes = np.random.default_rng(0).standard_normal((len(columns), count)) * columns[:, None]
        sizes = abs(specimen.matrix) @ (1.0 * columns)
        # A row that a fault has emptied still counts with the size that the cell term would give it.
        hessian = terms.product(Term("cell", "cells")).test
        expected = gather((hessian.values**2).sum(axis=1), hessian.dofs, hessian.size)
        scale = rows / np.maximum(
            sizes, expected * (np.median((sizes / expected)[rows]) or 1.0) / 100
        )
        target = (scale[:, None] * (specimen.matrix @ probes)).ravel()
        return cls(scale, probes, target, specimen.tolerance, specimen.round_off / 100)

    def without(self, dofs: Ints) -> "Sketch":
        """With these rows left out."""
        is_kept = ~np.isin(np.arange(len(self.scale)), dofs)
        return replace(
            self,
            scale=self.scale * is_kept,
            target=self.target * is_kept.repeat(self.probes.shape[1]),
        )

    def images(self, product: Product, items: Ints | slice = slice(None)) -> tuple[Ints, Floats]:
        """(item, local · probe): each item's share of the sketch, and where that belongs in `target`."""
        dofs, count = product.test.dofs[items], self.probes.shape[1]
        local = product.test.values[items].transpose(0, 2, 1) @ (
            product.trial.values[items] @ self.probes[dofs]
        )
        local *= self.scale[dofs, None]
        shape = len(dofs), dofs.shape[1] * count
        return (dofs[..., None] * count + np.arange(count, dtype=dofs.dtype)).reshape(
            shape
        ), local.reshape(shape)

    def by_row(self, rest: Floats) -> Floats:
        return np.sqrt((rest.reshape(self.probes.shape) ** 2).mean(axis=1))

    def misfit(self, terms: Terms, coefficients: Coefficients) -> Floats:
        """(dof,): how far each row is from that of the given form."""
        rest = self.target.copy()
        for term, weights in coefficients.items():
            places, local = self.images(terms.product(term))
            rest -= gather(weights[:, None] * local, places, len(rest))
        return self.by_row(rest)


@dataclass(frozen=True, eq=False)
class Fit:
    terms: Terms
    sketch: Sketch
    unknowns: Sequence[Unknown]
    design: sparse.csc_array
    """(dof · probe, coefficient)"""
    values: Floats
    sensitivities: Floats
    """(coefficient,): how far noise of the size 1 in the rows can move each."""
    is_known: Mask
    is_assumed: Mask
    """Those of the known ones that were given a value, as the matrix allows several."""

    @cached_property
    def rest(self) -> Floats:
        return self.sketch.target - self.design @ self.values

    @cached_property
    def misfit(self) -> Floats:
        """(dof,): what remains unexplained, relative to the row."""
        return self.sketch.by_row(self.rest)

    @cached_property
    def noise(self) -> float:
        return max(_SLACK * float(self.misfit.max()), self.sketch.least_noise)

    @property
    def is_complete(self) -> bool:
        return bool(self.misfit.max() <= self.sketch.tolerance)

    @property
    def coefficients(self) -> Coefficients:
        return {unknown.term: self.estimate(unknown.term).value for unknown in self.unknowns}

    def estimate(self, term: Term) -> Estimate:
        """The sum of all that was fitted for the term, and 0 if nothing was."""
        count = len(self.terms.items(term.place))
        value, margin, is_known = np.zeros(count), np.zeros(count), np.ones(count, bool)
        for (own, items, profile), columns in zip(self.unknowns, self._columns, strict=True):
            if own == term:
                chosen, factor = (
                    slice(None) if items is None else items,
                    1 if profile is None else profile,
                )
                value[chosen] += factor * self.values[columns]
                margin[chosen] += factor * self.noise * self.sensitivities[columns]
                is_known[chosen] &= self.is_known[columns]
        return Estimate(value, margin, is_known)

    def assumed(self, term: Term) -> Mask:
        """(item,)"""
        return ~replace(self, is_known=~self.is_assumed).estimate(term).is_known

    def assuming(self, assumed: Mapping[Term, Estimate]) -> "Fit":
        """Give these values to the coefficients that are not known, as far as they are, and fit the rest again."""
        given, sensitivities = np.full(len(self.values), np.nan), self.sensitivities.copy()
        for (term, items, _), columns in zip(self.unknowns, self._columns, strict=True):
            if term in assumed and items is not None:
                value, margin, is_known = assumed[term].at(items)
                given[columns] = np.where(is_known, value, np.nan)
                sensitivities[columns] += ~self.is_known[columns] * margin / self.noise
        is_given = ~self.is_known & ~np.isnan(given)
        values, is_open = np.where(is_given, given, self.values), ~self.is_known & ~is_given
        is_known = self.is_known | is_given
        if is_open.any():
            values[is_open] = 0
            found = _least_squares(
                self.design[:, is_open], self.sketch.target - self.design @ values
            )
            values[is_open], own, is_known[is_open] = found
            sensitivities[is_open] += own
        return replace(
            self, values=values, sensitivities=sensitivities, is_known=is_known, is_assumed=is_given
        )

    @cached_property
    def _columns(self) -> list[slice]:
        ends = np.cumsum(
            [1 if unknown.items is None else len(unknown.items) for unknown in self.unknowns]
        )
        return [slice(start, end) for start, end in zip([0, *ends], ends, strict=False)]


def fit(terms: Terms, sketch: Sketch, unknowns: Sequence[Unknown]) -> Fit:
    # Shared coefficients have dense columns, which the factorisation wants last.
    unknowns = sorted(unknowns, key=lambda unknown: unknown.items is None)
    design = sparse.hstack(
        [_columns_of(terms, sketch, unknown) for unknown in unknowns], format="csc"
    )
    return Fit(
        terms,
        sketch,
        unknowns,
        design,
        *_least_squares(design, sketch.target),
        np.zeros(design.shape[1], bool),
    )


def _columns_of(terms: Terms, sketch: Sketch, unknown: Unknown) -> sparse.csc_array:
    product = terms.product(unknown.term)
    listed = np.arange(len(product.test.dofs)) if unknown.items is None else unknown.items
    scales = sketch.scale[product.test.dofs[listed]].max(axis=1)
    items = listed[is_seen := scales > 0]
    places, local = sketch.images(
        product, slice(None) if len(items) == len(product.test.dofs) else items
    )
    if (
        unknown.term.place == "boundary"
    ):  # ∂ₜₜ on a held edge leaves only round-off in the block, which is nothing
        test, trial = (
            np.linalg.norm(part.values[items], axis=(1, 2))
            for part in (product.test, product.trial)
        )
        local[
            np.linalg.norm(local, axis=1) < sketch.least_noise * test * trial * scales[is_seen]
        ] = 0
    if unknown.items is None:
        weighted = local if unknown.profile is None else unknown.profile[items, None] * local
        return sparse.csc_array(gather(weighted, places, len(sketch.target))[:, None])
    starts = np.r_[0, is_seen.cumsum()] * local.shape[1]
    columns = sparse.csc_array(
        (local.ravel(), places.ravel(), starts), (len(sketch.target), len(listed))
    )
    columns.eliminate_zeros()
    return columns


def _least_squares(design: sparse.csc_array, target: Floats) -> tuple[Floats, Floats, Mask]:
    """The coefficients, their sensitivities, and which are determined."""
    gram = sparse.tril(design.T @ design, format="csc")
    lengths = np.sqrt(np.abs(gram.diagonal()))
    scale = 1 / np.where(lengths > 0, lengths, np.inf)
    gram = sparse.diags_array(scale) @ gram @ sparse.diags_array(scale) + _RIDGE * sparse.eye_array(
        len(scale)
    )
    inverse = Cholesky(sparse.csc_array(gram)).factorise()
    assert inverse is not None, "a Gram matrix with a ridge is positive definite"

    def step(right_sides: Floats) -> Floats:
        return scale[:, None] * inverse(scale[:, None] * (design.T @ right_sides))

    # A coefficient is determined if it comes back from the image of random ones.
    random = np.random.default_rng(0)
    trial = random.uniform(1, 2, len(scale)) * random.choice([-1, 1], len(scale))
    values, recovered = _refined(
        step, design, np.column_stack([target, design @ (scale * trial)])
    ).T
    is_known = np.abs(recovered * lengths - trial) < 1e-6
    # Congruent cells round alike, so noise does not average out over the rows of a column.
    spread = np.sqrt(np.mean(step(random.standard_normal((_DRAWS, len(target))).T) ** 2, axis=1))
    return values, np.maximum(spread, scale) * np.sqrt(np.diff(design.indptr)), is_known


def _refined(step: Callable[[Floats], Floats], design: sparse.csc_array, target: Floats) -> Floats:
    """Iterating wins back the digits that the normal equations and the ridge lose."""
    values = step(target)
    for _ in range(2):
        values += step(target - design @ values)
    return values
