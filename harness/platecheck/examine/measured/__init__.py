"""Judging a UFL form against itself, from what its library has measured of it.

The fit in `fitting/` knows one family of forms. This way needs none, and so covers any dimension,
material, space and nonlinearity. docs/forms.md has the method. `system` holds the input, `report`
gathers the verdicts, and each module between them answers one question of the summary.
"""
