"""Awkward plates for the sweeps, written as case files and solved by the reference in this process."""

import os
import tempfile
from pathlib import Path

import numpy as np

from platecheck.analysis.analyse import analyse
from platecheck.analysis.measurements import Analyses
from platecheck.budget import Budget
from platecheck.checks.judge import judge
from platecheck.inputs.casefile import load_cases
from platecheck.model.case import Overrides
from platecheck.output.findings import Findings
from platecheck.planning.setups import plan
from platecheck_backends.reference.plate import Plate
from tests.plates import write_case

MORE = int(os.environ.get("PLATECHECK_SWEEP", "1"))
SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
_KINDS = {"S": "simply_supported", "F": "free", "G": "guided"}


def quadrilateral_plate(
    corners,
    edges,
    problem,
    *,
    poisson=0.3,
    cells="triangle",
    levels=(1, 2, 3),
    degree=2,
    a=2,
    columns=(),
    along=1,
    rule="sharp",
):
    """The setups of a plate with four `corners`, whose sides are Clamped, Simply supported, Free or Guided.

    Level 0 has `along` quadrilaterals in a row along the first side. `columns` are corners on point supports.
    """
    corners = np.array(corners, float)
    shares = np.linspace(0, 1, along + 1)[:, None]
    vertices = np.vstack([a + shares * (b - a) for a, b in (corners[[0, 1]], corners[[3, 2]])])
    faces = [(i, i + 1, i + along + 2, i + along + 1) for i in range(along)]
    if cells == "triangle":
        faces = [half for p, q, r, s in faces for half in ((p, q, s), (q, r, s))]
    lines = ["OFF", f"{len(vertices)} {len(faces)} 0"]
    lines += [f"{x!r} {y!r} 0" for x, y in vertices.tolist()]
    lines += [" ".join(map(str, (len(face), *face))) for face in faces]

    boundary = [f"point_supports = {corners[list(columns)].tolist()}"] if len(columns) else []
    for letter, kind in _KINDS.items():
        sides = [_on_side(corners, side) for side, edge in enumerate(edges) if edge == letter]
        if sides:
            boundary.append(f'{kind}_where = "{" or ".join(sides)}"')
    tables = {
        "mesh": f'file = "plate.off"\nlevels = {list(levels)}',
        "plate": f"poisson = {poisson}",
        "problem": problem,
        "boundary": "\n".join(boundary),
        "method": f'degree = {degree}\na = {a}\nrule = "{rule}"',
    }
    with tempfile.TemporaryDirectory() as folder:
        write_case(Path(folder), "\n".join(lines) + "\n", "plate.off")
        case = write_case(Path(folder), "".join(f"[{name}]\n{text}\n" for name, text in tables.items()))
        return plan(load_cases([str(case)], Overrides()), Budget())


def _on_side(corners, side):
    (x, y), (dx, dy) = corners[side].tolist(), (corners[(side + 1) % 4] - corners[side]).tolist()
    return f"abs((x - ({x!r}))*({dy!r}) - (y - ({y!r}))*({dx!r})) < {1e-6 * (dx**2 + dy**2)!r}"


def reference_findings(setups):
    findings = Findings()
    for setup in setups:
        measured = analyse(setup.job, Plate(setup.job).run(), Analyses(spectrum=False, terms=False))
        findings.add(judge(setup, {"reference": measured}, ()))
    return findings


def random_poisson(random):
    return float(random.choice([0.3, random.uniform(-0.9, 0.999), 1 - 10 ** random.uniform(-3, -1), 0.999, -0.999]))


def random_outline(random):
    """The corners of a rectangle, a strip of up to 100 : 1, a parallelogram or a trapezoid, and its length."""
    length = random.choice([1, random.uniform(1, 3), 10 ** random.uniform(1, 2)])
    skew = random.choice([0, 0, random.uniform(-2, 2)])
    taper = random.choice([1, 1, random.uniform(0.4, 1)])
    return np.array([(0, 0), (length, 0), (length + skew * taper, taper), (skew, 1)]), float(length)


def random_supports(random):
    """The kinds of the four edges, and the corners on columns. Together they hold the plate."""
    edges = "".join(random.choice([*"CSFFG"], 4))
    is_held = "C" in edges or edges.count("S") > 1
    return edges, () if is_held else tuple(range(random.integers(3, 5)))
