import pytest

from platecheck.examine.inputs.script_text import read_script

SCRIPT = """
'''The plate's script.
import ngsolve
'''
import os.path as paths, \\
    sys  # don't; import dune
from forms import (
    plate,
)
if sys.argv: import numpy
open(f"../meshes/{sys.argv[1]}.msh"), open('loads.txt')
"""


@pytest.mark.parametrize(
    "newer",
    [
        pytest.param('print(f"by {options["solver"]}")', id="3.12, quotes"),
        pytest.param('print(f"{\n1 + 1\n}")', id="3.12, lines"),
        pytest.param("type Pair[T] = tuple[T, T]", id="3.12, types"),
        pytest.param('t"{sys}"', id="3.14"),
        pytest.param("unless sys ?? 1: pass", id="of no Python"),
    ],
)
def test_newer_syntax_hides_no_import_and_no_file(tmp_path, newer):
    (tmp_path / "plate.py").write_text(newer + SCRIPT)
    (tmp_path / "forms.py").write_text(f"{newer}\nfrom dolfinx.fem import petsc")
    text = read_script(tmp_path / "plate.py")
    assert text.imports == ("os", "sys", "forms", "numpy", "dolfinx")
    assert text.literals >= {"../meshes/", ".msh", "loads.txt"}
