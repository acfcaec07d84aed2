"""Examine the matrices of public codes, and compare each verdict with the truth.

    python tools/examine_codes.py FOLDER [--verbose]

FOLDER has a folder for each code, with a mesh, B.mtx, nodes.csv and facts.txt. The facts are one line: the code; its
form; its penalty; "clamped" or "simply supported"; its element, such as P2; and after "TRUE:" what is known of it.
"""

import argparse
import re
import sys
from pathlib import Path

from platecheck.examine.command import examination_of, prepare
from platecheck.examine.examination import Examination
from platecheck.inputs.settings import read_settings
from platecheck.session.running import run_command

MESHES = ("mesh.msh", "mesh.xdmf", "mesh.vtk")


def examine(folder: Path) -> Examination:
    """Examine the matrix in one code's folder."""
    mesh = next(folder / name for name in MESHES if (folder / name).exists())
    options = {"sources": [mesh], "matrix": folder / "B.mtx", "nodes": folder / "nodes.csv", "has_backends": False}
    settings = read_settings("platecheck examine", options)
    return examination_of(*run_command(settings, prepare(settings)))


def truth_in(facts: str) -> dict[str, object]:
    """Read a line of facts as the values that method.csv should have, and the kind of the boundary."""
    form, truth = facts.split("TRUE:")
    negative = re.search(r"(\d+) (?:of \d+ eigenvalues )?negative", truth)
    moments = re.search(r"D=([\d.]+), nu=([\d.]*\d)", form)
    return {
        "degree": int(re.findall(r"; [PQ](\d)", form)[0]),
        "stiffness": float(moments[1]) if moments else 1.0,
        "poisson": float(moments[2]) if moments else float("Lap*Lap" in form),
        "boundary": "simply_supported" if "simply supported" in form else "clamped",
        "consistent": "fail" if "inconsistent" in truth else "pass",
        "stable": "fail" if negative else "pass",
        "negative_eigenvalues": int(negative[1]) if negative else 0,
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--verbose", action="store_true", help="print each summary")
    options = parser.parse_args()
    folders = sorted(path.parent for path in options.folder.glob("*/facts.txt"))
    if not folders:
        parser.error(f"{options.folder} has no folder with a facts.txt")
    right_count = 0
    for folder in folders:
        examination = examine(folder)
        kinds = sorted(set(examination.edges.kind) - {"interior"})
        found = examination.method.iloc[0].to_dict() | {"boundary": ", ".join(kinds)}
        truth = truth_in((folder / "facts.txt").read_text(encoding="utf-8"))
        wrong = [f"{key} is {found[key]}, not {value}" for key, value in truth.items() if found[key] != value]
        right_count += not wrong
        verdicts = f"consistent: {found['consistent']}, stable: {found['stable']}"
        print(f"{'WRONG' if wrong else 'right'}  {folder.name:26} {verdicts}  {'; '.join(wrong) or found['formula']}")
        if options.verbose:
            print(examination, end="\n\n")
    print(f"{right_count} of {len(folders)} right")
    return int(right_count < len(folders))


if __name__ == "__main__":
    sys.exit(main())
