"""Published numbers and independent limits, which `platecheck reproduce` computes again.

The tables are the CSV files beside this module:

- `bcs-lshape-table` is from P. Bringmann, C. Carstensen and J. Streitberger, "Local parameter
  selection in the C⁰ interior penalty method for the biharmonic equation".
- `step-47-tables` is from the results section of deal.II's tutorial program step-47.
- `plate-modes` has the limits of eigenvalues for ν = 0.3 and D = m = 1. Whole numbers are Navier's
  closed forms, and the L-shape's values are from the literature. The others are from a Ritz method,
  with more digits than the classical tables have.
- `plate-limits` has the unit square's deflections and moments by the same Ritz method, under f = 1
  or a unit force at the centre.
- `general-plates` has a deflection and the first ω of each case in the folder of that name, also by
  a Ritz method. The wall's ω is 2π².
"""

from pathlib import Path

import pandas as pd

CENTRE_DEFLECTIONS = {"square": 1.265319087e-3, "rectangle": 2.532955769e-3}
"""The deflection at the centre of the clamped plates (0,1)² and (0,2) × (0,1) under f = 1."""

CORRECTED_EIGENVALUES = {
    (2, 65536): 0.9995717924,
    (4, 512): 0.9728444022,
    (4, 4096): 0.9904083043,
    (4, 8192): 0.9932185552,
    (4, 16384): 0.9952052269,
    (4, 32768): 0.9966097915,
    (4, 65536): 0.9976028615,
    (4, 131072): 0.9983050166,
    (5, 65536): 0.9976793596,
    (5, 131072): 0.9983590603,
}
"""The right λ₁ for each (k, a) at which `bcs-lshape-table` lies over 2e-8 outside the bracket.

The values are from NGSolve's matrices, with brackets of width 2.6e-9. The reference backend's
values agree with them to that width.
"""


def table(name: str, **types: type) -> pd.DataFrame:
    """Read the table `name`. The keywords set the types of the columns that they name."""
    return pd.read_csv(Path(__file__).with_name(f"{name}.csv"), dtype=types)


def case_file(name: str, plate: str) -> Path:
    """Return the case file of one plate of the table `name`."""
    return Path(__file__).with_name(name) / f"{plate}.toml"
