"""The bracketed λ₁ against SciPy's shift-invert `eigsh`, on the matrices of the paper's table.

`eigsh` would need over an hour for all 72 entries. It is timed on a sample for each degree, and
the sample's mean stands for the 18 entries of that degree. Its time leaves out the assembly.
"""

import tempfile
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from statistics import mean
from typing import Any

from measure import TABLE_MESH, platecheck, report, setup_on
from scipy.sparse.linalg import eigsh

from platecheck.backend.terms import FORM
from platecheck.output.vtu import write_vtu
from platecheck_backends.reference.forms import Forms

SAMPLES = {2: (2, 256, 4096), 3: (2, 256), 4: (2, 16, 256, 4096), 5: (2,)}


def table_matrices(degree: int, penalties: Iterable[float]) -> Iterator[tuple[Any, Any]]:
    """Yield A_h and a_pw + c for each a."""
    setup = setup_on(TABLE_MESH, degree, a=1.0)
    free = ~setup.space.is_fixed
    terms = {name: form.matrix()[free][:, free] for name, form in Forms(setup.job).terms().items()}
    for a in penalties:
        yield FORM.matrix(terms, a).tocsc(), FORM.norm(terms, a).tocsc()


def eigsh_seconds(degree: int) -> list[float]:
    """Time `eigsh` on the sample for one degree."""
    seconds = []
    for system, norm in table_matrices(degree, SAMPLES[degree]):
        start = time.perf_counter()
        eigsh(system, 1, norm, sigma=0)
        seconds.append(time.perf_counter() - start)
    print(f"eigsh, k = {degree}, a = {SAMPLES[degree]}: {[round(s, 1) for s in seconds]} s", flush=True)
    return seconds


def main() -> None:
    """Time the whole table and four of its entries, with platecheck and with `eigsh`."""
    table = platecheck("reproduce", "bcs-table", "--backend", "reference")
    with tempfile.TemporaryDirectory() as folder:
        write_vtu(file := Path(folder, "table.vtu"), TABLE_MESH.vertices, TABLE_MESH.cells)
        flags = "--backend reference --degree 4 --a 2,16,256,4096 --check stability"
        verify = platecheck("verify", file, *flags.split())
    peer = {degree: eigsh_seconds(degree) for degree in SAMPLES}
    for work, ours, theirs, target in (
        ("reproduce bcs-table", table.seconds, sum(18 * mean(s) for s in peer.values()), 30),
        ("verify, k = 4, four values of a", verify.seconds, sum(peer[4]), 15),
    ):
        details = f"{ours:.1f} s against {theirs:.0f} s"
        report(work, f"{theirs / ours:.1f}×", f"{target}×", theirs / ours >= target, details)


if __name__ == "__main__":
    main()
