"""Factorisations, and the bracket for λ₁ that rests on them."""
