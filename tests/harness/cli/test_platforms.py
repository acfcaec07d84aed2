import subprocess
import sys

import pytest

AS_ON_WINDOWS = """
import argparse, shutil, sys
sys.platform = "win32"
sys.modules.update(dict.fromkeys(["fcntl", "resource", "cvxopt"]))
from platecheck.cli import main
sys.exit(main())
"""


@pytest.mark.parametrize("command", [["verify"], ["install", "ngsolve"]])
def test_on_windows_one_line_points_to_wsl(tmp_path, command):
    done = subprocess.run([sys.executable, "-c", AS_ON_WINDOWS, *command], cwd=tmp_path, capture_output=True, text=True)
    (line,) = done.stderr.splitlines()
    assert (done.returncode, done.stdout, "WSL" in line) == (3, "", True)
    assert not list(tmp_path.iterdir())
