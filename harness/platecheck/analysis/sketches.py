"""Sketches of matrices: their products with a few fixed random vectors, in the common basis.

Two matrices that differ in a row almost surely differ there on a random vector. So sketches are
compared in place of the matrices, which need not be kept.
"""

from collections.abc import Mapping

import numpy as np

from platecheck.analysis.basis import Basis
from platecheck.analysis.validity import Matrices
from platecheck.arrays import Floats
from platecheck.backend.terms import Form
from platecheck.fem.operators import Product
from platecheck.fem.space import Space

_VECTORS = 4


def sketch_matrices(form: Form, terms: Matrices, basis: Basis) -> Floats | None:
    """Return the sketches (term, dof, vector) of matrices in a backend's basis, if there are any.

    A term that enters the form with its transpose is sketched with it, so that a backend may hand
    over either of the two.
    """
    if not terms:
        return None
    vectors = basis.to_own @ _vectors(basis.to_own.shape[1])
    images = (form[name].image(matrix, vectors) for name, matrix in terms.items())
    return np.array([basis.to_own.T @ image for image in images])


def sketch_operators(form: Form, terms: Mapping[str, Product], space: Space) -> Floats:
    """Return the sketches (term, dof, vector) of the harness's terms, without assembling them."""
    vectors = space.enclosed(_vectors(space.size))
    images = (form[name].image(product, vectors) for name, product in terms.items())
    return np.array([space.restricted(image) for image in images])


def _vectors(size: int) -> Floats:
    # The legacy generator's stream never changes, so sketches compare across NumPy versions.
    return np.random.RandomState(0).standard_normal((size, _VECTORS))
