"""General plates on the unit square, and an independent implementation's values for them."""

import pandas as pd

from tests.kirchhoff import PROBE, setups_of, square_case
from tests.plates import ROOT

ROWS = list(pd.read_csv(ROOT / "tests/data/material-values.csv").itertuples())
LAMINATE = "bending = { d11 = 4, d22 = 1, d12 = 0.5, d66 = 0.7, d16 = 0.6, d26 = 0.2 }"
PLATES = {
    "anisotropic": LAMINATE,
    "step": 'poisson = 0.3\nregions = [{ where = "x > 0.5", stiffness = 8 }]',
    "linear": 'poisson = 0.3\nstiffness = "1 + 3*x"',
    "foundation": "poisson = 0.3\nfoundation = 500",
    "tension": "poisson = 0.3\ntension = { xx = 30, yy = 20, xy = 10 }",
    "wall": "poisson = 0.3",
}


def with_keys(text, **keys):
    """Put further keys at the head of a case's tables."""
    for table, lines in keys.items():
        text = (
            text.replace(f"[{table}]", f"[{table}]\n{lines}") if f"[{table}]" in text else f"{text}\n[{table}]\n{lines}"
        )
    return text


def setup_of(row):
    problem = f'load = "1"\nprobes = [{list(PROBE)}]'
    text = square_case("CSFG", problem, plate=PLATES[row.plate], cells=row.cells, degree=row.degree, rule=row.rule)
    walls = 'walls_where = "x == 0.5"' if row.plate == "wall" else ""
    (setup,) = setups_of(with_keys(text, boundary=walls, modes="vibration = 1"))
    return setup
