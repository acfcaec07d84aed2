"""`examine` and `diagnose` on a case's plate: its material, all kinds of edge, point supports and point loads."""

import numpy as np
import pytest
import scipy.io

from platecheck.examine import command as examine
from platecheck.examine import diagnose
from platecheck.fem.forms import Forms
from platecheck.inputs.settings import read_settings
from platecheck.mesh import EdgeKind
from platecheck.session.running import run_command
from tests.harness.examine.codes import Code, causes_of, text_of, verdicts_of
from tests.kirchhoff import setups_of, square_case
from tests.plates import square, write_case

EXACT = "x + sin(2*x + y) + x^2*y^3"
PLATE, COLUMN = "stiffness = 2e4\npoisson = 0.3", "point_supports = [[0.75, 0.75]]"
LOADS = 'load = "3"\npoint_loads = [{ at = [0.5, 0.25], force = 2 }]'
CASE = square_case("CSFG", LOADS, plate=PLATE, boundary=COLUMN, a=4)
(SETUP,) = setups_of(CASE)
MESH, KINDS = square(), SETUP.mesh.edge_kinds
CODE = Code(MESH, 2, 2e4, 0.3, sigma=setups_of(square_case(a=4))[0].sigma(4), boundary=KINDS, supports=((0.75, 0.75),))
IS_FREE = KINDS == EdgeKind.FREE
GUIDED = np.where(IS_FREE, EdgeKind.GUIDED, KINDS)
COLUMNS = ((0.25, 0.25), (0.25, 0.75), (0.75, 0.5))


@pytest.fixture
def run(tmp_path):
    def run(command, code=CODE, case=CASE, rows="eliminated", solution=None, **options):
        arrays = code.arrays(rows, **{} if solution is None else {"solution": solution})
        scipy.io.mmwrite(matrix := tmp_path / "B.mtx", arrays.pop("matrix"))
        files = {name: tmp_path / f"{name}.txt" for name in ("nodes", "solution") if name in arrays}
        for name, file in files.items():
            np.savetxt(file, arrays[name])
        options |= {"sources": [write_case(tmp_path, case)], "matrix": matrix, "has_backends": False}
        settings = read_settings("", options | files)
        outcome = run_command(settings, command.prepare(settings))
        return examine.examination_of(*outcome) if command is examine else outcome[0]

    return run


def solution_of(code, load=3.0, force=2.0):
    mass = code.but(cell_factor=0, mean_factor=0, sigma=0, extra={"mass": 1.0}).matrix
    return code.solve(load * mass.sum(axis=1) + force * code.at((0.5, 0.25)), np.zeros(code.space.size))


@pytest.mark.parametrize("rows", ["unit", "huge", "removed", "kept"])
def test_the_cases_own_plate_passes_both_commands(run, rows):
    text = text_of(run(examine, rows=rows, a=4).assert_sound())
    assert "1 point support at (0.75, 0.75)" in text
    assert "D is 20000; ν is 0.3" in text
    assert "the case's point loads" in text
    assert ("the case's supports were assumed" in text) == (rows == "kept")
    found = run(diagnose, rows=rows)
    assert set(found.checks.verdict) == {"pass"}
    assert found.checks.value[found.checks.check == "terms"].max() < 1e-9


@pytest.mark.parametrize(
    ("change", "examined", "diagnosed", "details"),
    [
        ({"stiffness": 2.002e4}, {"wrong_stiffness"}, {"matrix_scaled"}, ("20020, not 20000", "1.001 times")),
        ({"stiffness": 1.0}, {"wrong_stiffness"}, {"stiffness_missing"}, ("1, not 20000", "5e-05 times")),
        ({"poisson": 0.0}, {"wrong_poisson"}, {"wrong_poisson", "poisson_missing"}, ("0, not 0.3", "in place of 0.3")),
        ({"mean_poisson": 0.0}, {"poisson_missing"}, {"poisson_missing"}, ("", "")),
        ({"mean_poisson": 0.7}, {"poisson_mismatch"}, {"wrong_poisson"}, ("ν = 0.7", "ν = 0.7 in place of 0.3")),
        ({"mean_factor": 5e-5}, {"stiffness_missing"}, {"stiffness_missing"}, ("5e-05 times", "5e-05 times")),
        ({"sigma": CODE.sigma / 2e4}, {"indefinite"}, {"stiffness_missing"}, ("D may be missing", "penalty")),
        ({"boundary": GUIDED}, {"wrong_edge_kind"}, {"wrong_edge_kind"}, ("4 edges", "4 edges")),
        (
            {"boundary": GUIDED, "mean_factor": 1.0 - IS_FREE},
            {"penalty_on_free_edge", "wrong_edge_kind"},
            {"wrong_edge_kind"},
            ("4 edges", "4 edges"),
        ),
        (
            {"boundary": np.where(IS_FREE, EdgeKind.SIMPLY_SUPPORTED, KINDS)},
            {"wrong_edge_kind"},
            {"extra_support"},
            ("simply supported and the case free on 4 edges", "nodes"),
        ),
        (
            {"supports": ((0.75, 0.75), (0.5, 0.5))},
            {"extra_support"},
            {"extra_support"},
            ("node at (0.5, 0.5)", "node at (0.5, 0.5)"),
        ),
    ],
)
def test_another_plate_or_a_typical_fault_is_named(run, change, examined, diagnosed, details):
    found = run(examine, CODE.but(**change))
    assert (found.status, causes_of(found)) == (1, examined)
    assert details[0] in text_of(found)
    found = run(diagnose, CODE.but(**change))
    assert (found.status, causes_of(found, "terms")) == (1, diagnosed)
    assert details[1] in " ".join(found.notes)


def test_a_missing_point_support_is_named(run):
    found = run(examine, CODE.but(supports=()))
    assert causes_of(found) == {"missing_support"}
    assert "at (0.75, 0.75)" in text_of(found)


def test_a_small_stiffness_that_the_penalty_lacks_is_a_hint_until_a_is_claimed():
    code = CODE.but(stiffness=1e-4, sigma=1e4 * CODE.sigma)
    found = code.examine()
    assert (found.status, causes_of(found)) == (0, {"locking"})
    assert "D may be missing from the penalty" in text_of(found)
    assert causes_of(code.examine(a=4), "claims") == {"stiffness_missing"}
    assert "missing" not in text_of(CODE.examine())


def test_only_a_stated_material_is_a_claim_and_the_flag_takes_its_place(run):
    run(examine, case=CASE.replace(PLATE, "")).assert_sound()
    assert run(examine, case=CASE.replace(PLATE, "stiffness = 1\npoisson = 0")).status == 1
    for command in (examine, diagnose):
        assert [run(command, code, poisson=0.2).status for code in (CODE, CODE.but(poisson=0.2))] == [1, 0]


@pytest.mark.parametrize(
    ("loads", "causes", "details"),
    [
        ({}, set(), "Data right? Yes"),
        ({"force": 12}, {"wrong_point_load"}, "6 times"),
        ({"force": 0}, {"wrong_point_load"}, "missing"),
        ({"load": 3.03}, {"wrong_distributed_load"}, "1.01 times"),
    ],
)
def test_a_solution_is_held_against_the_cases_loads(run, loads, causes, details):
    found = run(examine, solution=solution_of(CODE, **loads))
    assert (found.status, causes_of(found)) == (bool(loads), causes)
    assert details in text_of(found)


def test_a_cases_moment_bends_a_cantilever_into_a_parabola(run):
    """With ν = 0, u = M x² / 2D has the moment M at the tip, and none on the guided sides."""
    case = square_case("CGFG", 'load = "0"\nmoment = "5"', plate="stiffness = 2e4")
    code = CODE.but(poisson=0.0, boundary=setups_of(case)[0].mesh.edge_kinds, supports=())
    parabola = code.values("5 * x^2 / 4e4")
    run(examine, code, case, solution=parabola).assert_sound()
    found = run(examine, code, case, solution=1.02 * parabola)
    assert causes_of(found) == {"wrong_natural_data"}
    assert "1.02 times" in text_of(found)


def test_a_cases_exact_solution_has_its_stiffness_once_and_data_on_every_edge(run):
    case, values = CASE.replace(LOADS, f'exact = "{EXACT}"'), CODE.values(EXACT)
    found = run(examine, case=case, solution=CODE.solve(CODE.load(EXACT), values)).assert_sound()
    assert "Not examined Other meshes" in text_of(found)
    # The moments and shear forces of another ν, on the free edge. This mesh cannot decide a small change.
    for poisson, status, cause in ((0.25, 0, "within_sampling_error"), (-0.9, 1, "wrong_load")):
        change = (CODE.but(poisson=poisson).load(EXACT) - CODE.load(EXACT)) * (CODE.space.nodes[:, 0] == 1)
        found = run(examine, case=case, solution=CODE.solve(CODE.load(EXACT) + change, values))
        assert (found.status, causes_of(found, "data")) == (status, {cause})
    clamped = square_case("CCCC", f'exact = "{EXACT}"', plate=PLATE)
    assert causes_of(run(examine, case=clamped, solution=values), "data") == {"needs_natural_data"}


@pytest.mark.parametrize("rows", ["listed", "unit", "eliminated", "huge", "removed"])
def test_a_slab_on_inner_columns_is_recognised_without_a_case(rows):
    code = CODE.but(boundary=EdgeKind.FREE, supports=COLUMNS)
    found = code.examine(rows, solution=code.solve(code.load(EXACT), code.values(EXACT)), exact=EXACT)
    assert "Free on all 16 edges; 3 point supports at (0.25, 0.25), (0.25, 0.75), (0.75, 0.5)" in text_of(found)
    found.assert_sound()


def test_columns_in_a_line_do_not_hold_a_slab():
    found = CODE.but(boundary=EdgeKind.FREE, supports=((0, 0), (0.5, 0.5), (1, 1))).examine()
    assert (verdicts_of(found), causes_of(found)) == (("pass", "fail"), {"rigid_motion"})


def test_a_plate_that_is_meant_to_float_is_pinned(run):
    case = square_case("FFFF", "", plate=PLATE, modes="vibration = 3", a=4)
    code = CODE.but(boundary=EdgeKind.FREE, supports=())
    text = text_of(run(examine, code, case, "kept").assert_sound())
    assert ("u was pinned" in text, "case's modes" in text, "point support" in text) == (True, True, False)
    assert run(diagnose, code, case, "kept").status == 0
    assert run(examine, code.but(supports=COLUMNS), case).status == 1


@pytest.mark.slow
@pytest.mark.parametrize("supports", [(), ((0, 1),)], ids=["", "on a column"])
@pytest.mark.parametrize("pair", ["CS", "CF", "CG", "SF", "SG", "FF", "FG", "GG"])
def test_no_corner_of_a_single_quadratic_triangle_raises_an_alarm(pair, supports):
    kinds = setups_of(square_case(f"{pair[0]}CC{pair[1]}"))[0].mesh.edge_kinds
    code = CODE.but(boundary=kinds, supports=supports)
    found = code.examine(
        "removed", load=code.load(EXACT) - code.matrix @ (code.values(EXACT) * code.fixed), exact=EXACT
    )
    kinds = code.by_edge(found.assert_sound()).kind
    assert list(kinds) == [EdgeKind(kind).key for kind in code.kinds] or "only in pairs" in text_of(found)


def test_the_point_load_behind_a_singular_exact_solution_is_judged(run):
    problem = 'exact = "r^2 * log(r + 1e-100) / (8 * pi * 2e4)"\npolar = { centre = [0.5, 0.25] }\n'
    case = CASE.replace('load = "3"\n', problem).replace("force = 2", "force = 1")
    job = setups_of(case)[0].job
    load, values = (
        Forms(job).loads().by_solve[0],
        job.problem.evaluate(["u"], **dict(zip("xy", CODE.space.nodes.T, strict=True)))[0],
    )
    run(examine, case=case, solution=CODE.solve(load, values)).assert_sound()
    found = run(examine, case=case, solution=CODE.solve(load + CODE.at((0.5, 0.25)), values))
    assert causes_of(found, "data") == {"wrong_point_load"}
    assert "2 times" in text_of(found)
