"""Sampled derivatives of the basis as linear operators, and the bilinear forms that they make."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from platecheck.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Operator:
    """From a function's dofs to samples of one of its derivatives, on cells or on edges."""

    values: Floats
    """(item, sample, local)"""
    dofs: Ints
    """(item, local)"""
    size: int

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
        """(item, sample). Derivatives ignore a constant, and taking it off saves their digits."""
        local = u[self.dofs]
        return np.einsum("isl,il->is", self.values, local - local[:, :1])

    def adjoint(self, samples: Floats) -> Floats:
        local = np.einsum("isl,is->il", self.values, samples)
        return gather(local, self.dofs, self.size)


@dataclass(frozen=True, eq=False)
class Product:
    """The form (u, v) ↦ Σ_items weight · (trial u) · (test v)."""

    test: Operator
    trial: Operator
    weights: Floats | None = None

    def transposed(self) -> "Product":
        return Product(self.trial, self.test, self.weights)

    def apply(self, u: Floats) -> Floats:
        samples = self.trial.apply(u)
        return self.test.adjoint(samples if self.weights is None else self.weights[:, None] * samples)

    def local_matrices(self) -> Floats:
        """(item, test, trial)"""
        test = self.test.values
        if self.weights is not None:
            test = self.weights[:, None, None] * test
        return test.transpose(0, 2, 1) @ self.trial.values

    def matrix(self) -> sparse.csr_array:
        return assemble(self.local_matrices(), self.test.dofs, self.test.size)


def gather(local: Floats, dofs: Ints, size: int) -> Floats:
    """Sum local vectors."""
    return np.bincount(dofs.ravel(), local.ravel(), size).astype(float, copy=False)


def assemble(local: Floats, dofs: Ints, size: int) -> sparse.csr_array:
    """Sum local matrices with a sparse product, which unlike COO → CSR sorts nothing."""
    items, width = dofs.shape
    index = np.int32 if local.size < 2**31 else np.int64
    starts = np.arange(items * width + 1, dtype=index)
    columns = np.repeat(dofs.astype(index), width, axis=0).ravel()
    rows = sparse.csr_array((local.ravel(), columns, starts * width), (dofs.size, size))
    summation = sparse.csc_array((np.ones(dofs.size), dofs.ravel(), starts), (size, dofs.size))
    return summation.tocsr() @ rows
