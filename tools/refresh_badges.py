"""Run the default suite, and copy its badges to docs/badges whatever they say."""

import shutil
import sys
import tempfile
from pathlib import Path

from platecheck.cli import main

with tempfile.TemporaryDirectory() as out:
    status = main(["verify", "--backend", "firedrake,dealii,reference", "--out", out])
    shutil.copytree(Path(out, "badges"), Path(__file__).parents[1] / "docs/badges", dirs_exist_ok=True)
sys.exit(status)
