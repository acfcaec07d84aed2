"""Sampled derivatives of the basis as linear operators, and the bilinear forms that they make."""

import operator
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import pairwise

import numpy as np
from scipy import sparse

from platecheck.arrays import Floats, Ints
from platecheck.budget import side_by_side, threads
from platecheck.mesh.summation import summation_matrix

_FEW_SAMPLES = 4
"""Up to this many on an item, summing sample by sample is quicker than summing local matrices."""
_WORTH_A_THREAD = 2**20  # products


@dataclass(frozen=True, eq=False)
class Operator:
    """From a function's dofs to samples of one of its derivatives, on cells or on edges."""

    values: Floats
    """(item, sample, local)"""
    dofs: Ints
    """(item, local)"""
    size: int
    is_derivative: bool = True
    """If not, it samples the function itself."""

    @classmethod
    def from_batches(cls, batches: list[Floats], dofs: Ints, size: int) -> "Operator":
        """Join batches of shape (local, sample, item), emptying the list."""
        samples = batches[0].shape[1] if batches else 0
        values, start = np.empty((len(dofs), samples, dofs.shape[1])), 0
        while batches:
            batch = batches.pop(0).T
            values[start : start + len(batch)] = batch
            start += len(batch)
        return cls(values, dofs, size)

    def apply(self, u: Floats) -> Floats:
        """(dof, ...) → (item, sample, ...). Derivatives ignore a constant, and taking it off saves their digits."""
        local = u.reshape(len(u), -1).take(self.dofs, axis=0)
        if self.is_derivative:
            local -= local[:, :1].copy()
        return (self.values @ local).reshape(*self.values.shape[:2], *u.shape[1:])

    def adjoint(self, samples: Floats) -> Floats:
        local = self.values.transpose(0, 2, 1) @ np.atleast_3d(samples)
        sums = summation_matrix(self.dofs.ravel(), self.size) @ local.reshape(
            self.dofs.size, local.shape[2]
        )
        return sums.reshape(self.size, *samples.shape[2:])


@dataclass(frozen=True, eq=False)
class Product:
    """The form (u, v) ↦ Σ_items weight · (trial u) · (test v)."""

    test: Operator
    trial: Operator
    weights: Floats | None = None

    @property
    def T(self) -> "Product":
        """The transposed form."""
        return Product(self.trial, self.test, self.weights)

    def transposed(self) -> "Product":  # TRANSITIONAL
        """Return `T`."""
        return self.T

    def apply(self, u: Floats) -> Floats:  # TRANSITIONAL
        """Return `self @ u`."""
        return self @ u

    def __matmul__(self, u: Floats) -> Floats:
        """The matrix times a vector, or times several in the columns of `u`."""
        samples = self.trial.apply(u.reshape(len(u), -1))
        weighted = samples if self.weights is None else self.weights[:, None, None] * samples
        return self.test.adjoint(weighted).reshape(u.shape)

    def weighted(self, samples: Floats) -> Floats:
        """Multiply an array (item, sample, column) by the items' weights."""
        return samples if self.weights is None else self.weights[:, None, None] * samples

    def matrix(self) -> sparse.csr_array:
        """As a product of two sparse matrices, which unlike COO → CSR sorts nothing."""
        dofs, size, (_, samples, width) = self.test.dofs, self.test.size, self.test.values.shape
        test = (
            self.test.values
            if self.weights is None
            else self.weights[:, None, None] * self.test.values
        )
        if samples <= _FEW_SAMPLES:
            left = _rows(test, dofs, size).T.tocsr()
            right = _rows(self.trial.values, dofs, size)
        else:
            left = summation_matrix(dofs.ravel(), size).tocsr()
            right = _rows(test.swapaxes(1, 2) @ self.trial.values, dofs, size)
        del test
        if (parts := min(threads(), left.nnz * width // _WORTH_A_THREAD)) < 2:
            return left @ right
        ends = np.r_[np.searchsorted(left.indptr, np.arange(parts) * (left.nnz // parts)), size]
        return sparse.vstack(
            side_by_side(lambda rows: left[slice(*rows)] @ right, pairwise(ends)), format="csr"
        )


def sum_of_products(products: Sequence[Product]) -> sparse.csr_array:
    """Assemble the sum of some forms. Those that share a test operator take one product."""
    by_test: dict[Operator, list[Product]] = {}
    for product in products:
        by_test.setdefault(product.test, []).append(product)
    return reduce(operator.add, (_merged(group).matrix() for group in by_test.values()))


def _merged(products: list[Product]) -> Product:
    """Add forms that share their test operator, by adding their weighted trial operators."""
    first, *others = products
    if not others:
        return first
    values = first.weighted(first.trial.values).copy()
    for product in others:
        values += product.weighted(product.trial.values)
    return Product(first.test, replace(first.trial, values=values))


def gather(local: Floats, dofs: Ints, size: int) -> Floats:
    """Sum local vectors."""
    return np.bincount(dofs.ravel(), local.ravel(), size).astype(float, copy=False)


def largest_around(cell_dofs: Ints, by_cell: Floats) -> Floats:
    """(dof,): the largest value among the cells that a dof lives on."""
    values = np.zeros(cell_dofs.max() + 2)  # the unused places go to the last entry
    with np.errstate(invalid="ignore"):
        np.maximum.at(values, cell_dofs.ravel(), np.repeat(by_cell, cell_dofs.shape[1]))
    return values[:-1]


def _rows(values: Floats, dofs: Ints, size: int) -> sparse.csr_array:
    """(item, row, local) as a matrix (item · row, dof). A dof may stand twice in a row."""
    items, rows, width = values.shape
    index = np.int32 if values.size < 2**31 else np.int64
    columns = np.repeat(dofs.astype(index, copy=False), rows, axis=0).ravel()
    starts = width * np.arange(items * rows + 1, dtype=index)
    return sparse.csr_array((values.ravel(), columns, starts), (items * rows, size))
