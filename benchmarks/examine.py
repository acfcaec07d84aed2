"""What `examine` costs.

`files` takes matrices of 1e5 dofs, beside one sparse LU factorisation of each. `script` takes an
example with nothing compiled yet, beside that script alone. Name one of the two to run only that.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import scipy.io
from measure import environment_for, platecheck, report, setup_on
from scipy.sparse.linalg import splu

from platecheck import plugins
from platecheck.backend.terms import FORM
from platecheck.fem.forms import Forms
from platecheck.mesh import TRIANGLE, Mesh
from platecheck.mesh.domains import grid
from platecheck.mesh.refine import split_quadrilaterals
from platecheck.output.vtu import write_vtu

DOFS = 1e5
SECONDS = 15
CODES = (
    ("triangle", 2, "sound"),
    ("triangle", 2, "one wrong entry"),
    ("quadrilateral", 3, "sound"),
    ("triangle", 5, "sound"),
)
SCRIPT = Path(__file__).resolve().parents[1] / "examples/firedrake/ocean_gyre.py"
EXTRA_SECONDS = 60


def square(cell_type: str, degree: int) -> Mesh:
    lines = np.linspace(0, 1, round(DOFS**0.5 / degree) + 1).tolist()
    mesh = grid(lines, lines)
    if cell_type == "triangle":
        return Mesh(mesh.vertices, split_quadrilaterals(mesh.cells), TRIANGLE)
    return mesh


def cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def files() -> None:
    for cell_type, degree, state in CODES:
        setup = setup_on(square(cell_type, degree), degree)
        terms = {name: form.matrix() for name, form in Forms(setup.job).terms().items()}
        matrix = FORM.matrix(terms).tocsr()
        status = int(state != "sound")
        if status:
            matrix[setup.space.size // 2, setup.space.size // 2] *= 1.01
        with tempfile.TemporaryDirectory() as folder:
            mesh, entries, nodes = (Path(folder, name) for name in ("plate.vtu", "B.mtx", "nodes.csv"))
            write_vtu(mesh, setup.mesh.vertices, setup.mesh.cells)
            scipy.io.mmwrite(entries, matrix, symmetry="general")
            np.savetxt(nodes, setup.space.nodes, delimiter=",")
            before = cpu_seconds()
            measured = platecheck("examine", mesh, "--matrix", entries, "--nodes", nodes, status=status)
            cpu = cpu_seconds() - before
        free = ~setup.space.is_fixed
        start = time.process_time()
        splu(matrix[free][:, free].tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
        peer = time.process_time() - start
        work = f"examine, {cell_type}s, k = {degree}, {setup.space.size:,} dofs, {state}"
        details = f"{cpu:.1f} s of CPU, {cpu / peer:.1f} times SuperLU's; {measured.gigabytes:.1f} GB"
        report(work, f"{measured.seconds:.1f} s", f"{SECONDS} s", measured.seconds <= SECONDS, details)


@contextmanager
def nothing_compiled() -> Iterator[Path]:
    """Give Firedrake empty caches, and yield an empty folder to work in."""
    with tempfile.TemporaryDirectory() as folder:
        os.environ.update({name: str(Path(folder, name)) for name in ("FIREDRAKE_CACHE_DIR", "PYOP2_CACHE_DIR")})
        yield Path(folder)


def script() -> None:
    with nothing_compiled() as folder:
        found = plugins.probe("firedrake")
        if not isinstance(found, plugins.Found):
            sys.exit(f"Firedrake is {found.reason}")
        environment = environment_for(None) | dict(found.installation.environment)
        before, start = cpu_seconds(), time.perf_counter()
        command = [found.installation.python, SCRIPT]
        subprocess.run(command, cwd=folder, env=environment, check=True, stdout=subprocess.DEVNULL)
        alone, cpu_alone = time.perf_counter() - start, cpu_seconds() - before
    with nothing_compiled():
        measured = platecheck("examine", SCRIPT, "--strict")
    extra = measured.seconds - alone
    details = f"alone {alone:.0f} s; of CPU, {measured.cpu_seconds - cpu_alone:.0f} s more than {cpu_alone:.0f} s"
    report(f"examine, {SCRIPT.name}", f"{extra:.0f} s more", f"{EXTRA_SECONDS} s", extra <= EXTRA_SECONDS, details)


if __name__ == "__main__":
    for part in (files, script):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
