import pytest

from platecheck.cli import main
from tests.plates import WAVE, write_case

NASTY = "=1+1 <script>alert('x')</script> & $a_b^c$ \\input{x} 50% |é😀[0]#~"


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    """A run with passes and failures, under a name that every format must keep as text."""
    base = tmp_path_factory.mktemp("run")
    name = NASTY.replace("\\", "\\\\")
    text = f'name = "{name}"\nmesh = {{domain = "square", levels = [2, 3, 4]}}\n'
    text += f'problem.exact = "{WAVE}"'
    flags = ["--backend", "reference", "--degree", "2,3", "--a", "0.2,2", "--out", str(base / "out")]
    assert main(["verify", str(write_case(base, text)), *flags]) == 1
    return base / "out"
