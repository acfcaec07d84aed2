"""The meshes and codes that several tests of `examine` share."""

import numpy as np

from platecheck.mesh import EdgeKind
from platecheck.mesh.random import random_mesh
from tests.harness.examine.codes import Code
from tests.plates import setup_on, square

MESH = random_mesh(np.random.default_rng(3), "triangles", 5, 2)
BENT = random_mesh(np.random.default_rng(3), "general quadrilaterals", 5, 2)
CODE = Code(MESH, 3, sigma=setup_on(MESH, 3).sigma(2))
IS_OUTER, EDGE, CELL = MESH.edges.on_boundary, np.flatnonzero(~MESH.edges.on_boundary)[5], 7
place = setup_on(MESH).place


def with_rule(mesh, rule, degree=2, a=2.0):
    return Code(mesh, degree, sigma=setup_on(mesh, degree, a, rule).sigma(a))


def only(count, item, factor):
    return np.where(np.arange(count) == item, factor, 1.0)


def unknown_form(level, **changes):
    """With a penalty on the jump of the shear force, and simply supported at x = 0."""
    mesh = square("quadrilateral", level)
    boundary = np.where(mesh.edge_midpoints[:, 0] == 0, EdgeKind.SIMPLY_SUPPORTED, EdgeKind.CLAMPED)
    return Code(mesh, 3, 5.0, 0.3, sigma=40.0, boundary=boundary, extra={"shear": 0.01}).but(**changes)
