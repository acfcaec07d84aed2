"""Time large problems: `scale.py growth | bound | commands | adaptive [K ...] | experiments`."""

import resource
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import scipy.io
from measure import platecheck, report, setup_on, square
from scipy import sparse

import platecheck as library
from platecheck.mesh import Mesh
from platecheck.output.vtu import write_vtu
from platecheck_backends.reference.forms import Forms


def assembly_cost(mesh: Mesh, degree: int) -> np.ndarray:
    """Return the best of three times for assembling the terms, and the peak of the allocated memory."""
    setup = setup_on(mesh, degree)

    def assemble() -> float:
        start = time.perf_counter()
        _ = [form.matrix() for form in Forms(setup.job).terms().values()]
        return time.perf_counter() - start

    seconds = min(assemble() for _ in range(3))
    tracemalloc.start()
    assemble()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return np.array([seconds, peak])


def growth() -> None:
    """Measure how the assembly grows from 1e5 to 1e6 dofs, and the memory of a whole run at 1e6."""
    for k in (2, 3):
        small, large = (square(round(ndof**0.5 / k) + 1) for ndof in (1e5, 1e6))
        ratios = assembly_cost(large, k) / assembly_cost(small, k)
        figure = f"time {ratios[0]:.1f}×, memory {ratios[1]:.1f}×"
        report(f"assembly from 1e5 to 1e6 dofs, k = {k}", figure, "12×", ratios.max() <= 12)
        with tempfile.TemporaryDirectory() as folder:
            write_vtu(file := Path(folder, "square.vtu"), large.vertices, large.cells)
            run = platecheck("verify", file, "--backend", "reference", "--degree", k)
        details = f"{run.runs.ndof[0]:,} dofs, {run.seconds:.0f} s"
        report(f"solve with λ₁, k = {k}", f"{run.gigabytes:.1f} GB", "8 GB", run.gigabytes <= 8, details)


def bound() -> None:
    """Time the local bound on perturbed meshes of 1e6 cells, where no two cells share a shape."""
    for cell_type, side in (("triangle", 708), ("quadrilateral", 1000)):
        mesh = square(side, cell_type)
        vertices = mesh.vertices + np.random.default_rng(0).uniform(-0.2, 0.2, mesh.vertices.shape) / side
        for k in (2, 3, 4, 5):
            start = time.perf_counter()
            library.sigma(vertices, mesh.cells, degree=k)
            seconds = time.perf_counter() - start
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
            work = f"local bound, {len(mesh.cells):,} {cell_type}s, k = {k}"
            report(work, f"{seconds:.1f} s, {peak:.1f} GB", "30 s, 4 GB", seconds <= 30 and peak <= 4)


def commands() -> None:
    """Time `sigma` on 1e6 cells, and `diagnose` on 1e5 dofs."""
    with tempfile.TemporaryDirectory() as name:
        mesh, matrix, nodes = (Path(name, file) for file in ("square.vtu", "B.mtx", "nodes.csv"))
        large = square(708)
        write_vtu(mesh, large.vertices, large.cells)
        run = platecheck("sigma", mesh)
        figure = f"{run.seconds:.0f} s, {run.gigabytes:.1f} GB"
        is_met = run.seconds <= 30 and run.gigabytes <= 4
        report(f"sigma, {len(large.cells):,} cells", figure, "30 s, 4 GB", is_met)

        for k in (2, 5):
            setup = setup_on(square(round(1e5**0.5 / k) + 1), k)
            forms = Forms(setup.job)
            write_vtu(mesh, setup.mesh.vertices, setup.mesh.cells)
            np.savetxt(nodes, setup.space.nodes, delimiter=",")
            system = forms.system(forms.terms(), 1.0)
            for status, outcome in enumerate(("right", "unexplained")):  # the second tries every model
                scipy.io.mmwrite(matrix, system + status * sparse.eye_array(system.shape[0]) * 1e3)
                run = platecheck("diagnose", mesh, "--matrix", matrix, "--nodes", nodes, "--degree", k, status=status)
                work = f"diagnose, {setup.space.free_count:,} dofs, k = {k}, {outcome}"
                report(work, f"{run.seconds:.0f} s", "30 s", run.seconds <= 30)


def adaptive(*degrees: str) -> None:
    """Time the adaptive loop up to 1e6 dofs, and the share of estimating and refining in it."""
    # A step multiplies the dofs by at most these, so the last mesh has over a million.
    for k in map(int, degrees or "2345"):
        max_ndof = {2: 1_400_000, 3: 1_250_000, 4: 1_150_000, 5: 1_100_000}[k]
        run = platecheck("adapt", "lshape", "--backend", "reference", "--degree", k, "--max-ndof", max_ndof)
        spent, ndof = run.manifest["seconds"], run.runs.ndof.max()
        share = (spent["harness_estimate"] + spent["harness_refine"]) / run.seconds
        figure = f"{ndof:,} dofs, {run.seconds:.0f} s, {run.gigabytes:.1f} GB, {share:.0%} adapting"
        is_met = ndof >= 1e6 and run.seconds <= 600 and run.gigabytes <= 12 and share <= 0.25
        profile = ", ".join(f"{stage} {seconds:.0f} s" for stage, seconds in spent.items())
        details = f"{len(run.runs)} levels; {profile}; {run.manifest['notes']}"
        report(f"adapt lshape, k = {k}", figure, "1e6 dofs, 600 s, 12 GB, 25%", is_met, details)


def experiments() -> None:
    """Time the paper's experiments at their default sizes."""
    for name in ("bcs-adaptive", "bcs-stability"):
        for backends in ("reference", "reference,firedrake,dealii,ngsolve,dolfinx"):
            run = platecheck("reproduce", name, "--backend", backends)
            details = f"{len(run.runs):,} solves; {run.checks.verdict.value_counts().to_dict()}"
            report(f"{name} on {backends}", f"{run.seconds:.0f} s", "600 s", run.seconds <= 600, details)


if __name__ == "__main__":
    parts = growth, bound, commands, adaptive, experiments
    {part.__name__: part for part in parts}[sys.argv[1]](*sys.argv[2:])
