"""A plate that has every feature at once."""

import numpy as np

from platecheck.checks.judge import judge
from platecheck.fem.isotropic import Isotropic
from platecheck.model.plate import Modes
from tests.backends.test_plates import everywhere
from tests.kirchhoff import plate_on
from tests.plates import WAVE, verdicts


def whole_plate(mesh, degree):
    inner = np.setdiff1d(np.arange(len(mesh.vertices)), mesh.edges.vertices[mesh.edges.on_boundary])
    material, modes = Isotropic(40, 0.3, mass=7), Modes(1, 1, compression=(3, -1, 2))
    fields = {"exact": WAVE, "supports": inner[::2], "point_loads": everywhere(mesh), "modes": modes}
    return plate_on(mesh, "CFGFS", material, degree, rule="sharp", **fields)


def assert_same_plate(setup, tested, reference):
    checks = judge(setup, {"tested": tested, "reference": reference}, ("self", "solution", "terms")).checks
    assert verdicts(checks) == {"pass"}, [check.reason for check in checks if check.reason]
    assert {check.quantity for check in checks} >= {"load", "u_h", "mass", "geometric"}
