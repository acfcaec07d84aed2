"""A solver is told all of a general plate, and is judged only on meshes that have and resolve it."""

import numpy as np
import pytest

import platecheck
from platecheck.black_box.reference_limit import plan_reference
from platecheck.black_box.resolution import other_plate, resolves_plate
from platecheck.budget import Budget
from platecheck.inputs.casefile import load_cases
from platecheck.model.case import Overrides
from tests.kirchhoff import setups_of, square_case
from tests.plates import write_case
from tests.solvers import BUMP, bump, made_up

REGION = 'regions = [{{ where = "x > {}", stiffness = 8 }}]'


def test_a_function_gets_the_groups_and_the_walls(tmp_path):
    given = {}

    def solver(vertices, cells, groups, walls):
        given.update(x=vertices[cells, 0].mean(axis=1), groups=groups, walls=vertices[walls])

    case = square_case(plate=REGION.format(0.5), boundary='walls_where = "y == 0.25"')
    platecheck.verify(write_case(tmp_path, case), solver=solver)
    assert np.array_equal(given["groups"], np.where(given["x"] > 0.5, 101, 5))
    assert sorted(given["walls"].mean(axis=1).tolist()) == [[x, 0.25] for x in (0.125, 0.375, 0.625, 0.875)]


def test_walls_under_an_exact_solution_are_said_not_to_be_examined(tmp_path):
    case = write_case(tmp_path, square_case(problem=f'exact = "{BUMP}"', boundary='walls_where = "y == 0.5"'))
    result = platecheck.verify(case, solver=made_up(u=bump), levels="3,4,5")
    assert any(note.startswith("Not examined: the walls") for note in result.notes)


@pytest.mark.parametrize(
    ("keys", "is_the_same"),
    [
        ({"plate": REGION.format(0.25), "boundary": 'walls_where = "y == 0.5 and x < 0.75"'}, True),
        ({"plate": REGION.format(0.3)}, False),
        ({"boundary": 'walls_where = "y == 0.5 and x < 0.7"'}, False),
    ],
)
def test_a_level_with_other_regions_or_walls_than_the_reference_is_noticed(keys, is_the_same):
    coarse, fine = setups_of(square_case(levels=[2, 4], **keys))
    found = other_plate(coarse, fine.mesh)
    assert (found and found.cause) == (None if is_the_same else "plate_changes_with_mesh")


def test_the_reference_has_a_wall_that_only_refined_quadrilaterals_have(tmp_path):
    mesh = '[mesh]\ncorners = [[0, 0], [2, 0], [2, 3], [0, 1]]\ndivisions = [1, 1]\ncells = "quadrilateral"\nlevels = 1'
    text = f'{mesh}\n[problem]\nload = "1"\n[boundary]\nwalls_where = "x == 1"'
    (case,) = load_cases([str(write_case(tmp_path, text))], Overrides())
    for setup in plan_reference(case, Budget()):
        is_wall = setup.mesh.fixes_deflection & ~setup.mesh.edges.on_boundary
        assert setup.mesh.edge_lengths[is_wall].sum() == pytest.approx(2)


@pytest.mark.parametrize(
    ("plate", "is_resolved"),
    [
        ("tension = { xx = 90 }", True),
        ("tension = { xx = 110 }", False),
        ("foundation = 39000", True),
        ("foundation = 41000", False),
        ('stiffness = "1 + 3*x"', True),
        ('stiffness = "1 + 0.2*sin(100*x)"', False),
        ('foundation = "100 + 90*sin(100*x)"', False),
    ],
)
def test_a_step_of_a_tenth_resolves_wider_layers_and_slower_materials(plate, is_resolved):
    (setup,) = setups_of(square_case(plate=plate, levels=3))
    assert resolves_plate(setup, 0.1) == is_resolved
