"""What a backend must do with any material, foundations, tension, walls and line loads.

Compiling is the cost of these tests. So they share two materials with formulas, and all others are piecewise constant.
"""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from platecheck.backend import TERMS
from platecheck.checks.judge import judge
from platecheck.checks.parallel import parallel
from platecheck.checks.probes import probe_rows
from platecheck.execution.tasks import unsupported
from platecheck.inputs.casefile import load_cases
from platecheck.mesh import TRIANGLE, EdgeKind, Mesh
from platecheck.mesh.domains import grid
from platecheck.mesh.refine import split_quadrilaterals
from platecheck.model.case import Overrides
from platecheck.model.plate import LineLoad
from platecheck.planning.setups import setups_on
from tests.backends.test_conformance import fitted, support
from tests.general_plates import LAMINATE, PLATES, ROWS, setup_of
from tests.kirchhoff import square_case
from tests.plates import backends, declared, verdicts, write_case

COMPLETE = backends(lambda name: name != "dune")
CELLS = ["triangle", pytest.param("quadrilateral", marks=pytest.mark.own_forms)]
ABILITIES = ("any_material", "tension", "walls", "line_loads")

TENSION = "tension = { xx = 30, yy = -2, xy = 10 }"
VARYING = (
    'bending = { d11 = "4 + sin(3*x + y)", d22 = "exp(x*y)", d12 = 0.5, d66 = "0.7 + y^2/3", '
    'd16 = "0.3*cos(2*y - x)", d26 = "-0.2*x" }'
)
SMOOTH = f'{VARYING}\nfoundation = "200*exp(x - y)"\n{TENSION}'
EVERYTHING = f"""
{LAMINATE}
mass = "2 + cos(3*x*y)"
foundation = 40
{TENSION}
regions = [
    {{ where = "x + y > 1.1", {VARYING}, foundation = "200*exp(x - y)" }},
    {{ where = "y < 0.3", stiffness = 30, poisson = 0.2, mass = 7, foundation = 0 }},
]
"""
PIECEWISE = f'{LAMINATE}\nfoundation = 300\nregions = [{{ where = "x + y > 1.1", stiffness = 9, foundation = 0 }}]'


def placed(s, t):
    """Map the unit square to the plate, a parallelogram with no side along an axis."""
    return 0.9 * s + 0.3 * t, -0.2 * s + 1.1 * t + 0.1


def distorted(cells, edges="CSFG", has_wall=True):
    """Return a graded mesh of "triangle", "quadrilateral" or "general" cells, with a wall along part of s = 0.5.

    The `edges` are those at s = 0, t = 0, s = 1 and t = 1. The line t = 0.25 stays on edges too.
    """
    mesh = grid([0, 0.2, 0.5, 0.75, 1], [0, 0.25, 0.6, 1])
    corners = np.array([np.roll(cell, turn) for turn, cell in enumerate(mesh.cells)])
    mesh = Mesh(mesh.vertices, corners, mesh.cell_type)
    if cells == "triangle":
        mesh = Mesh(mesh.vertices, split_quadrilaterals(corners), TRIANGLE)
    s, t = mesh.edge_midpoints.T
    kinds = mesh.edge_kinds.copy()
    by_letter = {"C": EdgeKind.CLAMPED, "S": EdgeKind.SIMPLY_SUPPORTED, "F": EdgeKind.FREE, "G": EdgeKind.GUIDED}
    for is_on_side, letter in zip((s == 0, t == 0, s == 1, t == 1), edges, strict=True):
        kinds[is_on_side] = by_letter[letter]
    if has_wall:
        kinds[(s == 0.5) & (t > 0.25)] = EdgeKind.WALL
    s, t = mesh.vertices.T
    if cells != "quadrilateral":
        t = t + 0.08 * (t == 0.6) * np.cos(9 * s)
    return Mesh(np.column_stack(placed(s, t)), mesh.cells, mesh.cell_type).with_edge_kinds(kinds)


def line(start, end, force=1.0):
    return LineLoad(placed(*start), placed(*end), force)


LINES = {
    "across cells": line((0.05, 0.1), (0.93, 0.85), 3),
    "within a cell": line((0.8, 0.05), (0.83, 0.06), 40),
    "along inner edges": line((0.9, 0.25), (0.1, 0.25), -2),
    "along a free edge": line((1, 0.1), (1, 1), 1.5),
    "through vertices": line((0, 0), (1, 0.5)),
}


def plate_of(mesh, plate, problem='load = "1"', degree=2, modes="", lines=()):
    """Return the setup of a case's tables on a mesh that has its kinds of edge."""
    text = square_case("CSFG", problem, plate=plate, modes=modes, degree=degree, levels=0, rule="bcs", a=4)
    with tempfile.TemporaryDirectory() as folder:
        (case,) = load_cases([str(write_case(Path(folder), text))], Overrides(cells=(mesh.cell_type,)))
    if case.regions_where:
        mesh = replace(mesh, regions=np.zeros(len(mesh.cells), int))
    case = replace(case, mesh=mesh, edges_where={}, problem=replace(case.problem, line_loads=tuple(lines)))
    return next(setups_on(case, mesh, 0, (0.0, 0.0)))


def with_everything(mesh, degree):
    problem = 'load = "1 + x*y"\nmoment = "0.3 + x - y^2"'
    modes = "vibration = 2\nbuckling = 1\ncompression = { xx = 3, yy = -1, xy = 2 }"
    return plate_of(mesh, EVERYTHING, problem, degree, modes, LINES.values())


def manufactured(mesh, degree):
    return plate_of(mesh, SMOOTH, 'exact = "exp(x - y) * cos(2*x + y)"', degree)


def assert_agrees(solve, setup, backend, quantities, ranks=1):
    """Hold a backend to the harness's own forms and to the reference, in at least these quantities."""
    measurements = {"tested": solve(setup, backend, ranks=ranks), "reference": solve(setup)}
    names = ("self", "solution", "terms", *(["modes"] if setup.job.modal_terms else []))
    checks = judge(setup, measurements, names).checks
    assert verdicts(checks) == {"pass"}, [check.reason for check in checks if check.verdict != "pass"]
    assert {check.check for check in checks} == set(names)
    assert {check.quantity for check in checks} >= {*TERMS, "load", "u_h", *quantities}
    return measurements["tested"]


@pytest.mark.parametrize("backend", COMPLETE)
def test_declares_all_of_it(backend):
    assert [getattr(declared(backend), ability) for ability in ABILITIES] == [True] * 4


@pytest.mark.parametrize("ability", ABILITIES)
def test_a_backend_without_an_ability_is_unsupported(ability):
    mesh = distorted("triangle", "CSCS", has_wall=ability == "walls")
    plate = {"any_material": LAMINATE, "tension": TENSION}.get(ability, "")
    setup = plate_of(mesh, plate, lines=[LINES["across cells"]] if ability == "line_loads" else [])
    complete = declared("reference")
    earlier = type(complete)(**{name: value for name, value in vars(complete).items() if name not in ABILITIES})
    for lacking in (earlier, declared("dune")):
        assert unsupported(setup, lacking)
        assert not unsupported(setup, replace(lacking, **{ability: True}))


@pytest.mark.parametrize("rule", ["bcs", pytest.param("sharp", marks=pytest.mark.own_forms)])
@pytest.mark.parametrize("plate", PLATES)
@pytest.mark.parametrize("backend", COMPLETE)
def test_has_an_independent_implementations_values(solve, backend, plate, rule):
    pairs = [(row, setup_of(row)) for row in ROWS if (row.plate, row.rule) == (plate, rule)]
    pairs = [(row, setup) for row, setup in pairs if not unsupported(setup, support(backend))]
    assert len(pairs) >= 3
    for row, setup in pairs:
        measured = solve(setup, backend)
        (probe,) = probe_rows(setup, backend, measured)
        assert measured.ndof == row.ndof
        found = [measured.eigenvalues[0, 1], *measured.compliance, probe.deflection]
        found.append(measured.spectra["vibration", 0].eigenvalues[0])
        expected = [row.lambda_1, row.compliance, row.deflection, row.vibration_1]
        np.testing.assert_allclose(found, expected, rtol=1e-8, err_msg=str(row))


def shapes(backend, cells):
    """Return the kinds of `distorted` mesh that a backend takes with this type of cell."""
    return [cells, "general"] if cells == "quadrilateral" and support(backend).general_quadrilaterals else [cells]


@pytest.mark.parametrize("cells", CELLS)
@pytest.mark.parametrize("backend", COMPLETE)
def test_has_everything_at_once(solve, backend, cells):
    for mesh in map(distorted, shapes(backend, cells)):
        setup = with_everything(mesh, fitted(3, backend, mesh))
        assert len(set(setup.job.regions)) == 3
        assert_agrees(solve, setup, backend, {"foundation", "tension", "mass", "geometric"})


@pytest.mark.parametrize("backend", backends(lambda name: declared(name).degree_per_cell))
def test_has_everything_with_a_degree_per_cell(solve, backend):
    degree = '"3.2 + 1.3*sin(9*x + 7*y)"'
    for cells in support(backend).degree_per_cell:
        for mesh in map(distorted, shapes(backend, cells)):
            for setup in (with_everything(mesh, degree), manufactured(mesh, degree)):
                assert not setup.space.is_uniform
                assert_agrees(solve, setup, backend, {"foundation", "tension"})


@pytest.mark.parametrize("cells", CELLS)
@pytest.mark.parametrize("backend", COMPLETE)
def test_has_the_data_of_a_manufactured_solution_on_every_edge_and_on_a_wall(solve, backend, cells):
    setup = manufactured(distorted(shapes(backend, cells)[-1]), 2)
    assert setup.job.has_shear_data
    assert_agrees(solve, setup, backend, {"foundation", "tension", "errors"})


@pytest.mark.own_forms
@pytest.mark.parametrize("backend", COMPLETE)
def test_tension_alone_joins_the_data_of_free_edges(solve, backend):
    setup = plate_of(distorted("triangle"), f"poisson = 0.3\n{TENSION}", 'exact = "x^3*y - y^4"')
    assert setup.job.material is None
    assert_agrees(solve, setup, backend, {"tension", "errors"})


@pytest.mark.parametrize("cells", CELLS)
@pytest.mark.parametrize("backend", COMPLETE)
def test_a_raft_needs_no_support(solve, backend, cells):
    mesh = distorted(cells, "FFFF", has_wall=False)
    loaded = plate_of(mesh, PIECEWISE, lines=LINES.values())
    assert loaded.space.free_count == loaded.space.size
    assert_agrees(solve, loaded, backend, {"foundation"})
    # On uniform soil a uniform load bends nothing, so u = f / c.
    level = solve(plate_of(mesh, f"{LAMINATE}\nfoundation = 300", 'load = "6"'), backend)
    np.testing.assert_allclose(level.compliance, 6**2 / 300 * mesh.areas.sum(), rtol=1e-9)


@pytest.mark.parametrize("size", [1e-5, 1, 4e3])
@pytest.mark.parametrize("cells", CELLS)
@pytest.mark.parametrize("backend", COMPLETE)
def test_counts_a_line_load_once_wherever_it_runs(solve, backend, cells, size):
    """The space has the quadratics, and Simpson's rule gives their integrals along a segment."""
    nearly = {
        "just outside": line((1 + 5e-7, 0.1), (1 + 5e-7, 1), 1.5),
        "leaving at a shallow angle": line((0.1, 1 - 4e-7), (0.9, 1 + 4e-7)),
        "too long": line((-5e-7, 0.4), (1 + 5e-7, 0.7)),
        "beside inner edges": line((0.1, 0.25 + 1e-7), (0.9, 0.25 - 1e-9)),
    }
    mesh = distorted(shapes(backend, cells)[-1], "CFFF", has_wall=False)
    mesh = replace(mesh, vertices=size * mesh.vertices)

    def quadratics(points):
        x, y = np.transpose(points) / size
        return np.array([x**0, x, y, x * x, x * y, y * y])

    loads = {}
    for name, (start, end, force) in (LINES | nearly).items():
        load = LineLoad(tuple(size * np.array(start)), tuple(size * np.array(end)), force)
        setup = plate_of(mesh, "", 'load = "0"', lines=[load])
        found, expected = (solve(setup, each, spectrum=False).loads[0] for each in (backend, "reference"))
        start, end = setup.job.line_loads[0, :4].reshape(2, 2)
        total = force * np.linalg.norm(end - start)
        integrals = total * quadratics([start, (start + end) / 2, end]) @ [1 / 6, 4 / 6, 1 / 6]
        np.testing.assert_allclose(quadratics(setup.space.nodes) @ found, integrals, rtol=1e-10, err_msg=name)
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-10 * abs(total), err_msg=name)
        loads[name] = found
    np.testing.assert_allclose(loads["just outside"], loads["along a free edge"], rtol=0, atol=1e-4 * size)


@pytest.mark.parametrize("backend", backends(lambda name: declared(name).parallel))
def test_two_ranks_have_everything(solve, backend):
    for cells in support(backend).parallel:
        mesh = distorted(shapes(backend, cells)[-1])
        raft = plate_of(distorted(cells, "FFFF", has_wall=False), PIECEWISE, lines=LINES.values())
        for setup in (with_everything(mesh, 3), raft):
            split = assert_agrees(solve, setup, backend, {"foundation"}, ranks=2)
            assert verdicts(parallel(setup, backend, split, solve(setup, backend))) == {"pass"}
