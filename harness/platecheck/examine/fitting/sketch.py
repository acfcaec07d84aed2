"""A matrix in compressed form: its images of a few random vectors.

Two matrices with the same images of random vectors are the same with probability 1. So the fit
compares S A P with the same product for each term, where P has the random probes as its columns
and the diagonal matrix S scales each row of A to the size 1. No term needs to be assembled.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from platecheck.arrays import Floats, Ints, Mask
from platecheck.examine.fitting.terms import Coefficients, TermFamily, TermKey
from platecheck.examine.preparation.system import PreparedSystem
from platecheck.fem.operators import gather


class LocalImages(NamedTuple):
    """What each cell or edge adds to a term's sketch. Both fields are (item, local · probe)."""

    positions: Ints
    """Where each value belongs in `Sketch.images`."""
    values: Floats


@dataclass(frozen=True, eq=False)
class Sketch:
    """The product S A P for one block of a code's matrix A."""

    row_scale: Floats
    """(dof,): the diagonal of S, which is 0 for the rows outside the block."""
    probes: Floats
    """(dof, probe): the matrix P, which is 0 for the columns outside the block."""
    images: Floats
    """(dof · probe,): S A P, row after row."""
    tolerance: float
    """A row counts as explained if its misfit is below this."""
    least_noise: float
    """The noise that a row is taken to have even if the fit is perfect."""

    @classmethod
    def of(
        cls, system: PreparedSystem, family: TermFamily, rows: Mask, columns: Mask, probe_count: int
    ) -> "Sketch":
        """Sketch the block of the system's matrix that has these rows and columns."""
        random = np.random.default_rng(0)
        probes = random.standard_normal((len(columns), probe_count)) * columns[:, None]
        row_sizes = abs(system.matrix) @ (1.0 * columns)
        # A row that a fault has emptied still counts, with a hundredth of the size that the cell
        # term's diagonal suggests for it.
        hessian = family.product(TermKey("cell", "cells")).test
        diagonal = gather((hessian.values**2).sum(axis=1), hessian.dofs, hessian.size)
        usual_ratio = np.median((row_sizes / diagonal)[rows]) or 1.0
        row_scale = rows / np.maximum(row_sizes, diagonal * usual_ratio / 100)
        images = (row_scale[:, None] * (system.matrix @ probes)).ravel()
        return cls(row_scale, probes, images, system.tolerance, system.round_off / 100)

    @property
    def size(self) -> int:
        """The number of dofs, inside the block or not."""
        return len(self.row_scale)

    @property
    def rows(self) -> Mask:
        """(dof,): the rows of the block."""
        return self.row_scale > 0

    def without_rows(self, dofs: Ints) -> "Sketch":
        """Leave these rows out of the block."""
        is_kept = ~np.isin(np.arange(self.size), dofs)
        images = self.images * is_kept.repeat(self.probes.shape[1])
        return replace(self, row_scale=self.row_scale * is_kept, images=images)

    def local_images(
        self, family: TermFamily, key: TermKey, items: Ints | slice = slice(None)
    ) -> LocalImages:
        """Apply the local matrices of a term on these cells or edges to the probes."""
        product = family.product(key)
        dofs = product.test.dofs[items]
        probe_count = self.probes.shape[1]
        samples = product.trial.values[items] @ self.probes[dofs]
        values = product.test.values[items].transpose(0, 2, 1) @ samples  # (item, local, probe)
        values *= key.term.sign * self.row_scale[dofs, None]
        positions = dofs[..., None] * probe_count + np.arange(probe_count, dtype=dofs.dtype)
        shape = len(dofs), dofs.shape[1] * probe_count
        return LocalImages(positions.reshape(shape), values.reshape(shape))

    def row_norms(self, residual: Floats) -> Floats:
        """Reduce (dof · probe,) to (dof,), by the root mean square over the probes."""
        return np.sqrt((residual.reshape(self.probes.shape) ** 2).mean(axis=1))

    def misfit(self, family: TermFamily, coefficients: Coefficients) -> Floats:
        """Return (dof,): how far each row is from that of the given form, relative to its size."""
        residual = self.images.copy()
        for term, weights in coefficients.items():
            local = self.local_images(family, term)
            residual -= gather(weights[:, None] * local.values, local.positions, len(residual))
        return self.row_norms(residual)
