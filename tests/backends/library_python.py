"""Running a file of the tests in the Python of a library, as a user does with `platecheck path python`."""

import os
import subprocess
from pathlib import Path

from platecheck import plugins
from platecheck.commands.paths import folder_for


def run_in(library, file_name, *arguments):
    found = plugins.probe(library)
    assert isinstance(found, plugins.Found), found.reason
    environment = {**os.environ, **found.installation.environment, "PYTHONPATH": str(folder_for("python"))}
    command = [found.installation.python, Path(__file__).with_name(file_name), *map(str, arguments)]
    process = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert process.returncode == 0, process.stderr[-3000:]
