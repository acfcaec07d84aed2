"""The harness's own forms, and their sum in one sweep."""

from collections.abc import Mapping
from dataclasses import replace

from scipy import sparse

from platecheck.backend.terms import names_of
from platecheck.fem import forms
from platecheck.fem.operators import Product


class Forms(forms.Forms):
    def system(self, terms: Mapping[str, Product], factor: float) -> sparse.csr_array:
        """A_h alone, in less memory than the five terms take."""
        half = terms["cell"].matrix() / 2
        for consistency, penalty in zip(names_of("consistency")[::-1], names_of("penalty")[::-1], strict=True):
            jump, mean = terms[consistency].test, terms[consistency].trial
            weights = terms[penalty].weights
            assert weights is not None
            trial = replace(jump, values=factor / 2 * weights[:, None, None] * jump.values - mean.values)
            half = half + Product(jump, trial).matrix()  # c/2 − J
        return half + half.T
