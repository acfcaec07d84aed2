"""Copy the badges of real runs to docs/badges, whatever they say."""

import shutil
import sys
import tempfile
from pathlib import Path

from platecheck.cli import main

GENERATED = """
problem.exact = "sin(pi*x)**2 * sin(pi*y)**2"
mesh = { generator = "pydealii.hyper_cube", levels = [2, 3, 4, 5] }
"""
# By the badges that each run supplies. DUNE would take hours over the default suite.
RUNS = {
    "*": "--backend firedrake,dealii,ngsolve,dolfinx,reference",
    "dune.*": "boundary-data --degree 2,3 --a 2 --levels 1,2,3,4 --backend dune,reference",
    "pydealii.*": "generated.toml --backend dealii,reference",
}

statuses = []
with tempfile.TemporaryDirectory() as folder:
    (case := Path(folder, "generated.toml")).write_text(GENERATED)
    for pattern, words in RUNS.items():
        arguments = [str(case) if word == case.name else word for word in words.split()]
        statuses.append(main(["verify", *arguments, "--out", f"{folder}/out"]))
        for badge in Path(folder, "out/badges").glob(pattern):
            shutil.copy(badge, Path(__file__).parents[1] / "docs/badges")
sys.exit(max(statuses))
