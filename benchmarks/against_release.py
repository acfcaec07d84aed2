"""Time whole commands in this tree and in the last release, and compare their times and peak memory."""

import argparse
import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from statistics import median
from typing import NamedTuple

from measure import Measured, environment_for, platecheck, report, square

from platecheck.output.vtu import write_vtu

ROOT = Path(__file__).resolve().parents[1]
RELEASE = "c99f1c0"


class Entry(NamedTuple):
    """One command to compare."""

    command: str
    side: int = 0
    """MESH in the command is the unit square with this many pairs of triangles along each side."""
    repeats: int = 1
    most_ratio: float | None = None
    """The command may take this many times as long as in the release. None sets no limit."""
    warm_up: str = "verify smooth --backend reference --levels 1 --degree 2"
    """This command runs first, to compile the bytecode and the forms."""

    @property
    def backends(self) -> str:
        """The value of the command's `--backend`, if it has one."""
        return self.command.partition("--backend ")[2].partition(" ")[0]


_SUITE = "verify --backend firedrake,dealii,reference"
_VERIFY = "verify MESH --backend reference"
ENTRIES = {
    "small": Entry(_VERIFY, side=8, repeats=5),
    "verify-2e5": Entry(_VERIFY, side=225, repeats=2, most_ratio=1.3),
    "verify-1e6": Entry(_VERIFY, side=501, most_ratio=1.3),
    "suite": Entry(_SUITE, repeats=2, most_ratio=1.15, warm_up=f"{_SUITE} --levels 1,2"),
    # A step multiplies the dofs by less than 1.4, so the last mesh has over a million.
    "adapt": Entry("adapt lshape --backend reference --max-ndof 1400000"),
    "sigma": Entry("sigma MESH", side=708),
}


def say(text: str) -> None:
    """Print a line of progress, indented like the results."""
    print(f"       {text}", flush=True)


def unpack(commit: str, folder: Path) -> None:
    """Write a commit's files into a new folder, and install what it depends on."""
    folder.mkdir()
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=True).stdout
    subprocess.run(["tar", "x"], cwd=folder, input=archive, check=True)
    dependencies = tomllib.loads((folder / "pyproject.toml").read_text())["project"]["dependencies"]
    subprocess.run([sys.executable, "-m", "pip", "install", "--quiet", *dependencies], check=True)


def warm_up(tree: Path, entry: Entry) -> None:
    """Build what this tree's backends lack, and compile its forms and its bytecode.

    The installed entry points name the backends' modules, and PYTHONPATH makes these the tree's own.
    """
    environment = environment_for(tree)
    for package in ("platecheck", "platecheck_backends"):
        command = [sys.executable, "-c", f"import {package}; print({package}.__file__)"]
        found = Path(subprocess.check_output(command, env=environment, text=True).strip())
        if not found.is_relative_to(tree):
            sys.exit(f"{tree} would run the code in {found.parent}. Is it a checkout of platecheck?")
    if entry.backends not in ("", "reference"):
        subprocess.run([sys.executable, "-m", "platecheck", "install", entry.backends], env=environment, check=True)
    platecheck(*entry.warm_up.split(), tree=tree)


def compare(name: str, entry: Entry, trees: Mapping[str, Path], mesh_file: Path) -> None:
    """Run an entry in the release and in this tree, which `trees` holds in that order under their labels.

    The order alternates from one repeat to the next, so that a drift of the machine's speed cancels.
    """
    if entry.side:
        mesh = square(entry.side)
        write_vtu(mesh_file, mesh.vertices, mesh.cells)
    arguments = [mesh_file if word == "MESH" else word for word in entry.command.split()]
    for label, tree in trees.items():
        say(f"{name}: warming up {label}")
        warm_up(tree, entry)
    runs: dict[str, list[Measured]] = {label: [] for label in trees}
    labels = list(trees)
    for _ in range(entry.repeats):
        for label in labels:
            run = platecheck(*arguments, tree=trees[label])
            runs[label].append(run)
            size = f", {len(run.runs):,} solves of up to {run.runs.ndof.max():,} dofs" if len(run.runs) else ""
            say(f"{name}, {label}: {run.seconds:.1f} s, {run.cpu_seconds:.1f} s of CPU, {run.gigabytes:.2f} GB{size}")
        labels.reverse()
    summarise(name, entry, *runs.values())


def summarise(name: str, entry: Entry, in_release: Sequence[Measured], in_tree: Sequence[Measured]) -> None:
    """Print the ratio of the median times, with the times and the highest peaks of memory."""
    release_seconds, seconds = (median(run.seconds for run in runs) for runs in (in_release, in_tree))
    release_memory, memory = (max(run.gigabytes for run in runs) for runs in (in_release, in_tree))
    ratio = seconds / release_seconds
    work = f"{name}, `{entry.command}`"
    figure = f"{ratio:.2f}× as long"
    details = f"{seconds:.1f} s against {release_seconds:.1f} s, {memory:.2f} GB against {release_memory:.2f} GB"
    if entry.most_ratio is None:
        say(f"{work}: {figure}; {details}")
    else:
        report(work, figure, f"{entry.most_ratio:g}×", ratio <= entry.most_ratio, details)


def main() -> None:
    """Compare the entries that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("entries", nargs="*", metavar="ENTRY", help=f"of {', '.join(ENTRIES)} (default: all)")
    release = parser.add_mutually_exclusive_group()
    release.add_argument("--commit", default=RELEASE, help=f"unpack this commit as the release (default: {RELEASE})")
    release.add_argument("--checkout", type=Path, help="take the release from this folder, and install nothing for it")
    parser.add_argument("--repeats", type=int, help="runs in each tree, of which the median counts")
    options = parser.parse_args()
    unknown = set(options.entries) - ENTRIES.keys()
    if unknown:
        parser.error(f"there is no entry {', '.join(sorted(unknown))}")
    with tempfile.TemporaryDirectory() as scratch:
        folder = (options.checkout or Path(scratch, "release")).resolve()
        if not options.checkout:
            unpack(options.commit, folder)
        trees = {"the release": folder, "this tree": ROOT}
        for name in options.entries or ENTRIES:
            entry = ENTRIES[name]._replace(repeats=options.repeats or ENTRIES[name].repeats)
            compare(name, entry, trees, Path(scratch, "square.vtu"))


if __name__ == "__main__":
    main()
