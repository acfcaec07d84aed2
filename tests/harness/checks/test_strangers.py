"""Small faults in somebody else's backend never end green, and sound backends on awkward problems never red.

The example backend does its own work here, in this process. docs/checks.md has the counts.
"""

import os
import re
from collections import Counter
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from hypothesis import example as drawn
from hypothesis import given, settings
from hypothesis import strategies as st

from platecheck.analysis.analyse import analyse
from platecheck.checks.judge import analyses_for, judge
from platecheck.checks.refinement.rates import uniform_rates
from platecheck.checks.refinement.settling import settling
from platecheck.commands.verify import DEFAULT_CHECKS
from platecheck.fem.isotropic import Isotropic
from platecheck.mesh.random import random_mesh
from platecheck.mesh.refine import refine
from platecheck.model.plate import Modes, PointLoad
from platecheck.output.status import exit_status
from platecheck.planning.setups import require_well_posed
from platecheck_backends.reference.forms import Forms
from platecheck_backends.reference.plate import Plate
from tests import third_party
from tests.kirchhoff import plate_on
from tests.plates import CELL_TYPES, ROOT, WAVE, lshape, setup_on, square

COUNTS = {
    "faults": 72,
    "supports": 16,
    "point loads": 24,
    "solutions": 12,
    "example": 15,
    "reference": 15,
    "libraries": 15,
    "plates": 20,
    "modes": 8,
    "plates in libraries": 10,
}
MORE = int(os.environ.get("PLATECHECK_SWEEP", "1"))
KINDS = ["triangles", "rectangles", "general quadrilaterals"]
ANALYSES = analyses_for(DEFAULT_CHECKS)
seeds = st.integers(0, 2**32)
pytestmark = pytest.mark.sweep


def plate(random, kind, most=3):
    """A mesh of any size from 1 µm to 1 km and up to 30 times as long as wide, and x and y scaled to about (0, 1)."""
    mesh = random_mesh(random, kind, most, grading=3)
    if random.random() < 0.4:  # as it was before turning, so that jumps meet grid lines and Gauss points
        mesh = square_grid(random, kind)
    width = 10 ** random.choice([0, random.uniform(-6, 3)])
    sizes = np.array([width, width * random.choice([1, 1, 30 ** -random.random()])])
    return replace(mesh, vertices=mesh.vertices * sizes), {"x": f"(x/{sizes[0]:.17g})", "y": f"(y/{sizes[1]:.17g})"}


def square_grid(random, kind):
    return square("triangle" if kind == "triangles" else "quadrilateral", random.integers(0, 2))


def awkward_problem(random, x, y):
    """The keyword for `setup_on`."""
    height, c, d = 10 ** random.choice([0, random.uniform(-12, 12)]), *random.choice([0.5, 0.25, random.random()], 2)
    steep, waves = 10 ** random.uniform(0.5, 3), 10 ** random.uniform(0, 1.8)
    loads = [
        f"{x} < {c}",
        f"{x} + {y} < {2 * c}",
        f"1 - 2*({x} > {y})",
        f"({x} - {c})^2 + ({y} - {d})^2 < {steep**-2}",
        f"1 + {steep}*(abs({x} - {c}) < {1 / steep})",
        f"abs({x} - {c}) * max({y}, {d})",
        f"exp(-{steep**2}*(({x} - {c})^2 + ({y} - {d})^2))",
        f"sin({round(waves)}*pi*{x}) * cos({waves}*{y})",
    ]
    solutions = [
        f"tanh({steep}*({x} - {c}))",
        f"exp(-{steep}*({x} + {y} - {c})^2)",
        f"sin({round(waves)}*pi*{x}) * sin({round(waves)}*pi*{y})",
        f"{c}*{x}^2 + {x}*{y} - 3*{y}^2 + {steep}",
        f"{x}^3*{y} + {steep}*{x}",
        f"exp({x}) * cos({3 * c}*{y} + {d})",
    ]
    key, formulas = ("load", loads) if random.random() < 0.5 else ("exact", solutions)
    return {key: f"{height} * ({random.choice(formulas)})"}


def rows_of(setups, *solvers):
    """The rows that `verify` would write."""
    runs, modes, checks = [], [], []
    for setup in setups:
        findings = judge(setup, {f"code {n}": solver(setup) for n, solver in enumerate(solvers)}, DEFAULT_CHECKS)
        runs, modes, checks = runs + findings.runs, modes + findings.modes, checks + findings.checks
    return [*checks, *uniform_rates(setups, runs), *settling(setups, runs, modes)]


def status(setups, *solvers):
    """The exit status, with the failed rows."""
    checks = rows_of(setups, *solvers)
    return exit_status(checks), [check for check in checks if check.verdict == "fail"]


def assert_no_alarm(name, rows_for_seed, **least_shares):
    """No row of any draw fails, and of each named check at least this share of the rows passes."""
    made, passed = Counter(), Counter()
    for seed in range(MORE * COUNTS[name]):  # A share is only steady on fixed draws.
        checks = rows_for_seed(seed)
        assert [check for check in checks if check.verdict == "fail"] == [], seed
        made.update(check.check for check in checks)
        passed.update(check.check for check in checks if check.verdict == "pass")
    shares = {check: passed[check] / made[check] for check in least_shares}
    print(name, {check: f"{passed[check]} of {made[check]}" for check in made})
    assert all(shares[check] >= least for check, least in least_shares.items()), shares


def example(setup, *fault):
    return analyse(setup.job, third_party.result_of(setup.job, *fault), ANALYSES)


def analyses_of(setup):
    modes = setup.problem.modes
    return replace(ANALYSES, modes=(modes.vibration, modes.buckling), pins=setup.pins)


class WithAnotherRule(Plate):
    """As a library does, it integrates f in the cells by a rule of its own. On edges the protocol fixes the rule."""

    class forms_type(Forms):
        def source(self):
            return Forms(replace(self.job, load_order=self.job.load_order + 2), self.space).source()


def reference(setup, job=None, spoil=lambda solve: solve, code=Plate):
    """The reference's work on the setup's job or on a wrong one, with each solve spoilt."""
    result = code(job or setup.job).run()
    return analyse(setup.job, replace(result, solves=tuple(map(spoil, result.solves))), analyses_of(setup))


def rows_with_libraries(solve, setups):
    is_beyond_dealii = setups[0].mesh.cell_type == "triangle" and setups[0].space.degree > 2
    names = ["ngsolve"] if is_beyond_dealii else ["ngsolve", "dealii"]
    return rows_of(setups, reference, *(lambda setup, name=name: solve(setup, name) for name in names))


def sound_series(seed, kinds, degrees, levels, supported=False):
    random = np.random.default_rng(seed)
    kind, degree = random.choice(kinds), int(random.choice(degrees))
    mesh, coordinates = plate(random, kind)
    options = awkward_problem(random, **coordinates) | {"a": 1 + 10 ** random.uniform(-1, 1)}
    options["rule"] = "bcs" if mesh.cell_type == "triangle" or mesh.is_rectangular else "sharp"
    if supported and random.random() < 0.3:
        options["supported"] = f"{coordinates['x']} < 0.5"
    setups = [replace(setup_on(refine(mesh, n), degree, **options), level=n) for n in range(levels)]
    require_well_posed(setups[-1])
    return setups


def real_plate(random, kinds):
    """A mesh that may be a long strip or lie at map coordinates, any material, and x and y scaled to about (0, 1)."""
    mesh, _ = plate(random, random.choice(kinds), most=2)
    if random.random() < 0.25:
        grid = square_grid(random, "triangles" if mesh.cell_type == "triangle" else "rectangles")
        mesh = replace(grid, vertices=grid.vertices * mesh.size * [1, 10 ** -random.uniform(1, 2)])
    sizes = np.ptp(mesh.vertices, axis=0)
    origin = random.choice([0, 1]) * mesh.size * 10 ** random.uniform(3, 6) * random.uniform(-1, 1, 2)
    corner = mesh.vertices.min(axis=0) + origin
    scaled = {name: f"(({name} - ({at:.17g}))/{size:.17g})" for name, at, size in zip("xy", corner, sizes, strict=True)}
    poisson = random.choice([0.3, random.uniform(-0.9, 0.9), 1 - 10 ** random.uniform(-3, -1)])
    return replace(mesh, vertices=mesh.vertices + origin), Isotropic(10 ** random.uniform(-12, 12), poisson), scaled


def any_edges(random):
    return "C" + "".join(random.choice([*"CSFFG"], 5))


def real_series(seed, kinds, degrees, levels):
    """Any material and any edges, with a column and point loads."""
    random = np.random.default_rng(seed)
    mesh, material, coordinates = real_plate(random, kinds)
    edges, options = any_edges(random), awkward_problem(random, **coordinates)
    options["supports"] = random.choice(len(mesh.vertices), random.integers(2))
    if "load" in options:
        points = [mesh.corners[-1].mean(axis=0), mesh.vertices[-1], mesh.edge_midpoints[0]][: random.integers(4)]
        options["point_loads"] = [PointLoad(tuple(point), random.normal() * mesh.areas.sum()) for point in points]
        options["probes"] = [tuple(point) for point in points]
    method = int(random.choice(degrees)), 1 + 10 ** random.uniform(-1, 1), "sharp"
    setups = [plate_on(mesh, edges, material, *method, level=level, **options) for level in range(levels)]
    require_well_posed(setups[-1])
    return setups


def modal_series(random, levels, edges=None):
    """Modes without a load, on a plate with a column."""
    mesh, material, _ = real_plate(random, KINDS)
    modes = Modes(vibration=2, buckling=int(random.integers(2)), compression=(1.0, random.random(), 0.0))
    options = {"load": "0", "modes": modes, "supports": [mesh.edges.vertices[mesh.edges.on_boundary][-1, 0]]}
    edges = edges or any_edges(random)
    return [plate_on(mesh, edges, material, 3, 2.0, "sharp", level=level, **options) for level in levels]


def jump_beside_a_point_load(random, force, levels):
    """A step in the load, and a point load of `force` times the plate's area on the step or just beside it."""
    mesh, material, at = real_plate(random, KINDS)
    place = random.dirichlet(np.full(mesh.cells.shape[1], 3)) @ mesh.corners[random.integers(len(mesh.cells))]
    step = (place[0] - mesh.vertices[:, 0].min()) / np.ptp(mesh.vertices[:, 0]) + random.uniform(-0.02, 0.02)
    options = {"load": f"{at['x']} < {step}", "point_loads": [PointLoad(tuple(place), force * mesh.areas.sum())]}
    edges, degree = any_edges(random), int(random.integers(2, 4))
    return [plate_on(mesh, edges, material, degree, 2.0, "sharp", level=level, **options) for level in levels]


def status_with_a_small_fault(fault, seed):
    random = np.random.default_rng(seed)
    mesh, at = plate(random, "triangles")
    problem = {"exact": f"exp({at['x']} - {at['y']}/2) * cos({at['x']} + {at['y']}/3)"}
    if fault not in ("slope", "boundary value", "errors") and random.random() < 0.5:
        problem = {"load": f"2 + sin({at['x']} + {at['y']})"}
    setup = setup_on(refine(mesh), **problem)
    factor = 1 + random.choice([-1, 1]) * 10 ** random.uniform(-4, -1)
    return status([setup], lambda setup: example(setup, fault, factor, random))[0]


@pytest.mark.parametrize("fault", third_party.FAULTS)
@settings(max_examples=MORE * COUNTS["faults"] // len(third_party.FAULTS))
@given(seeds)
@drawn(362880)  # the error in L² is off by 2.6e-4, on a mesh where a lower rule errs by 4e-5
def test_a_small_fault_never_ends_with_status_0(fault, seed):
    assert status_with_a_small_fault(fault, seed) == 1


@pytest.mark.parametrize("fault", ["column", "hinges"])
@settings(max_examples=MORE * COUNTS["supports"] // 2)
@given(seeds)
def test_wrong_supports_never_end_with_status_0_in_a_job_without_a_load(fault, seed):
    random = np.random.default_rng(seed)
    (setup,) = modal_series(random, [1], "CFFSFF")
    job, loose = setup.job, np.flatnonzero(~setup.space.is_fixed[: len(setup.mesh.vertices)])
    if fault == "column":
        wrong = replace(job, point_supports=random.choice(loose, 1))
    else:
        wrong = replace(job, simply_supported=job.free, free=job.simply_supported)
    _, failed = status([setup], lambda setup: reference(setup, wrong))
    assert ("self", "ndof", "wrong_supports") in {(row.check, row.quantity, row.code) for row in failed}


@pytest.mark.parametrize("has_own_rule", [False, True])
@settings(max_examples=MORE * COUNTS["point loads"] // 2)
@given(seeds)
@drawn(858)  # The load lies near a cell's centre.
def test_a_wrong_point_load_beside_a_jump_never_ends_with_status_0(has_own_rule, seed):
    """With the harness's rule even a tiny force shows. With another, it must exceed what that rule can do."""
    random = np.random.default_rng(seed)
    force = random.choice([-1, 1]) * 10 ** random.uniform(-0.3 if has_own_rule else -3, 0.5)
    factor = random.choice([0, -1, 2, 0.5])

    def faulty(setup):
        job = replace(setup.job, point_loads=setup.job.point_loads * [1, 1, factor])
        return reference(setup, job, code=WithAnotherRule if has_own_rule else Plate)

    _, failed = status(jump_beside_a_point_load(random, force, [0, 3] if has_own_rule else [0]), faulty)
    assert "load" in {row.quantity for row in failed}


@pytest.mark.parametrize("has_load", [False, True])
@settings(max_examples=MORE * COUNTS["solutions"] // 2)
@given(seeds)
def test_a_grossly_wrong_solution_under_a_jump_never_ends_with_status_0(has_load, seed):
    random = np.random.default_rng(seed)
    factor = random.choice([0, 0.7, 1.3, 2])

    def spoil(solve):
        scaled = replace(solve, solution=factor * solve.solution, compliance=factor * solve.compliance)
        return scaled if has_load else replace(scaled, load=None)

    setups = jump_beside_a_point_load(random, random.normal(), [0, 1, 2])
    _, failed = status(setups, lambda setup: reference(setup, spoil=spoil, code=WithAnotherRule))
    assert "system_not_solved" in {row.code for row in failed}


def test_a_large_load_from_the_boundary_data_hides_no_fault_in_the_compliance():
    assert status_with_a_small_fault("compliance", 288324) == 1


@pytest.mark.parametrize("level", [1, 2])
def test_errors_that_are_wrong_in_the_third_digit_do_not_pass_on_a_layer(level):
    setup = setup_on(square("triangle", level), 2, exact="tanh(12*(x - 0.4))")
    measured = reference(setup)
    checks = judge(setup, {"code": replace(measured, errors=measured.errors * [1.005, 1, 1, 1])}, ["self"]).checks
    assert [check.verdict for check in checks if check.quantity == "errors"] == ["inconclusive"]


def test_the_example_beside_the_reference_never_ends_with_status_1():
    def rows(seed):
        return rows_of(sound_series(seed, ["triangles"], [2], levels=2), example, reference)

    assert_no_alarm("example", rows, self=0.85, solution=0.6, terms=0.85, stability=0.9)


def test_the_rates_of_a_sound_backend_never_end_with_status_1():
    def rows(seed):
        return rows_of(sound_series(seed, KINDS, [2, 3, 4], levels=3, supported=True), reference)

    assert_no_alarm("reference", rows, self=0.85, rates=0.3, stability=0.9)


def test_thin_cells_with_a_large_error_in_h2_raise_no_alarm():
    """x³y on cells of 28 : 1, where the sound solution is 18 times as far from u as the interpolant."""
    setups = sound_series(2604, ["triangles", "rectangles"], [2, 3, 5], levels=2, supported=True)
    assert status(setups, reference) == (0, [])
    runs = [run for setup in setups for run in judge(setup, {"sound": reference(setup)}, ()).runs]
    assert "thin_cells" in {check.code for check in uniform_rates(setups, runs)}


def test_a_backend_whose_rules_end_early_is_judged_by_their_order_if_it_says_so():
    setup = setup_on(lshape(level=0), 5, exact=WAVE)
    measured = reference(replace(setup, orders=(13, 13)))
    assert status([setup], lambda _: measured)[0] == 1
    assert status([setup], lambda _: replace(measured, max_order=13)) == (0, [])


def test_rules_that_end_early_excuse_no_other_backend():
    setup = setup_on(lshape(level=0), 5, exact=WAVE)
    measured = reference(replace(setup, orders=(13, 13)))
    checks = judge(setup, {"says so": replace(measured, max_order=13), "silent": measured}, ["self"]).checks
    assert {check.backend for check in checks if check.verdict == "fail"} == {"silent"}


@pytest.mark.parametrize("cells", CELL_TYPES)
@pytest.mark.parametrize("distance", [0.26, 0.28, 0.3])
def test_the_faint_tail_of_a_layer_fails_no_patch_test(cells, distance):
    setup = setup_on(square(cells, 1), 3, exact=f"tanh(50*(x + {distance}))")
    assert status([setup], reference) == (0, [])


@pytest.mark.cross
def test_libraries_with_rules_of_their_own_never_end_with_status_1(solve):
    def rows(seed):
        setups = sound_series(seed, ["triangles", "rectangles"], [2, 3, 5], levels=2, supported=True)
        return rows_with_libraries(solve, setups)

    assert_no_alarm("libraries", rows, self=0.85, solution=0.6, terms=0.85, stability=0.9)


@pytest.mark.cross
@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(60, id="their load meets a layer that ours grazes"),
        pytest.param(1521, id="their errors do"),
        pytest.param(273, id="a higher rule is no better on a layer"),
        pytest.param(664, id="nor on a wave"),
        pytest.param(1546, id="the compliance differs by the load on the supports"),
    ],
)
def test_data_that_no_rule_resolves_raise_no_alarm(solve, seed):
    setups = sound_series(seed, ["triangles", "triangles", "rectangles"], [2, 2, 3, 5], levels=2)
    checks = rows_with_libraries(solve, setups)
    assert exit_status(checks) == 0
    assert sum(check.verdict == "pass" for check in checks) > len(checks) / 2


def rows_on_a_real_plate(seed):
    """The second code has another rule for the load, and the third also hands over no load."""
    with_another_rule = partial(reference, code=WithAnotherRule)
    without_load = partial(with_another_rule, spoil=lambda solve: replace(solve, load=None))
    return rows_of(real_series(seed, KINDS, [2, 3, 4], levels=3), reference, with_another_rule, without_load)


def test_real_plates_never_end_with_status_1():
    assert_no_alarm("plates", rows_on_a_real_plate, self=0.8, solution=0.6, stability=0.9)


@pytest.mark.parametrize("seed", [pytest.param(520, id="grazed"), pytest.param(146, id="met at a cell's centre")])
def test_a_spike_that_only_one_rule_sees_is_not_taken_for_a_wrong_point_load(seed):
    assert exit_status(rows_on_a_real_plate(seed)) == 0


def test_modes_without_a_load_never_end_with_status_1():
    def rows(seed):
        return rows_of(modal_series(np.random.default_rng(seed), [1, 2, 3]), reference)

    assert_no_alarm("modes", rows, self=0.95, modes=0.7, stability=0.9)


@pytest.mark.cross
def test_a_load_that_is_round_off_on_one_line_of_points_is_no_multiple(solve):
    assert exit_status(rows_with_libraries(solve, real_series(22, ["triangles", "rectangles"], [2], levels=1))) == 0


@pytest.mark.cross
def test_real_plates_in_libraries_never_end_with_status_1(solve):
    def rows(seed):
        return rows_with_libraries(solve, real_series(seed, ["triangles", "rectangles"], [2], levels=2))

    assert_no_alarm("plates in libraries", rows, self=0.85, solution=0.6, terms=0.85, stability=0.9)


def test_the_docs_have_these_counts():
    page = (ROOT / "docs/checks.md").read_text("utf-8").partition("How the verdicts are tested")[2]
    assert [int(count) for count in re.findall(r"(?m)^\| (\d+) ", page)] == list(COUNTS.values())
