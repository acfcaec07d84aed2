"""A script that would run with its plotting library also runs with the stand-in for it."""

import subprocess
import sys
import textwrap
from importlib.util import find_spec

import pytest

USES = """
    import numpy as np
    import plotly.graph_objects as go
    import pyvista as pv
    from mayavi import mlab
    from vedo import *

    assert tuple(map(int, pv.__version__.split("."))) > (0, 40)
    figure, (left, right) = go.subplots(1, 2)
    first, *others = go.axes()
    for axis, value in zip(go.axes().flat, [1, 2, 3]):
        axis.layout["title"] = f"{axis.width / value:.2f} {int(axis.height)} %g" % axis.depth
    grid = pv.UnstructuredGrid(np.zeros(3), self=None)
    grid.points[:, 2] += np.arange(5) * grid.length - np.sqrt(grid.area)
    np.column_stack([grid.points, np.zeros(5)])[:, 1]
    with pv.Plotter(**pv.global_theme.to_dict()) as plotter:
        if not pv.OFF_SCREEN or plotter.bounds[0] < 2 ** -max(grid.bounds):
            plotter.show()
    assert isinstance(grid, pv.DataSet)
    assert input("Press Enter") == ""

    class Viewer(pv.Plotter):
        def __init__(self):
            super().__init__(off_screen=True)
            self.add_mesh(grid)

        @mlab.show
        def draw(self, value):
            return value

    @mlab.animate(delay=10)
    def solve(size):
        return 2 * size

    print(solve(Viewer().draw(21)))
"""


@pytest.fixture
def run(tmp_path):
    def run(text):
        head = "from platecheck.backend.capture.headless import go_headless\ngo_headless()\n"
        (tmp_path / "plot.py").write_text(head + textwrap.dedent(text))
        done = subprocess.run([sys.executable, tmp_path / "plot.py"], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout.split()

    return run


def test_no_use_of_a_stand_in_fails_and_a_function_that_it_decorates_still_runs(run):
    assert run(USES) == ["42"]


def test_only_a_script_that_can_do_without_a_missing_package_finds_it_missing(run):
    assert not any(map(find_spec, ["vedo", "mayavi"])), "this test needs two packages that are not installed"
    text = """
        import contextlib, importlib.util, sys
        try:
            import vedo
            print("entered")
        except ImportError:
            print("absent")
        with contextlib.suppress(ModuleNotFoundError):
            from vedo.shapes import Arrow
            print("entered")
        print(importlib.util.find_spec("vedo"))
        try:
            import mayavi
            print("replaced")
        except ImportError:
            sys.exit("please install Mayavi")
    """
    assert run(text) == ["absent", "None", "replaced"]
