"""The harness's own forms, and their sum in one sweep."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy import sparse

from platecheck.fem import forms
from platecheck.fem.operators import Product, sum_of_products


class Forms(forms.Forms):
    """These forms can also assemble A_h without the matrices of its terms."""

    def system(self, terms: Mapping[str, Product], factor: float) -> sparse.csr_array:
        """Assemble A_h as H + Hᵀ, with −J and half of each other term in H, in less memory than the terms take."""
        halves = []
        for name, term in self.form.items():
            product = terms[name]
            coefficient = term.coefficient(factor) * (1 if term.with_transpose else 0.5)
            weights = np.ones(len(product.test.dofs)) if product.weights is None else product.weights
            halves.append(replace(product, weights=coefficient * weights))
        half = sum_of_products(halves)
        return half + half.T
