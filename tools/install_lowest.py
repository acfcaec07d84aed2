"""Install platecheck into the running Python, with the lowest versions that pyproject.toml allows.

That holds for the dependencies which the arguments name, or for all if there are none.
"""

import re
import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]


def requirements(project: dict, extra: str) -> list[str]:
    """Of an extra, and of the project's own extras that it names."""
    found = []
    for requirement in project["optional-dependencies"][extra]:
        own = re.fullmatch(rf"{project['name']}\[(.*)\]", requirement)
        found += (
            [r for name in own[1].split(",") for r in requirements(project, name.strip())] if own else [requirement]
        )
    return found


if __name__ == "__main__":
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    bounds = [*project["dependencies"], *requirements(project, "test")]
    names = [bound.partition(">=")[0] for bound in bounds]
    pins = list(bounds)
    for index in map(names.index, sys.argv[1:] or names):
        pins[index] = bounds[index].replace(">=", "==")
    sys.exit(subprocess.call([sys.executable, "-m", "pip", "install", "--quiet", "--no-compile", *pins, ROOT]))
