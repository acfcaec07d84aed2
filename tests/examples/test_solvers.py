"""The example solvers pass, and fail with a load that is 3 % off or with one wrong edge."""

import os
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path
from unittest.mock import patch

import pytest

import platecheck
from platecheck.export import command as export
from platecheck.inputs.settings import read_settings
from platecheck.session.running import run_command
from tests.general_plates import LAMINATE
from tests.kirchhoff import square_case
from tests.plates import ROOT, write_case

LOADED = '[mesh]\ndomain = "rectangle"\n[problem]\nload = "1 + x"\nmoment = "0.1"\n'
LOADED += '[plate]\nstiffness = 40\npoisson = 0.3\n[boundary]\nsimply_supported_where = "x == 0 or x == 2"'
MANUFACTURED = square_case(
    "CSFG",
    'exact = "exp(x - y) * cos(3*x + 2*y)"',
    plate="stiffness = 50\npoisson = 0.3",
    boundary="point_supports = [[0.75, 0.75]]",
)
MANUFACTURED_ON_SUPPORTS = square_case("CSSC", 'exact = "cos(3*x + 2*y)"', plate="stiffness = 50\npoisson = 0.3")
CANTILEVER = square_case("CFFF", plate="young = 210e9\nthickness = 0.01\npoisson = 0.3")
POINT_LOAD = square_case("CGFG", 'load = "1"\npoint_loads = [{ at = [0.6, 0.3], force = 1 }]')
SLAB = square_case("FFFF", boundary="point_supports = [[0, 0], [1, 0], [0, 1], [1, 1]]")
UNGUIDED = 'edges("clamped", "guided")', 'edges("clamped")'
NO_MOMENTS = 'plate["boundary_moment"])', 'plate["boundary_moment"], facets=edges("simply_supported"))'
SLOW = pytest.mark.slow

LOWER_ORDER = "foundation = 300\ntension = { xx = 30, yy = 20, xy = 10 }"
MANUFACTURED_LAMINATE = square_case(
    "CSFG", 'exact = "exp(x - y) * cos(3*x + 2*y)"', plate=LAMINATE.replace("= 4", '= "4 + x*y"') + f"\n{LOWER_ORDER}"
)
GENERAL = square_case(
    "CSFG",
    'load = "1"\nmoment = "0.01"\nline_loads = [{ from = [0.1, 0.2], to = [0.9, 0.7], force = 1 }]',
    plate=f'{LAMINATE}\n{LOWER_ORDER}\nregions = [{{ where = "x > 0.5", stiffness = "8 + x" }}]',
    boundary='walls_where = "x == 0.25"',
)
STEPPED = square_case(
    "SSSG",
    'load = "1"\nmoment = "0.01"\nline_loads = [{ from = [0.1, 0.2], to = [0.9, 0.7], force = 1 }]',
    plate='foundation = 300\ntension = { xx = 5 }\nregions = [{ where = "x > 0.5", stiffness = "8 + x" }]',
    boundary='walls_where = "x == 0.25"',
)
ON_SOIL = square_case("SSSS", plate="foundation = 500")
NO_FOUNDATION = "foundation * u", "0 * u"


def isotropic(stiffness="d11", poisson=0.3):
    """The change that gives Morley's solver another material."""
    law = f"np.array([[1, {poisson}, 0], [{poisson}, 1, 0], [0, 0, (1 - {poisson}) / 2]])"
    return "moduli = ", f"moduli = np.multiply.outer({law}, {stiffness} + 0 * x)  # "


WRONG_POISSON = isotropic(poisson=0.2)


def changed(example, folder, *changes):
    text = (ROOT / "examples" / example).read_text("utf-8")
    for old, new in changes:
        assert text.count(old) == 1
        text = text.replace(old, new)
    (path := folder / example.partition("/")[2]).write_text(text, "utf-8")
    return path


def morley(case, folder, *changes):
    """In this process, which saves an import for each level."""
    script = changed("morley/morley.py", folder, *changes)

    def solver(mesh, solution, data):
        with patch.object(sys, "argv", list(map(str, [script, mesh, solution, data]))):
            runpy.run_path(str(script))

    return solver


def differences(case, folder, *changes):
    settings = read_settings("", {"sources": [case], "language": "c", "out": folder / "problem", "has_backends": False})
    run_command(settings, export.prepare(settings))
    source, flags = changed("finite-differences/plate.c", folder, *changes), ["-Wall", "-Wextra", "-Werror"]
    subprocess.run(["gcc", *flags, "-I", folder / "problem", source, "-lm", "-o", folder / "plate"], check=True)
    return [folder / "plate", "{mesh}", "{solution}"]


def verify(example, case, folder):
    platecheck.assert_verified(case, solver=example(case, folder), order=2, levels="3,4,5")


def failure(example, case, folder, *changes, levels="3,4,5"):
    """The row on convergence, which must fail."""
    (check,) = platecheck.verify(case, solver=example(case, folder, *changes), levels=levels).checks.itertuples()
    assert check.verdict == "fail"
    return check


@SLOW
def test_they_are_judged_without_an_exact_solution_too(tmp_path):
    verify(differences, write_case(tmp_path, LOADED), tmp_path)


@pytest.mark.parametrize(
    ("example", "change"),
    [(morley, ('plate["f"]', '0.97 * plate["f"]')), (differences, ("= plate_f", "= 1.03 * plate_f"))],
)
def test_a_load_that_is_3_percent_off_fails(example, change, tmp_path):
    check = failure(example, "smooth", tmp_path, change)
    assert check.code == "wrong_factor"
    assert re.search(r"(0.97|1.03) times u", check.reason)


@pytest.mark.parametrize(
    ("example", "changes"),
    [
        (
            morley,
            [
                ('edges("clamped", "guided")', "mesh.facets_satisfying(lambda x: x[1] > 0, True)"),
                (' + against(plate["boundary_moment"])', ""),
            ],
        ),
        (
            differences,
            [("group == 1;", "across == X || is_upper;"), ("* plate_boundary_bending", "* 0 * plate_boundary_bending")],
        ),
    ],
)
def test_one_wrong_edge_fails_and_is_named(example, changes, tmp_path):
    check = failure(example, "boundary-data", tmp_path, *changes, levels="2,3,4")
    assert check.code == "wrong_edge_slope"
    assert re.findall(r"from \(.*?\) to \(.*?\)", check.reason) == ["from (0, 0) to (1, 0)"]


@pytest.mark.parametrize(
    "case",
    [MANUFACTURED, CANTILEVER, pytest.param(POINT_LOAD, marks=SLOW), pytest.param(SLAB, marks=SLOW)],
    ids=["manufactured", "cantilever", "point load", "slab"],
)
def test_morley_takes_the_material_and_all_supports_and_loads(case, tmp_path):
    verify(morley, write_case(tmp_path, case), tmp_path)


@pytest.mark.parametrize(
    ("case", "changes", "code", "detail"),
    [
        (CANTILEVER, [WRONG_POISSON], "wrong_poisson_ratio", "plate where ν = 0.2 in place of 0.3$"),
        (MANUFACTURED, [isotropic(55)], "wrong_factor", "D = 55 in place of 50"),
        (MANUFACTURED, [NO_MOMENTS], "wrong_edge_moment", r"from \(1, 0\) to \(1, 1\)"),
        *(
            pytest.param(*row, marks=SLOW)
            for row in [
                (POINT_LOAD, [("sum(force", "sum(2 * force")], "wrong_point_load", "are 2 times"),
                (POINT_LOAD, [('plate["f"]', '2 * plate["f"]')], "wrong_load", "are 2 times"),
                (POINT_LOAD, [UNGUIDED], "wrong_edge_kind", "all guided edges are free"),
                (MANUFACTURED, [WRONG_POISSON], "wrong_poisson_ratio", "plate where ν = 0.2 in place of 0.3$"),
                (
                    SLAB,
                    [isotropic(0.91, 0)],
                    "wrong_poisson_ratio",
                    "ν = 0 in place of 0.3, also in D",
                ),
                (CANTILEVER, [isotropic(17500)], "wrong_factor", "D = 1.75e.04 in place of 19230.8"),
                (
                    MANUFACTURED,
                    [("load -= ", "load -= 0 * ")],
                    "not_converging",
                    "shear forces on free and guided edges",
                ),
                (
                    MANUFACTURED,
                    [UNGUIDED, (NO_MOMENTS[0], NO_MOMENTS[1].replace("edges(", 'edges("free", '))],
                    "wrong_edge_slope",
                    r"from \(1, 1\) to \(0, 1\) the slope is wrong, as if it were free",
                ),
            ]
        ),
    ],
    ids=lambda value: value if isinstance(value, str) and "[mesh]" not in value else "",
)
def test_a_wrong_material_point_load_or_loose_edge_fails_and_is_named(case, changes, code, detail, tmp_path):
    check = failure(morley, write_case(tmp_path, case), tmp_path, *changes)
    assert check.code == code
    assert re.search(detail, check.reason), check.reason


@pytest.mark.parametrize(
    "case", [MANUFACTURED_LAMINATE, pytest.param(STEPPED, marks=SLOW)], ids=["manufactured", "loaded"]
)
def test_morley_takes_a_general_plate(case, tmp_path):
    case = write_case(tmp_path, case)
    platecheck.assert_verified(case, solver=morley(case, tmp_path), levels="3,4,5")


@pytest.mark.parametrize(
    ("case", "change", "levels", "code"),
    [
        (MANUFACTURED_LAMINATE, NO_FOUNDATION, "2,3,4", "missing_foundation"),
        *(
            pytest.param(*row, marks=SLOW)
            for row in [
                (GENERAL, ("== 7", "== 70"), "2,3,4", "missing_walls"),
                (ON_SOIL, NO_FOUNDATION, "2,3,4", "missing_foundation"),  # which is nearly a factor on u
                (ON_SOIL, ('plate["f"]', '1.1 * plate["f"]'), "2,3,4", "wrong_factor"),
                (MANUFACTURED_LAMINATE, ("dot(tension", "dot(0 * tension"), "2,3,4", "wrong_tension"),
                (MANUFACTURED_LAMINATE, ("dot(tension", "dot(-tension"), "2,3,4", "wrong_tension"),
                (MANUFACTURED_LAMINATE, ("moduli = ", "d16 = d26 = 0 * x\nmoduli = "), "2,3,4", "not_converging"),
                (GENERAL, ('tags["triangle"][:, None]', "5"), "3,4,5", "missing_region"),
                (GENERAL, ('in plate["line_loads"]', "in []"), "3,4,5", "wrong_line_load"),
            ]
        ),
    ],
    ids=lambda value: value if isinstance(value, str) and "_" in value and "[mesh]" not in value else "",
)
def test_what_a_solver_leaves_out_of_a_general_plate_is_named(case, change, levels, code, tmp_path):
    assert failure(morley, write_case(tmp_path, case), tmp_path, change, levels=levels).code == code


@SLOW
@pytest.mark.parametrize(
    ("keys", "code"),
    [
        ({"plate": "tension = { xx = 1e5, yy = 1e5 }"}, "fall_not_steady"),
        ({"plate": 'regions = [{ where = "x > 0.3", stiffness = 8 }]'}, "plate_changes_with_mesh"),
    ],
    ids=["thin layers", "a border in cells"],
)
def test_morley_does_not_fail_on_meshes_that_miss_the_plate(keys, code, tmp_path):
    case = write_case(tmp_path, square_case(**keys))
    checks = platecheck.verify(case, solver=morley(case, tmp_path), levels="2,3,4").checks
    assert (checks.verdict.item(), checks.code.item()) == ("inconclusive", code)


def test_the_differences_take_the_stiffness_and_both_kinds_of_edge(tmp_path):
    verify(differences, write_case(tmp_path, MANUFACTURED_ON_SUPPORTS), tmp_path)


def test_the_differences_refuse_a_plate_that_they_cannot_solve(tmp_path):
    case = write_case(tmp_path, CANTILEVER)
    checks = platecheck.verify(case, solver=differences(case, tmp_path), levels=2).checks
    assert checks.code.item() == "solver_crashed"
    assert "an edge is free or guided" in checks.reason.item()


@SLOW
def test_the_commands_in_the_docs_pass(tmp_path):
    page = (ROOT / "docs/any-solver.md").read_text("utf-8")
    commands = re.findall(r"(?m)^    ((?:platecheck|cc) .*)", page)
    assert len(commands) == 4
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for command in commands:
        strict = " --strict" if " verify " in command else ""
        subprocess.run(shlex.split(command + strict), cwd=tmp_path, env=os.environ | {"PATH": path}, check=True)
