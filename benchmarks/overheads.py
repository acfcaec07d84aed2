"""The reference's assembly against warm Firedrake, the harness's share, and start-up."""

import contextlib
import subprocess
import sys
import time
from statistics import median

from measure import TABLE_MESH, platecheck, report, setup_on

from platecheck import plugins
from platecheck.analysis.measurements import Analyses, Measurements
from platecheck.budget import Budget
from platecheck.execution.dispatch import Dispatcher
from platecheck.execution.tasks import Task, unsupported
from platecheck.mesh import Mesh
from platecheck.mesh.domains import domain
from platecheck.mesh.refine import refine


def assembly_seconds(mesh: Mesh, degree: int, names: list[str] | None, repeats: int) -> dict[str, float]:
    """Return each backend's median time of assembly, after one job that warms its worker up."""
    setup = setup_on(mesh, degree)
    seconds = {}
    with contextlib.closing(Dispatcher(Budget(processes=1))) as dispatcher:
        for backend in plugins.probe_all(names)[0]:
            if not unsupported(setup, backend.installation.support):
                task = Task.of(setup, backend, Analyses(spectrum=False, terms=False))
                answers = [dispatcher.answer(task) for _ in range(1 + repeats)]
                seconds[backend.name] = median(
                    a.seconds["assemble"] for a in answers[1:] if isinstance(a, Measurements)
                )
    return seconds


def assembly() -> None:
    """Compare the reference's assembly with Firedrake's, on the mesh of the paper's table."""
    for degree in (2, 3, 4, 5):
        ours, theirs = assembly_seconds(TABLE_MESH, degree, ["reference", "firedrake"], 3).values()
        details = f"{ours:.3f} s against {theirs:.3f} s"
        report(f"assembly, k = {degree}", f"{theirs / ours:.1f}×", "1.5×", theirs >= 1.5 * ours, details)


def libraries() -> None:
    """Compare every installed backend with the reference, on a mesh that is small enough for DUNE."""
    for degree in (2, 3, 4, 5):
        seconds = assembly_seconds(refine(domain("lshape", "triangle"), 2), degree, None, 1)
        ratios = (f"{name} {spent / seconds['reference']:.1f}× ({spent:.2g} s)" for name, spent in seconds.items())
        print(f"assembly on 96 triangles, k = {degree}: {', '.join(ratios)}", flush=True)


def harness_share() -> None:
    """Time what is not a backend, λ₁ or the reports in the default suite, with one job at a time."""
    run = platecheck("verify", "--backend", "firedrake,dealii,reference", "--jobs", 1)
    spent = run.manifest["seconds"]
    own = run.seconds - spent["workers"] - spent["harness_spectrum"] - spent["reports"]
    details = f"{own:.1f} s of {run.seconds:.0f} s"
    report(
        "harness's share of the default suite", f"{own / run.seconds:.1%}", "15%", own <= 0.15 * run.seconds, details
    )
    seconds = spent["reports"]
    report(f"reports on {len(run.runs):,} solves", f"{seconds:.1f} s", "15 s", seconds <= 15)


def start_up() -> None:
    """Time `platecheck --help`."""
    seconds = []
    for _ in range(9):
        start = time.perf_counter()
        subprocess.run([sys.executable, "-m", "platecheck", "--help"], check=True, capture_output=True)
        seconds.append(time.perf_counter() - start)
    report("--help", f"{median(seconds):.3f} s", "0.3 s", median(seconds) <= 0.3)


if __name__ == "__main__":
    start_up()
    assembly()
    libraries()
    harness_share()
