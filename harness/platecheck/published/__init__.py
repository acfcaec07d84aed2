"""Numbers that others have printed.

bcs-lshape-table.csv: P. Bringmann, C. Carstensen and J. Streitberger, "Local parameter selection
in the C⁰ interior penalty method for the biharmonic equation".
step-47-tables.csv: the results section of deal.II's tutorial program step-47.
"""

from pathlib import Path

import pandas as pd

CENTRE_DEFLECTIONS = {"square": 1.265319087e-3, "rectangle": 2.532955769e-3}
"""The clamped plates (0,1)² and (0,2) × (0,1) under f = 1."""


def table(name: str) -> pd.DataFrame:
    return pd.read_csv(Path(__file__).with_name(f"{name}.csv"))


def may_be_misprinted(degree: int, a: float) -> bool:
    """The entries of the paper's table that brackets have refuted: see docs/published.md.

    The list is fixed, so that a backend's own mistake is never put down to the paper.
    """
    return a > 4096 if degree == 2 else a >= 512 if degree == 4 else degree == 5 and a >= 65536
