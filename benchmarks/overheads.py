"""The reference's assembly against warm Firedrake, the harness's share, and start-up."""

import contextlib
import subprocess
import sys
import time
from statistics import median

from measure import TABLE_MESH, platecheck, report, setup_on

from platecheck import registry
from platecheck.budget import Budget
from platecheck.run.dispatch import Dispatcher
from platecheck.run.tasks import Task
from platecheck.run.witness import Wishes, Witness


def assembly() -> None:
    """The median of three, after one job that warms each worker up."""
    backends, _ = registry.probe_all(["reference", "firedrake"])
    with contextlib.closing(Dispatcher(Budget(processes=1))) as dispatcher:
        for setup in (setup_on(TABLE_MESH, degree) for degree in (2, 3, 4, 5)):
            seconds = []
            for backend in backends:
                answers = [
                    dispatcher.answer(Task.of(setup, backend, Wishes(spectrum=False, terms=False))) for _ in range(4)
                ]
                seconds.append(median(a.seconds["assemble"] for a in answers[1:] if isinstance(a, Witness)))
            ours, theirs = seconds
            work, details = (f"assembly, k = {setup.space.degree}", f"{ours:.3f} s against {theirs:.3f} s")
            report(work, f"{theirs / ours:.1f}×", "1.5×", theirs >= 1.5 * ours, details)


def harness_share() -> None:
    """With one job at a time, whatever is not a backend, λ₁ or the reports is the harness's."""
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
    seconds = []
    for _ in range(9):
        start = time.perf_counter()
        subprocess.run([sys.executable, "-m", "platecheck", "--help"], check=True, capture_output=True)
        seconds.append(time.perf_counter() - start)
    report("--help", f"{median(seconds):.3f} s", "0.3 s", median(seconds) <= 0.3)


if __name__ == "__main__":
    start_up()
    assembly()
    harness_share()
