"""A notebook's cells become the Python that Jupyter would run, without its magics."""

import json

import pytest

from platecheck.backend.capture.notebook import code_cells


def notebook(*sources, **entries):
    cells = [{"cell_type": "code", "source": source.splitlines(keepends=True)} for source in sources]
    prose = {"cell_type": "markdown", "source": "x = 1 / 0"}
    return json.dumps({"nbformat": 4, "cells": [prose, *cells], **entries}).encode()


@pytest.mark.parametrize(
    ("cell", "x"),
    [
        ("%matplotlib inline\nx = 1", 1),
        ("!pip install \\\n  gmsh\nx = 1", 1),
        ("pip install gmsh\nx = 1", 1),
        ("try:\n    import no_such_package\nexcept ImportError:\n    !wget setup.sh\nx = 1", 1),
        ("x = !ls", []),
        ("x = 1\nx?\n?x", 1),
        ("%time x = 1", 1),
        ("%timeit -n 3 -r1 x = 1", 1),
        ("%%time\nx = 1", 1),
        ("# Solve\n%%capture output\nx = 1", 1),
        ("%%bash\nx=1", 0),
        ("%%writefile other.py\nx = 1", 0),
        ("  x = 1\n  x += 1", 2),
        ("x = (7\n     % 4)", 3),
        ("x = 7 \\\n    % 4", 3),
        ("x = (1\n  != 2)", True),
        ('x = """\n%d\n!"""', "\n%d\n!"),
        ("x = '('  # [\n%reset", "("),
    ],
)
def test_a_cell_does_what_it_does_in_jupyter_and_keeps_its_lines(cell, x):
    (python,) = code_cells(notebook(cell))
    names = {"x": 0}
    exec(python, names)
    assert names["x"] == x
    assert not python or python.count("\n") == cell.count("\n")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"x = 1", "JSON"),
        (b"[]", "nbformat"),
        (b'{"nbformat": 4, "cells": [{"cell_type": "code"}]}', "cells"),
        (notebook(nbformat=3), "nbformat 3"),
        (notebook(metadata={"kernelspec": {"language": "julia"}}), "julia"),
    ],
)
def test_what_is_no_notebook_of_python_is_refused(content, message):
    with pytest.raises(ValueError, match=message):
        code_cells(content)
