"""The plate, its points and its supports in a case file: read rightly, or refused with the cause and the place."""

import math

import numpy as np
import pytest

from platecheck import InputError
from platecheck.fem.forms import Forms
from platecheck.fem.isotropic import Isotropic
from platecheck.mesh import QUADRILATERAL, Mesh
from platecheck.mesh.rigid import pins, rigid_motions
from platecheck.model.plate import PointLoad
from tests.kirchhoff import plate_on, setups_of, square_case
from tests.plates import ROOT, square

SLIT = '[mesh]\ndomain = "four-slit"\n[problem]\n'
SINGULAR = 'exact = "r^2*log(r + 1e-100)"\npolar.centre = [0.5, 0.5]\n'


def material(plate, **overrides):
    return setups_of(square_case(plate=plate, levels=0), **overrides)[0].problem.material


def test_the_stiffness_and_the_mass_follow_from_the_thickness():
    steel = "young = 210e9\nthickness = 0.01\npoisson = 0.3\ndensity = 7850"
    assert (material(steel).stiffness, material(steel).mass) == pytest.approx((19230.76923, 78.5))
    assert material(steel, poisson=0.0).stiffness == pytest.approx(17500)
    assert material('Stiffness = "2*3"\nPOISSON = "1/4"\nmass = 2') == Isotropic(6, 0.25, 2)
    assert material("") == Isotropic(1, 0, None)


def test_points_may_be_single_or_formulas_and_the_load_may_be_left_out():
    problem = 'probes = ["1/3", 0.5]\n[[problem.point_loads]]\nat = [0.25, 0.5]\nFORCE = "-2e3"'
    (setup,) = setups_of(square_case(problem=problem, boundary="point_supports = []\nfree = []"))
    assert setup.problem.probes == ((1 / 3, 0.5),)
    assert setup.problem.point_loads == (PointLoad((0.25, 0.5), -2000),)


def test_a_far_off_plate_takes_its_points_along(tmp_path, solve):
    def compliance(x):
        corners = "".join(f"{x + dx} {y} 0\n" for dx, y in ((0, 0), (1, 0), (1, 1), (0, 1)))
        (tmp_path / "far.off").write_text(f"OFF\n4 1 0\n{corners}4 0 1 2 3\n")
        (setup,) = setups_of(f"""
            mesh = {{ file = "{tmp_path}/far.off", levels = 1 }}
            problem.point_loads = {{ at = [{x + 0.75}, 1], force = 1 }}
            boundary = {{ free_where = "x > {x}", point_supports = [{x + 1}, 0] }}
        """)
        return solve(setup).compliance[0]

    assert compliance(4e6) == pytest.approx(compliance(0), rel=1e-10)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (square_case(plate="poisson = -1"), r"line 6: plate.poisson: .* −1 < ν ≤ 1, not -1"),
        (square_case(plate="poisson = 30"), "not 30"),
        (square_case(plate='poisson = "0,3"'), "Decimals are written with a point"),
        (square_case(plate="poisson = nan"), "not a finite number"),
        (square_case(plate="stiffness = 1\nyoung = 2\nthickness = 1"), "line 7: plate.young: give either `stiffness`"),
        (square_case(plate="young = 2"), "plate.young: it needs `thickness`"),
        (square_case(plate="young = 2\nthickness = 1\npoisson = 1"), "is infinite"),
        (square_case(plate="young = 1e30\nthickness = 1e30"), "D = E t³"),
        (square_case(plate="thickness = 2"), "no effect without"),
        (square_case(plate="stiffness = 0"), "plate.stiffness: it must be positive"),
        (square_case(plate="mass = -1"), "plate.mass: it must be positive"),
        (square_case(plate="mass = 1\ndensity = 1\nthickness = 1"), "give either `mass`"),
        (square_case("CFCC", plate="poisson = 1"), r"no edge can be free. The one at \(0.125, 0\)"),
        (square_case("FFFF"), "rigid body in 3 ways"),
        (square_case("SFFF"), r"rigid body in 1 way, most at \(1, "),
        (square_case("GGGG"), "rigid body in 1 way"),
        (square_case("FFFF", boundary="point_supports = [[0, 0], [0.5, 0.5], [1, 1]]"), "rigid body in 1 way"),
        (square_case("FFFF", modes="vibration = 2"), "leave the load out"),
        (
            square_case("SCCC", boundary='free_where = "x < 0.1"'),
            r"free_where: the edge at \(0, .* both simply supported and free",
        ),
        (square_case(boundary='guided_where = "x > 2"'), "guided_where: it holds on no"),
        (square_case(boundary='free = ["tip"]'), "use `free_where`"),
        (square_case(boundary="point_supports = [[0.3, 0.5]]"), r"no vertex .* nearest is \(0.25, 0.5\)"),
        (square_case(boundary="point_supports = [[1e300, 0.5]]"), "point_supports: .* outside the plate"),
        (square_case(problem='load = "1"\nprobes = [[500, 500]]'), r"probes: \(500, 500\) lies outside .* 0 ≤ x ≤ 1"),
        (
            square_case() + '\n[[expected]]\nquantity = "deflection"\nat = [500, 500]\nvalue = 1',
            r"expected: \(500, 500\) lies outside",
        ),
        (square_case(problem='load = "1"\nprobes = [[0, 0], [1, 2, 3]]'), "probes: entry 2: expected a point"),
        (square_case(problem=f'load = "1"\nprobes = {[[0, 0]] * 1001}'), "over the limit of 1,000"),
        (square_case(problem="point_loads = [{ at = [1.001, 0], force = 1 }]"), "point_loads: .* outside the plate"),
        (square_case(problem="point_loads = [{ at = [1, 0] }]"), "needs both `at` and `force`"),
        (square_case(problem="point_loads = [{ at = [1, 0], forse = 1 }]"), "force"),
        (square_case(problem="point_loads = [[1, 0, 5]]"), "expected { at"),
        (square_case(problem="point_loads = []"), "either `exact` or `load`"),
        (SLIT + "point_loads = { at = [0.75, 0], force = 1 }", "on a slit"),
        (square_case(problem='exact = "x^4"\npoint_loads = { at = [0.5, 0.5], force = 1 }'), "does not bend under"),
        (square_case(problem=SINGULAR + "point_loads = { at = [0.5, 0.5], force = 1 }"), "`exact` bears 25.13"),
        (square_case(problem=SINGULAR), "as under a point load"),
        (square_case("CFCC", 'exact = "r^2.5*sin(phi)"\npolar.branch = -1'), "shear force .* without bound"),
        (square_case(modes="buckling = 1"), "modes.buckling: it needs membrane forces"),
        (square_case(modes="vibration = 1\ncompression.xx = 1"), "acts on buckling alone"),
        (square_case(modes="vibration = 201"), "from 0 to 200"),
        (square_case(modes="vibration = 50"), "level 2 has only 49 dofs"),
    ],
    ids=lambda value: "" if value.startswith("[") else value,
)
def test_bad_input_is_refused_with_its_cause(text, message):
    with pytest.raises(InputError, match=message) as raised:
        setups_of(text)
    assert "case.toml" in str(raised.value)


def test_a_tag_of_two_kinds_is_refused():
    text = (
        (ROOT / "examples/tutorial/slab.toml").read_text().replace("slab.msh", str(ROOT / "examples/tutorial/slab.msh"))
    )
    (line,) = (line for line in text.splitlines() if line.startswith("simply_supported"))
    with pytest.raises(InputError, match=r"boundary.free: the tag .*: the edge at .* both simply supported and free"):
        setups_of(text.replace(line, f"{line}\n{line.replace('simply_supported', 'free')}"))


@pytest.mark.parametrize(("supports", "count"), [((), 5), ((0, 1, 3), 2), ((0, 1, 3, 4, 6), 0), ((0, 1, 4, 5, 6), 0)])
def test_parts_that_meet_at_a_vertex_hold_each_other_there(supports, count):
    corners = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [2, 1], [2, 2], [1, 2.0]])
    mesh = Mesh(corners, np.array([[0, 1, 2, 3], [2, 4, 5, 6]]), QUADRILATERAL, np.full((2, 4), 2), supports)
    motions = rigid_motions(mesh)
    assert motions.shape == (7, count)
    if count:
        assert np.linalg.matrix_rank(motions[pins(motions)]) == count
        with pytest.raises(InputError, match="rigid body"):
            plate_on(mesh, "F", Isotropic(), supports=supports)


@pytest.mark.parametrize("at", [(5.5e-9, 0.0750832464), (3.9e-6, 0.0750847), (0, 0.3), (0.5**9, 0.5**9)])
def test_a_load_among_needles_stays_where_it_is(at):
    plain = square("triangle", 2)
    setup = plate_on(
        Mesh(plain.vertices**9, plain.cells, plain.cell_type), "C", Isotropic(), point_loads=[PointLoad(at, 1)]
    )
    ((*placed, _),) = setup.job.point_loads
    np.testing.assert_allclose(Forms(setup.job).point_loads() @ setup.space.nodes, placed, rtol=0, atol=1e-13)
    # One on the boundary goes 16 ulps inside, towards its needle's centre.
    assert math.dist(placed, at) <= 100 * setup.mesh.shape_precision.max() * (at[0] == 0)
