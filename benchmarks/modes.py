"""Ten modes of vibration at 2e5 dofs, with their count proved, against SciPy's `eigsh` on the same matrices.

Both get the assembled matrices. platecheck's time includes ordering the dofs; `eigsh` proves no count.
"""

import argparse
import math
import time
from dataclasses import replace

import numpy as np
from measure import report, setup_on, square
from scipy import sparse
from scipy.sparse.linalg import eigsh

from platecheck.fem.forms import Forms
from platecheck.spectrum.eigenproblem import Eigenproblem
from platecheck.spectrum.lowest import find_floor, lowest
from platecheck.spectrum.pencil import Pencil

MODES = 10
DOFS = 200_000
TARGET = 5


def compare(degree: int) -> None:
    """Compare the two on the clamped square, in processor time on one thread."""
    setup = setup_on(square(math.ceil(math.sqrt(DOFS) / degree) + 1), degree)
    forms = Forms(replace(setup.job, mass=1.0))
    free = ~setup.space.is_fixed
    stiffness = Pencil({name: term.matrix() for name, term in forms.terms().items()}, free).system(1.0).full()
    mass = forms.modal_terms()["mass"].matrix()[free][:, free].tocsc()

    start = time.process_time()
    order = setup.space.elimination_order(setup.space.cell_dofs)[free]
    problem = Eigenproblem(*(sparse.tril(matrix, format="csc") for matrix in (stiffness, mass)), None, order)
    found = lowest(problem, MODES, *find_floor(problem))
    ours = time.process_time() - start
    del problem

    start = time.process_time()
    peer = np.sort(eigsh(stiffness, MODES, mass, sigma=0)[0])
    theirs = time.process_time() - start

    difference = np.abs(found.values[:MODES] / peer - 1).max()
    is_right = difference < 1e-4 and not math.isnan(found.ceiling)
    work = f"{MODES} modes, k = {degree}, {free.sum():,} dofs"
    details = f"{ours:.1f} s against {theirs:.1f} s; the eigenvalues differ by {difference:.0e}"
    report(work, f"{theirs / ours:.1f}×", f"{TARGET}×", is_right and theirs / ours >= TARGET, details)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("degrees", nargs="*", type=int, default=[2, 3, 4])
    for degree in parser.parse_args().degrees:
        compare(degree)
