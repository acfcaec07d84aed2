"""Why a solver does not converge to u. Nothing here changes a verdict.

`explain` is the entry. `lookalikes` looks for another plate whose solution the solver tends to,
among those that `variants` solves. `sides` measures the error along the boundary.
"""
