"""Judging a UFL form against itself, from what its library has measured of it.

The fit in `fitting/` knows one family of forms. This way needs none, and so covers any dimension,
material, space and nonlinearity. docs/forms.md has the method. `system` holds the input, `report`
gathers the verdicts, and each module between them answers one question of the summary.
"""

from platecheck.examine.summary import describe as _d  # TEMPORARY
from platecheck.examine.verdicts import claims as _c, faults as _f

for _m, _n in [(_f, "NEEDED"), (_f, "poisson_fault"), (_c, "judge_degree"), (_d, "FORM_NAMES"), (_d, "VARIANT_NAMES")]:
    if not hasattr(_m, _n):
        setattr(_m, _n, getattr(_m, "_" + _n))
