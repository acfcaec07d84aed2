"""Sparse factorisations, and the eigenvalues that they prove.

`bracket` encloses λ₁ of a `pencil`, and `stable_factor` finds the least penalty that keeps it
positive. `lowest` finds the modes of an `eigenproblem`, and counts them by the `inertia`. In each,
an iteration only proposes values, and a factorisation decides.
"""
