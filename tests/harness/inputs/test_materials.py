"""What a case can say of a general plate, and what is refused."""

import numpy as np
import pytest

from platecheck.backend.coefficients import MODULI
from platecheck.errors import InputError
from platecheck.fem.isotropic import Isotropic
from platecheck.inputs.casefile import load_cases
from platecheck.mesh import EdgeKind
from platecheck.model.case import Overrides
from tests.general_plates import LAMINATE
from tests.kirchhoff import setups_of, square_case
from tests.plates import CELL_TYPES, write_case

LINE = "line_loads = [{{ from = {}, to = {}, force = 1 }}]"


def coefficients(plate, names, **others):
    """At the cells' centres, with those centres."""
    (setup,) = setups_of(square_case(plate=plate, **others))
    return setup.problem.material.at_centres(names, setup.mesh), setup.mesh.corners.mean(axis=1).T


def test_a_thickness_gives_the_stiffness_and_the_mass():
    plate = 'young = 12\npoisson = 0.5\ndensity = 3\nthickness = "2 - x"'
    (d11, d12, d66, mass), (x, _) = coefficients(plate, ["d11", "d12", "d66", "mass"])
    stiffness = (2 - x) ** 3 / 0.75
    np.testing.assert_allclose([d11, d12, d66, mass], [stiffness, stiffness / 2, stiffness / 4, 3 * (2 - x)])


def test_a_region_inherits_what_it_does_not_give_and_a_later_one_wins():
    plate = f"""
        young = 12
        thickness = 1
        foundation = 7
        regions = [
            {{ where = "x > 0.5", thickness = 2 }},
            {{ where = "y > 0.5", stiffness = "5 + sqrt(y - 0.5)", foundation = 0 }},
            {{ where = "x < 0.25 and y < 0.25", {LAMINATE} }},
        ]
    """
    (d11, d16, foundation), (x, y) = coefficients(plate, ["d11", "d16", "foundation"])
    is_laminate = (x < 0.25) & (y < 0.25)
    expected = np.select([is_laminate, y > 0.5, x > 0.5], [4, 5 + np.sqrt(np.abs(y - 0.5)), 8], 1)
    np.testing.assert_allclose([d11, d16, foundation], [expected, 0.6 * is_laminate, 7 * (y < 0.5)])


def test_constant_formulas_make_the_plain_plate():
    (setup,) = setups_of(square_case(plate='stiffness = "2*3"\nfoundation = 0\nregions = []'))
    assert (setup.problem.material, setup.job.material) == (Isotropic(6), None)


def test_all_plates_without_formulas_share_one_program():
    plates = (LAMINATE, 'regions = [{ where = "x > 0.5", stiffness = 8 }]')
    first, second = (setups_of(square_case(plate=plate))[0].job.material for plate in plates)
    assert first == second


def test_a_kink_is_no_jump():
    for formula in ("1 + abs(x - 0.3)", "if(x > 0.3, x, 0.3)", "2 + tanh(500*(x - 0.3))"):
        (d11,), _ = coefficients(f'stiffness = "{formula}"', MODULI[:1])
        assert (d11 > 0).all()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"plate": 'stiffness = "x - 0.5"'}, r"plate: at \(0.\d+, 0.\d+\) the material is not positive definite"),
        ({"plate": 'young = 1\nthickness = "1 - x"'}, r"at \(1, .*not positive definite"),
        ({"plate": "bending = { d11 = 1, d22 = 1, d12 = 2, d66 = 1 }"}, "not positive definite"),
        ({"plate": "bending = { d11 = 1, d22 = 1, d12 = 0, d66 = 1, d16 = 1.1 }"}, "not positive definite"),
        ({"plate": 'regions = [{ where = "x > 0.5", poisson = 1 }]'}, r"region 1: at \(0.[5-9].*not positive"),
        ({"plate": 'stiffness = "sqrt(x - 0.5)"'}, "the stiffness is nan"),
        ({"plate": 'mass = "y - 0.5"'}, "the mass is -"),
        ({"plate": 'foundation = "y - 0.5"'}, "the foundation is -"),
        ({"plate": "foundation = -1"}, "plate.foundation: it must be positive"),
        ({"plate": 'stiffness = "if(x > 0.5, 8, 1)"'}, r"stiffness jumps at \(0.5, .*plate.regions"),
        ({"plate": 'foundation = "100*(x + y < 0.7)"'}, "foundation jumps at"),
        ({"plate": "bending = { d11 = 1, d22 = 1 }"}, "lacks d12, d66"),
        ({"plate": f"{LAMINATE}\npoisson = 0.3"}, "plate.poisson: `bending` takes the place"),
        ({"plate": 'regions = [{ where = "x > 2", stiffness = 2 }]'}, "region 1 has none of the 32 cells"),
        ({"plate": 'regions = [{ where = "x", stiffness = 2 }]'}, "region 1: where: expected a condition"),
        ({"plate": 'regions = [{ tag = "panel", stiffness = 2 }]'}, "no cell has the tag 'panel'"),
        ({"plate": "regions = [{ stiffness = 2 }]"}, "region 1: give either"),
        ({"plate": 'regions = [{ where = "x > 0.5" }]'}, "no value of its own"),
        ({"plate": 'stiffness = 1\nregions = [{ where = "x > 0.5", thickness = 2 }]'}, "thickness: it has no effect"),
        ({"plate": 'regions = [{ where = "x > 0.5", mass = 2 }]'}, "needs a mass too"),
        ({"plate": "tension = 5"}, "plate.tension: expected a table"),
        ({"boundary": 'walls_where = "x == 3"'}, "walls_where: it holds along no inner edge"),
        ({"boundary": 'walls_where = "x == 0"'}, "walls_where: it holds along no inner edge"),
        ({"boundary": 'walls_where = "x == 0.375 or y == 0.5"'}, r"runs through cells, as at \(0.375, "),
        ({"boundary": 'walls_where = "abs(x - 0.375) < 1e-12 or y == 0.5"'}, r"runs through cells, as at \(0.375, "),
        ({"boundary": 'walls = ["core"]'}, "no inner edge has the tag 'core'"),
        ({"problem": LINE.format([0.5, 0.5], [1.5, 0.5])}, r"entry 1: the segment leaves the plate, as at \(1.25, "),
        ({"problem": LINE.format([0.5, 0.5], [1e200, 0.5])}, "outside the plate"),
        ({"problem": LINE.format([0.5, 0.5], [0.5, 0.5])}, "its two ends are one point"),
        ({"problem": 'exact = "x^4"\n' + LINE.format([0, 0], [1, 1])}, "bears no line load"),
        ({"problem": 'exact = "x^4"', "plate": 'regions = [{ where = "x > 0.5", stiffness = 2 }]'}, "between regions"),
        ({"edges": "FFFF", "plate": "tension = { xx = 1 }", "problem": "", "modes": "vibration = 1"}, "rigid body"),
    ],
)
def test_bad_input_is_refused_with_its_place_and_cause(keys, message):
    with pytest.raises(InputError, match=message):
        setups_of(square_case(**keys))


@pytest.mark.parametrize(
    ("domain", "ends", "message"),
    [("lshape", ([-0.5, 0.9], [0.9, -0.5]), "leaves the plate"), ("four-slit", ([0.6, 0], [0.9, 0]), "on a slit")],
)
def test_a_segment_between_points_of_the_plate_may_still_be_refused(domain, ends, message):
    with pytest.raises(InputError, match=message):
        setups_of(square_case(problem=LINE.format(*ends)).replace("square", domain))


def test_compression_is_refused_just_beyond_naviers_buckling_load():
    def case(share):
        return square_case("SSSS", plate=f"tension = {{ xx = {-share * 4 * np.pi**2} }}")

    assert setups_of(case(0.99))
    with pytest.raises(InputError, match=r"buckles under 0\.9901 times"):
        setups_of(case(1.01))


def test_a_wall_takes_only_the_edges_along_its_line():
    (setup,) = setups_of(square_case(boundary='walls_where = "y == 0.5 and x < 0.75"'))
    midpoints = setup.mesh.edge_midpoints[setup.mesh.edge_kinds == EdgeKind.WALL]
    assert sorted(midpoints.tolist()) == [[0.125, 0.5], [0.375, 0.5], [0.625, 0.5]]


@pytest.mark.parametrize(
    ("keys", "count"),
    [
        ({"plate": 'regions = [{ where = "x > 0.51", stiffness = 2 }]'}, 1),
        ({"plate": 'regions = [{ where = "x >= 0.5", stiffness = 2 }]'}, 0),
        ({"edges": "CCFC", "plate": "tension = { xx = 1 }"}, 1),
        ({"edges": "CCFC", "plate": "tension = { yy = 1 }"}, 0),
        ({"boundary": 'simply_supported_where = "x == 0.5 or y == 0"'}, 1),
        ({"boundary": 'simply_supported_where = "x == 0.5 or y == 0"\nwalls_where = "x == 0.5"'}, 0),
    ],
)
def test_a_plate_that_is_not_the_one_meant_gets_a_caveat(tmp_path, keys, count):
    (case,) = load_cases([str(write_case(tmp_path, square_case(**keys)))], Overrides())
    assert len(case.caveats) == count


def patch_case(corners, divisions, cells="triangle"):
    return square_case(levels=0, cells=cells).replace('domain = "square"', f"corners = {corners}\n{divisions}")


@pytest.mark.parametrize("cells", CELL_TYPES)
@pytest.mark.parametrize("sense", [1, -1])
def test_corners_give_a_mesh_of_their_quadrilateral(cells, sense):
    (setup,) = setups_of(patch_case([[0, 0], [6, 0], [7, 4], [1, 4]][::sense], "divisions = [6, 4]", cells))
    mesh = setup.mesh
    np.testing.assert_allclose(mesh.areas, 0.5 if cells == "triangle" else 1)
    assert (mesh.areas.sum(), mesh.is_affine) == (pytest.approx(24), True)
    if cells == "triangle":
        assert mesh.diameters.max() == pytest.approx(1.25)  # the shorter diagonal


def test_three_corners_give_similar_triangles():
    (setup,) = setups_of(patch_case([[0, 0], [0, 3], [3, 0]], "divisions = 3"))
    np.testing.assert_allclose(setup.mesh.areas, [0.5] * 9)


@pytest.mark.parametrize(
    ("corners", "divisions", "message"),
    [
        ([[0, 0], [1, 0], [0, 1], [1, 1]], "", "in their order"),
        ([[0, 0], [1, 0], [2, 0]], "", "in their order"),
        ([[0, 0], [1, 0]], "", "expected 3 or 4 points"),
        ([[0, 0], [1, 0], [0, 1]], "divisions = [2, 3]", "the same number"),
        ([[0, 0], [1, 0], [0, 1]], "divisions = 100000", "over the limit"),
    ],
)
def test_bad_corners_are_refused(corners, divisions, message):
    with pytest.raises(InputError, match=message):
        setups_of(patch_case(corners, divisions))


def test_two_negative_factors_make_no_positive_material():
    plate = 'young = "-1 - x"\nthickness = "-1 - y"\ndensity = "-2 - x"'
    with pytest.raises(InputError, match="the thickness is -2, and must be positive"):
        setups_of(square_case(plate=plate))
