"""Whole commands side by side with an earlier commit: their wall time, their peak memory, and the ratio."""

import argparse
import subprocess
import sys
import tempfile
import time
import tomllib
from collections.abc import Sequence
from pathlib import Path
from statistics import median
from typing import NamedTuple

from measure import Measured, environment_for, platecheck, report, setup_on
from scale import square

from platecheck.output.vtu import write_vtu
from platecheck.spectrum.factor import Cholesky, lower_triangle
from platecheck_backends.reference.forms import Forms

ROOT = Path(__file__).parents[1]
RELEASE = "3393ca4"


class Row(NamedTuple):
    command: str
    target: float
    """How many times as fast"""
    side: int = 0
    """MESH in the command is the unit square with this many pairs of triangles along each side."""
    turns: int = 1
    is_large: bool = False
    """Then it must take no more memory, either."""
    warm_up: str = "verify smooth --backend reference --levels 1 --degree 2"

    @property
    def backends(self) -> str:
        return self.command.partition("--backend ")[2].partition(" ")[0]


_SUITE = "verify --backend firedrake,dealii,reference"
_VERIFY = "verify MESH --backend reference"
ROWS = {
    "small": Row(_VERIFY, 2, side=8, turns=5),
    "suite": Row(_SUITE, 2, warm_up=f"{_SUITE} --levels 1,2"),
    "verify-2e5": Row(_VERIFY, 2, side=225, turns=2, is_large=True),
    "verify-1e6": Row(_VERIFY, 2, side=501, is_large=True),
    # A step multiplies the dofs by less than 1.4, so the last mesh has over a million.
    "adapt-1e6": Row("adapt lshape --backend reference --max-ndof 1400000", 2, is_large=True),
    "sigma-1e6": Row("sigma MESH", 3, side=708),
}


def say(text: str) -> None:
    print(f"       {text}", flush=True)


def unpack(commit: str, folder: Path) -> None:
    """Also install what that commit depends on and this tree does not."""
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=True).stdout
    subprocess.run(["tar", "x"], cwd=folder, input=archive, check=True)
    dependencies = tomllib.loads((folder / "pyproject.toml").read_text())["project"]["dependencies"]
    subprocess.run([sys.executable, "-m", "pip", "install", "--quiet", *dependencies], check=True)


def prepare(tree: Path, row: Row) -> None:
    """Build what this tree's backends lack, and compile its forms and its bytecode.

    The installed entry points name the backends' modules, and PYTHONPATH makes these the tree's own.
    """
    environment = environment_for(tree)
    ask = [sys.executable, "-c", "import platecheck_backends as package; print(package.__file__)"]
    if not Path(found := subprocess.check_output(ask, env=environment, text=True).strip()).is_relative_to(tree):
        sys.exit(f"{tree} would run the backends in {found}")
    if row.backends not in ("", "reference"):
        subprocess.run([sys.executable, "-m", "platecheck", "install", row.backends], env=environment, check=True)
    platecheck(*row.warm_up.split(), tree=tree)


def factorisation_seconds(side: int) -> float:
    """One numerical factorisation of the row's A_h, into memory that is already there."""
    setup = setup_on(square(side), 2)
    forms, space, free = Forms(setup.job), setup.space, ~setup.space.is_fixed
    cholesky = Cholesky(lower_triangle(forms.system(forms.terms(), 1.0), free), space.turns(space.cell_dofs)[free])
    cholesky.factorise()
    start = time.perf_counter()
    cholesky.factorise()
    return time.perf_counter() - start


def compare(name: str, row: Row, trees: dict[str, Path], mesh: Path) -> None:
    """The trees take turns in alternating order, so that a drift of the machine's speed cancels."""
    if row.side:
        write_vtu(mesh, (plate := square(row.side)).vertices, plate.cells)
    for label, tree in trees.items():
        say(f"{name}: warming up {label}")
        prepare(tree, row)
    runs: dict[str, list[Measured]] = {label: [] for label in trees}
    for turn in range(row.turns):
        for label in list(trees)[:: -1 if turn % 2 else 1]:
            say(f"{name}: running {label}")
            run = platecheck(*(mesh if word == "MESH" else word for word in row.command.split()), tree=trees[label])
            runs[label].append(run)
            size = f", {len(run.runs):,} solves of up to {run.runs.ndof.max():,} dofs" if len(run.runs) else ""
            say(f"    {run.seconds:.1f} s, {run.cpu_seconds:.1f} s of CPU, {run.gigabytes:.2f} GB{size}")
    summarise(name, row, *runs.values())


def summarise(name: str, row: Row, earlier: Sequence[Measured], now: Sequence[Measured]) -> None:
    before, after = (median(run.seconds for run in runs) for runs in (earlier, now))
    memory_before, memory = (max(run.gigabytes for run in runs) for runs in (earlier, now))
    details = f"{after:.1f} s against {before:.1f} s, {memory:.2f} GB against {memory_before:.2f} GB"
    if row.is_large and row.side:
        details += f"; one factorisation takes {factorisation_seconds(row.side) / after:.0%}"
    is_met = before >= row.target * after and (memory <= memory_before or not row.is_large)
    target = f"{row.target:g}×" + (" in no more memory" if row.is_large else "")
    report(f"{name}, `{row.command}`", f"{before / after:.2f}× as fast", target, is_met, details)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"of {', '.join(ROWS)} (default: all)")
    parser.add_argument("--commit", default=RELEASE, help=f"the earlier one (default: {RELEASE})")
    parser.add_argument("--turns", type=int, help="runs of each tree, of which the median counts")
    options = parser.parse_args()
    if strangers := set(options.rows) - ROWS.keys():
        parser.error(f"there is no row {', '.join(sorted(strangers))}")
    with tempfile.TemporaryDirectory() as scratch:
        (earlier := Path(scratch, "earlier")).mkdir()
        unpack(options.commit, earlier)
        for name in options.rows or ROWS:
            row = ROWS[name]._replace(turns=options.turns or ROWS[name].turns)
            compare(name, row, {options.commit: earlier, "this tree": ROOT}, Path(scratch, "square.vtu"))


if __name__ == "__main__":
    main()
