from pathlib import Path

import pytest

from platecheck import plugins
from platecheck.fem.isotropic import Isotropic
from tests.backends.test_conformance import assert_agrees_with_the_reference
from tests.kirchhoff import plate_on
from tests.plates import WAVE, lshape, setup_on, square

pytestmark = pytest.mark.dune


def test_neither_a_nor_the_mesh_nor_the_degree_nor_the_material_causes_a_recompile(solve):
    modules = Path(plugins.probe("dune").installation.environment["DUNE_PY_DIR"])

    def compiled(setup):
        solve(setup, "dune")
        return {path: path.stat().st_mtime for path in modules.rglob("*.so")}

    first = compiled(setup_on(square(level=1), 2, 2))
    assert compiled(setup_on(lshape(level=0), 4, [1.37, 5], load="3.7")) == first != {}
    assert compiled(plate_on(square(level=1), "CS", Isotropic(1.9e4, 0.3))) == first


def test_takes_the_material_into_the_boundary_data(solve):
    setup = plate_on(lshape(level=1), "CSS", Isotropic(1.9e4, 0.3), 3, exact=WAVE)
    assert_agrees_with_the_reference(solve, setup, "dune")


def test_the_command_compares_it_with_the_reference(cli):
    outcome = cli("verify boundary-data --backend dune,reference --degree 2 --a 2 --levels 1,2,3,4")
    checks = outcome.table("checks")
    assert set(checks.verdict) == {"pass"}
    assert set(checks.check) == {"self", "stability", "solution", "terms", "rates"}
