"""A case in three dimensions takes z everywhere, and refuses by name what stays in the plane."""

import numpy as np
import pytest

from platecheck import InputError
from platecheck.budget import Budget
from platecheck.inputs.arcs import point_on_rounded_surface
from platecheck.inputs.casefile import load_cases
from platecheck.mesh import EdgeKind, Mesh
from platecheck.mesh.domains import domain
from platecheck.mesh.refine import refine
from platecheck.model.case import Concern, Overrides
from platecheck.model.problem import plate_problem
from tests.kirchhoff import setups_of, square_case
from tests.plates import write_case
from tests.volumes import FOUR_KINDS, cube_case


def test_formulas_conditions_and_points_have_z():
    problem = 'exact = "x^2*z^2 + y^4"\nprobes = [0.1, 0.2, 0.3]'
    (setup,) = setups_of(cube_case(problem, FOUR_KINDS, plate="stiffness = 2", cells="hex"))
    assert setup.problem.program.evaluate(["f", "u_xzz"], x=0.5, y=0, z=3).tolist() == [2 * (8 + 24), 2]
    assert setup.problem.probes == ((0.1, 0.2, 0.3),)
    assert np.bincount(setup.mesh.edge_kinds[setup.mesh.edge_kinds != EdgeKind.INTERIOR]).tolist() == [12, 4, 4, 4]


def test_a_users_rule_has_the_faces_area_and_diameter_and_the_cells_volume():
    rule = '[method.rule]\ninterior = "face / (volume_p + volume_m)"\nboundary = "h"'
    (setup,) = setups_of(cube_case(cells="hexahedron") + rule)
    np.testing.assert_allclose(setup.sigma(None), np.where(setup.mesh.edges.on_boundary, 0.5**0.5, 1))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"plate": "bending = { d11 = 4, d22 = 1, d12 = 0, d66 = 1 }"}, r"line 6: plate.bending: .*anisotropy"),
        ({"modes": "buckling = 1\ncompression.xx = 1"}, "modes.buckling: .*buckling"),
        ({"levels": '1\ncurves = ["x^2 + y^2 + z^2 - 1"]'}, "mesh.curves: .*curved faces"),
        ({"plate": 'stiffness = "1 + z"'}, "a material that varies"),
        ({"plate": "foundation = 3"}, "a foundation"),
        ({"problem": "point_loads = { at = [0.5, 0.5, 0.5], force = 1 }"}, "point loads"),
        ({"boundary": 'walls_where = "x == 0.5"'}, "walls"),
        ({"plate": "poisson = -0.5"}, "−½ < ν ≤ 1"),
        ({"plate": "poisson = -0.5", "problem": "load = 1\nmoment = 1"}, "−½ < ν ≤ 1"),
        ({"degree": 5}, "tetrahedra have 2 to 4"),
        ({"degree": "2 + z"}, "a degree for each cell"),
        ({"cells": "triangle"}, "has tetrahedra or hexahedra, not triangles"),
        ({"problem": "load = 1\nprobes = [0.5, 0.5]"}, r"as in \[0, 0, 0\]"),
        ({"problem": "load = 1\nprobes = [0.5, 0.5, 2]"}, "0 ≤ z ≤ 1"),
        ({"problem": 'load = "1/(z - 0.3)"'}, "the load is not finite"),
        ({"problem": 'exact = "atan2(z - 0.3, x - 2)"'}, r"not smooth at \(.*, 0.3\)"),
        ({"boundary": 'free_where = "z > 0"\nsimply_supported_where = "z == 0"'}, "rigid body in 1 way"),
        ({"boundary": 'free_where = "z == 2"'}, "no boundary face"),
        ({"rule": "a*h^2/min(area_p, area_m); a*h^2/area_p"}, "area_p"),
        ({"rule": "bcs-example"}, "not tetrahedra"),
        ({"levels": 7}, "over the limit"),
    ],
)
def test_what_is_not_modelled_is_refused_by_name(keys, words):
    with pytest.raises(InputError, match=words):
        setups_of(cube_case(**keys))


@pytest.mark.parametrize(("keys", "words"), [({"cells": "tet"}, "not tetrahedra"), ({"problem": 'load = "z"'}, "z")])
def test_a_plane_case_has_no_third_dimension(keys, words):
    with pytest.raises(InputError, match=words):
        setups_of(square_case(**keys))


def test_adapt_refuses_three_dimensions_by_name(cli):
    outcome = cli("adapt cube --backend reference --cells tetrahedron")
    assert outcome.status == 2
    assert "three dimensions" in outcome.stderr


def test_as_many_dofs_need_far_more_memory_in_space():
    budget = Budget(memory=8e9)
    budget.admit(250_000, "triangle", 2)
    with pytest.raises(InputError, match="GB"):
        budget.admit(375_000, "tetrahedron", 2)


def test_a_polyhedron_that_stands_for_a_ball_is_noticed():
    cube = refine(domain("cube", "tetrahedron"), 2)
    offsets = 2 * cube.vertices - 1
    scales = np.abs(offsets).max(axis=1) / np.linalg.norm(offsets, axis=1).clip(1e-9)
    assert point_on_rounded_surface(Mesh(offsets * scales[:, None], cube.cells, cube.cell_type)) is not None
    assert point_on_rounded_surface(refine(domain("fichera", "tetrahedron"))) is None


@pytest.mark.parametrize(
    ("load", "value", "is_noted"),
    [("x[0] + x[2]", 7, False), ("p(1) + p(3)", 7, False), ("x[1]*x[2]", 15, True), ("x[[2]]", 3, False)],
)
def test_pasted_components_reach_the_third_coordinate(load, value, is_noted):
    problem = plate_problem(load=load, dimension=3)
    assert (problem.program.evaluate(["f"], x=2, y=3, z=5), bool(problem.notes)) == (value, is_noted)


@pytest.mark.parametrize("cells", ["tetrahedron", "hexahedron"])
@pytest.mark.parametrize(
    ("name", "where", "is_lost"),
    [
        ("cube", "x == 0 or x == 0.5", True),
        ("cube", "x == 0 or x == 0.3", True),
        ("cube", "x == 0 or z == 0.97", True),
        ("cube", "x == 0 or x + 2*y - z == 0.4", True),
        ("cube", "x == 0 or abs(y - 0.3) < 1e-9", True),
        ("cube", "x < 0.6", False),
        ("cube", "abs(x) < 1e-9", False),
        ("cube", "x*(1 - x) == 0", False),
        ("fichera", "z == 0", False),
    ],
)
def test_a_support_on_a_plane_inside_the_body_gets_a_caveat(tmp_path, cells, name, where, is_lost):
    text = cube_case(boundary=f'simply_supported_where = "{where}"').replace("cube", name)
    (case,) = load_cases([str(write_case(tmp_path, text))], Overrides(cells=(cells,)))
    assert [caveat.concern for caveat in case.caveats] == [Concern.LOST_SUPPORT] * is_lost
    assert not any("walls" in caveat.text for caveat in case.caveats)
