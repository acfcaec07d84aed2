"""A case that may describe another plate than the one meant gets a caveat, and no other case does."""

import numpy as np
import pytest

from platecheck.budget import Budget
from platecheck.errors import InputError
from platecheck.inputs.casefile import BUILT_IN, load_cases
from platecheck.mesh import Mesh
from platecheck.mesh.domains import DOMAINS, grid
from platecheck.mesh.refine import refine
from platecheck.model.case import Overrides, Scope
from platecheck.planning.adaptive import to_adapt
from platecheck.planning.setups import plan
from tests.plates import write_case
from tests.shapes import arc, fan, regular, square_round, square_with_hole, write_off

SUPPORTED = 'boundary.simply_supported_where = "true"'
LOAD = 'problem.load = "1"'


def load(folder, mesh, *lines, levels=0, digits=17):
    """Read a case on a mesh, or on the built-in domain of this name."""
    if isinstance(mesh, str):
        source = f'mesh.domain = "{mesh}"'
    else:
        source = f'mesh.file = "{write_off(folder, mesh, digits).name}"'
    text = "\n".join([source, f"mesh.levels = [{levels}]", *lines])
    (case,) = load_cases([str(write_case(folder, text))], Overrides())
    return case


def texts(case):
    return " | ".join(caveat.text for caveat in case.caveats)


CURVES = {
    "disc of 12 sides": regular(12),
    "disc of 24 sides": regular(24),
    "disc of 700 sides": regular(700),
    "ellipse": fan(arc(0, 360, 20)[:-1] * [3, 1]),
    "half disc": fan(arc(0, 180, 6)),
    "quarter disc": fan([*arc(0, 90, 4), (0, 0)]),
    "uneven arc": fan([*(arc(angle, angle, 1)[0] for angle in (0, 3, 30, 34, 35, 62, 70, 90)), (0, 0)]),
    "rounded corner": fan([(-9, -9), (1, -9), *arc(0, 90, 3), (-9, 1)]),
    "round hole in a square": square_round(arc(0, 360, 16)[:-1]),
}
POLYGONS = {
    "hexagon": regular(6),
    "octagon": regular(8),
    "chamfer": fan([(0, 0), (1, 0), (1, 0.9), (0.9, 1), (0, 1)]),
    "shallow chamfer": fan([(0, 0), (1, 0), (1, 0.8), (0.95, 1), (0, 1)]),
    "tapered end": fan([(0, 0), (9, 0), (10, 0.2), (11, 0.7), (11, 2), (0, 2)]),
    "zigzag": fan([*((x, -9 + 0.2 * (x % 2)) for x in range(-5, 6)), (5, 9), (-5, 9)]),
    "square hole": square_with_hole(),
}
VIEWS = {
    "plain": (1, 0, 0, 17),
    "in km": (1e-3, 0, 0, 17),
    "on a map": (20, 5e6, 0, 17),
    "refined, with few digits": (1, 0, 2, 6),
}


def seen(mesh, scale, shift, refinements):
    mesh = refine(mesh, refinements)
    turned = mesh.vertices @ [[0.8, 0.6], [-0.6, 0.8]]
    return Mesh(scale * turned + shift, mesh.cells, mesh.cell_type)


@pytest.mark.parametrize("view", VIEWS)
@pytest.mark.parametrize("shape", [*CURVES, *POLYGONS])
def test_only_a_polygon_that_stands_for_a_curve_gets_a_caveat(tmp_path, shape, view):
    *change, digits = VIEWS[view]
    mesh = seen((CURVES | POLYGONS)[shape], *change)
    supported = load(tmp_path, mesh, LOAD, SUPPORTED, levels=2, digits=digits)
    clamped = load(tmp_path, mesh, LOAD, digits=digits)
    assert len(supported.caveats) == len(clamped.caveats) == (shape in CURVES)
    assert ("Babuška's paradox" in texts(supported)) == (shape in CURVES)
    assert ("covers the polygon and not the curve" in texts(clamped)) == (shape in CURVES)


def rounded(rim, decimals):
    return fan(np.round(rim, decimals))


@pytest.mark.parametrize(
    ("sides", "radius", "centre", "decimals"), [(360, 2, 5e6, 2), (1000, 1, 0, 3), (2000, 1, 0, 4)]
)
def test_a_finely_divided_disc_with_rounded_coordinates_is_a_curve(tmp_path, sides, radius, centre, decimals):
    mesh = rounded(radius * arc(0, 360, sides)[:-1] + centre, decimals)
    assert "Babuška" in texts(load(tmp_path, mesh, LOAD, SUPPORTED))


@pytest.mark.parametrize("sides", [4, 6, 8])
@pytest.mark.parametrize("degrees", [0, 17, 33])
def test_a_finely_divided_polygon_with_rounded_coordinates_is_no_curve(tmp_path, sides, degrees):
    corners = arc(degrees, degrees + 360, sides)
    rim = np.vstack([np.linspace(*corners[side : side + 2], 50, endpoint=False) for side in range(sides)])
    assert load(tmp_path, rounded(rim, 3), LOAD, SUPPORTED).caveats == ()


def test_the_paradox_is_named_only_if_the_curve_itself_is_simply_supported(tmp_path):
    mesh = CURVES["half disc"]
    diameter = load(tmp_path, mesh, LOAD, 'boundary.simply_supported_where = "y == 0"')
    assert "covers the polygon" in texts(diameter)
    assert "Babuška" in texts(load(tmp_path, mesh, LOAD, 'boundary.simply_supported_where = "y > 0.01"'))


def test_an_exact_solution_holds_on_any_polygon_and_its_modes_do_not(tmp_path):
    exact = 'problem.exact = "x^4"'
    assert load(tmp_path, regular(24), exact, SUPPORTED).caveats == ()
    (caveat,) = load(tmp_path, regular(24), exact, SUPPORTED, "modes.vibration = 1").caveats
    assert caveat.scope is Scope.MODES


@pytest.mark.parametrize(("node", "is_curved"), [("0.5 -0.2", True), ("0.5 0", False), ("0.5 1e-4", False)])
@pytest.mark.parametrize("diagonal_node", ["0.5 0.5", "0.45 0.55"])
def test_a_curved_boundary_cell_in_the_file_is_a_curve(tmp_path, node, is_curved, diagonal_node):
    points = ["0 0", "1 0", "1 1", "0 1", node, "1 0.5", diagonal_node, "0.5 1", "0 0.5"]
    lines = ["# vtk DataFile Version 2.0", "", "ASCII", "DATASET UNSTRUCTURED_GRID", "POINTS 9 double"]
    lines += [f"{point} 0" for point in points]
    lines += ["CELLS 2 14", "6 0 1 2 4 5 6", "6 0 2 3 6 7 8", "CELL_TYPES 2", "22 22"]
    write_case(tmp_path, "\n".join(lines), "curved.vtk")
    for where, keeps, words in (
        ("y == 0", "false", "Babuška"),
        ("y == 1", "false", "covers the polygon"),
        ("y < 0.01", "true", "keep the parabolas"),
    ):
        text = f'mesh.file = "curved.vtk"\nmesh.curved = {keeps}\n{LOAD}\nboundary.simply_supported_where = "{where}"'
        (case,) = load_cases([str(write_case(tmp_path, text))], Overrides())
        assert [words in caveat.text for caveat in case.caveats] == [True] * is_curved


DGF = "DGF\nInterval\n0 0\n1 1\n1 1\n#\n{}"
NETGEN = "mesh3d\ndimension\n2\nsurfaceelements\n1\n1 1 0 0 3 1 2 3\npoints\n3\n0 0 0\n1 0 0\n0 1 0\n{}endmesh\n"
MFEM = (
    "MFEM mesh v1.0\ndimension\n2\nelements\n1\n1 2 0 1 2\nboundary\n0\nvertices\n3\nnodes\nFiniteElementSpace\n"
    "FiniteElementCollection: H1Ser_2D_P{}\nVDim: 2\nOrdering: 1\n0 0\n1 0\n0 1\n{}"
)


@pytest.mark.parametrize(
    ("name", "straight", "curved"),
    [
        ("a.dgf", DGF.format(""), DGF.format("Projection\nfunction p(x) = x / |x|\ndefault p\n#\n")),
        ("a.vol", NETGEN.format(""), NETGEN.format("curvedelements\n1 2\n")),
        ("a.mesh", MFEM.format(1, ""), MFEM.format(2, "0.5 0\n0.7 0.7\n0 0.5\n")),
    ],
    ids=["dgf", "netgen", "mfem"],
)
def test_curves_that_are_not_evaluated_get_a_conditional_caveat(tmp_path, name, straight, curved):
    for text in (straight, curved):
        (case,) = load_cases([str(write_case(tmp_path, text, name))], Overrides())
        assert ["may curve its edges" in caveat.text for caveat in case.caveats] == [True] * (text == curved)


def test_no_built_in_case_or_domain_has_a_caveat(tmp_path):
    cases = load_cases([file.stem for file in BUILT_IN.glob("*.toml")], Overrides())
    cases += [load(tmp_path, name, LOAD, SUPPORTED, levels=2) for name in DOMAINS]
    assert len(cases) > 20
    assert [case.name for case in cases if case.caveats] == []


@pytest.mark.parametrize(
    ("mesh", "boundary", "compression", "words"),
    [
        (square_with_hole(), 'free_where = "abs(x - 0.5) < 0.4 and abs(y - 0.5) < 0.4"', "xx = 1", "of a hole"),
        (square_with_hole(), 'simply_supported_where = "true"', "xy = 1", "of a hole"),
        ("square", 'free_where = "x > 0"', "xx = 1", "right if that edge really carries"),
        ("square", 'free_where = "y == 1"', "xy = 1", "on a free edge"),
        ("square", 'free_where = "y == 1 and x > 0.75"', "yy = -1, xx = 5", "on a free edge"),
        ("square", 'free_where = "y == 1"', "xx = 1", ""),
        ("square", 'guided_where = "x == 1"', "xx = 1", ""),
        ("four-slit", 'simply_supported_where = "true"', "xx = 1", ""),
    ],
)
def test_a_compression_that_loads_a_hole_or_a_free_edge(tmp_path, mesh, boundary, compression, words):
    modes = f"modes = {{buckling = 1, compression = {{{compression}}}}}"
    case = load(tmp_path, mesh, LOAD, f"boundary.{boundary}", modes, levels=3)
    assert [(words in caveat.text, caveat.scope) for caveat in case.caveats] == [(True, Scope.BUCKLING)] * bool(words)
    assert to_adapt(case).caveats == ()


@pytest.mark.parametrize("cells", ["triangle", "quadrilateral"])
@pytest.mark.parametrize(
    ("condition", "is_wall"),
    [
        ("x == 1", True),
        ("x == 0 or x == 1", True),
        ("x == 0 or x == 0.25", True),
        ("y < 0.1 or abs(x - 1) < 0.01", True),
        ("x == 0 or (x == 1 and y > 0.5)", True),
        ("x == 0 or abs(x - 1) < 0.05", True),
        ("x == 0 or (x > 0.9 and x < 1.1)", True),
        ("x == 0 or x == 0.7", True),
        ("x == 0 or abs(x - 0.7) < 1e-9", True),
        ("x < 1e-9 or 1e-9 >= abs(y - x^2 + 0.1)", True),
        ("x == 0 or x == y", True),
        ("x == 0 or hypot(x - 1, y - 0.5) == 0.3", True),
        ("x * y == 0", False),
        ("x >= 0.7", False),
        ("x != 0.7", False),
        ("y < x", False),
        ("x < 0.2", False),
        ("abs(x - 1) < 0.05 and y == 0", False),
        ("true", False),
        ("x > 0", False),
        ("x >= 1", False),
        ("x != 1", False),
        ("x == 0 or x == 2", False),
        ("abs(x - 2) < 1e-9", False),
        ("abs(x - 0.7) > 1e-9", False),
        ("abs(x - 2) < 0.04", False),
        ("abs(x - 1) < 0.2", False),
        ("x > 0.1 and x < 0.9 and y < 0.9", False),
    ],
)
def test_a_condition_along_inner_edges_is_taken_for_a_wall(tmp_path, condition, is_wall, cells):
    lines = LOAD, f'mesh.cells = "{cells}"', f'boundary.simply_supported_where = "{condition}"'
    case = load(tmp_path, "rectangle", *lines, levels=5)
    assert len(case.caveats) == is_wall
    assert ["which get no support" in note for note in case.notes[:-1]] == [True] * is_wall


def test_a_wall_is_found_near_the_end_of_a_long_strip_on_a_map(tmp_path):
    mesh = grid(5e6 + np.arange(101.0), [4e6, 4e6 + 1])
    case = load(tmp_path, mesh, LOAD, 'boundary.simply_supported_where = "x == 5e6 or x == 5000001"')
    assert "as at (5000001, 4000000.5), which get no support" in texts(case)


def test_a_line_that_continues_a_boundary_edge_gets_a_plain_note(tmp_path):
    case = load(tmp_path, "lshape", LOAD, 'boundary.free_where = "x == 0"', levels=2)
    assert case.caveats == ()
    assert "acts on the boundary alone" in case.notes[0]
    assert load(tmp_path, "lshape", LOAD, 'boundary.free_where = "x == 0 or x == -0.5"', levels=2).caveats


def test_a_band_that_is_wider_than_the_strip_is_a_region(tmp_path):
    mesh = grid(np.arange(101.0), [0, 1])
    assert load(tmp_path, mesh, LOAD, 'boundary.simply_supported_where = "abs(x - 50) < 4"').caveats == ()


@pytest.mark.parametrize(
    ("condition", "is_wall"), [("x == 0.25", True), ("x == 0.25 or x == 0.75 or y == 0.25 or y == 0.75", False)]
)
def test_a_line_along_an_opening_is_a_wall_unless_the_whole_opening_is_selected(tmp_path, condition, is_wall):
    case = load(tmp_path, square_with_hole(), LOAD, f'boundary.simply_supported_where = "{condition}"', levels=2)
    assert len(case.caveats) == is_wall


@pytest.mark.parametrize(("condition", "ending"), [("x == 1", "only along inner edges"), ("x == 7", "midpoint$")])
def test_a_condition_that_selects_no_boundary_edge_says_where_it_holds(tmp_path, condition, ending):
    case = load(tmp_path, "rectangle", LOAD, f'boundary.simply_supported_where = "{condition}"')
    with pytest.raises(InputError, match=ending):
        plan([case], Budget())


@pytest.mark.parametrize(
    ("moment", "boundary", "is_given"),
    [
        ("1", SUPPORTED, True),
        ("x > 0.99", 'boundary.free_where = "x > 0"', True),
        ("0", SUPPORTED, False),
        ("1", "", False),
    ],
)
def test_an_edge_moment_comes_with_its_sign_convention(tmp_path, moment, boundary, is_given):
    case = load(tmp_path, "square", LOAD, f'problem.moment = "{moment}"', boundary)
    assert [caveat.scope for caveat in case.caveats] == [Scope.MOMENTS] * is_given
    assert ("M_nn = −m_nn" in case.notes[-1]) == is_given
