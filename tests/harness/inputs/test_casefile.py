import hashlib
import math

import numpy as np
import pytest

from platecheck import InputError
from platecheck.budget import Budget
from platecheck.fem.samples import given_trace, trace
from platecheck.inputs.casefile import BUILT_IN, DEFAULT_SUITE, is_case, load_cases
from platecheck.mesh import EdgeKind
from platecheck.model.case import Overrides
from platecheck.planning.setups import plan
from tests.harness.formats.meshes import samples

CLEAN = """name = "Größe"

[mesh]
file = "new/gmsh2.msh"
levels = [0, 1]

[problem]
exact = "sin(pi*x)**2 * y"

[method]
degree = [3]
a = [1.5]
rule = "bcs"
"""


@pytest.fixture
def jobs(tmp_path):
    (tmp_path / "new").mkdir()
    samples.write(tmp_path / "new", "gmsh2.msh")

    def jobs(text, encoding="utf-8", **overrides):
        (tmp_path / "case.toml").write_bytes(text.encode(encoding))
        setups = plan(load_cases([str(tmp_path / "case.toml")], Overrides(**overrides)), Budget())
        return [{"case": setup.case, **vars(setup.job)} for setup in setups]

    return jobs


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_encodings_and_line_ends_change_nothing(jobs, encoding, line_end):
    np.testing.assert_equal(jobs(CLEAN.replace("\n", line_end), encoding), jobs(CLEAN))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *[("[method]", "[METHOD]"), ("degree", "Degree"), ('"bcs"', '"BCS"'), ("sin(pi*x)", "Sin(Pi*X)")],
        *[("[3]", "3"), ("[3]", '"3"'), ("[3]", "3.0"), ("[1.5]", '["1.5"]'), ("[0, 1]", '"1, 0"')],
        *[("**", "^"), ("pi", "π"), ("new/", "new\\"), ("new/", ".\\\\new\\\\"), ("new/gmsh2", "New/GMSH2")],
        ("a = ", "a\u00a0= "),
    ],
)
def test_other_spellings_change_nothing(jobs, old, new):
    np.testing.assert_equal(jobs(CLEAN.replace(old, new)), jobs(CLEAN))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("degree", "degre", "line 11: method.degre: unknown key 'degre'. Did you mean 'degree'"),
        ("[method]", "[metod]", "line 10: .*Did you mean 'method'"),
        ("a = [1.5]", "a = 1.5\nA = 2", "given twice"),
        ("[3]", "1", "line 11: method.degree: .*from 2 to 8"),
        ("[3]", "2.5", "whole number"),
        ("[3]", '"1 + x"', "must round to 2"),
        ("[1.5]", "0", "a must be positive"),
        ("[1.5]", "nan", "not a finite"),
        ("[1.5]", "true", "not a number"),
        ("[1.5]", "[]", "empty"),
        ("[1.5]", '"1,5"', "may be a decimal or a list"),
        ("[1.5]", "1,5", "line 12.*decimal with a point"),
        ('"bcs"', "“bcs”", "straight quotes"),
        ("sin(pi*x)", "\\sin(\\pi x)", "not valid TOML.*LaTeX"),
        ("[method]", "[boundary]\nloose = [7]\n[method]", "line 11: boundary.loose: unknown key 'loose'"),
        ('"bcs"', '"bsc"', "Did you mean 'bcs'"),
        ('"bcs"', '{interior = "h/area_p", boundary = "1"}', "_p and _m are swapped"),
        ('"bcs"', '{interior = "1", boundary = "area_m"}', "boundary: .*unknown name 'area_m'"),
        ('"bcs"', '{interior = "1 - a", boundary = "1"}', r"σ = -0.5 on the edge at \("),
        ('"bcs"', '{interior = "1"}', "needs both"),
        ("* y", "* z", "problem.exact: at character 16 .*unknown name 'z'"),
        ("exact", 'load = "1"\nexact', "either `exact` or `load`"),
        ('exact = "sin(pi*x)**2 * y"', 'load = "1/(x - 0.5)"', r"load is not finite at \(0.5, 0.5\)"),
        ("gmsh2", "absent", "line 4: mesh.file: .*absent.msh: there is no such file"),
        ("new/", "C:\\meshes\\", "Windows drive"),
        ("[0, 1]", "[0, 15]", "level 15: .*--max-ndof"),
        ("[1.5]", str(list(range(1, 10_002))), "20,002 solves"),
        ("[method]", '[boundary]\nsimply_supported = "top"\n[method]', "'top'. The mesh has: 7, bottom"),
        ("[method]", '[boundary]\nsimply_supported_where = "x > 2"\n[method]', "on no boundary edge"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_input_names_the_place_and_the_cause(jobs, old, new, message):
    with pytest.raises(InputError, match=message):
        jobs(CLEAN.replace(old, new))


def load(folder, text):
    (folder / "case.toml").write_text(text)
    return load_cases([str(folder / "case.toml")], Overrides())[0]


def test_a_note_says_what_was_read(tmp_path):
    samples.changed(tmp_path, "wavefront.obj", "f 2 3 5\n", "", "f 4 1 5\n", "")
    (case,) = load_cases([str(tmp_path / "wavefront.obj")], Overrides())
    assert case.notes == ("wavefront: 2 triangles, area 0.5, 2 parts; edge length 4.82843 clamped",)
    text = 'mesh = {domain = "rectangle", cells = "quadrilateral", levels = [0, 3]}\nproblem.load = 1\n'
    (note,) = load(tmp_path, text + 'boundary.simply_supported_where = "x < 0.25"').notes
    assert note.endswith("area 2, 1 part; edge length 4.5 clamped, 1.5 simply supported")


def test_built_in_cases_have_no_notes():
    assert {case.notes for case in load_cases(DEFAULT_SUITE, Overrides())} == {()}


def test_the_hashes_cover_the_files_that_a_mesh_refers_to(tmp_path):
    mesh, heavy = samples.write(tmp_path, "heavy.xdmf"), tmp_path / "heavy.h5"
    hashes = {str(path): hashlib.sha256(path.read_bytes()).hexdigest() for path in (mesh, heavy)}
    assert load_cases([str(mesh)], Overrides())[0].hashes == hashes
    assert load(tmp_path, 'mesh.file = "heavy.xdmf"\nproblem.load = 1').hashes.items() > hashes.items()


def test_tags_that_differ_only_in_letter_case_stay_apart(tmp_path):
    names = '1\n1 7 "bottom"', '2\n1 7 "Wall"\n1 8 "wall"', "1 15 2 0 1 1", "1 1 2 8 1 2 3"
    samples.changed(tmp_path, "gmsh2.msh", *names)
    text = 'mesh.file = "gmsh2.msh"\nproblem.load = 1\nboundary.simply_supported = '
    for tag, cell in ("Wall", 0), ("wall", 1):
        kinds = load(tmp_path, f'{text}"{tag}"').mesh.kinds_by_side
        assert np.argwhere(kinds == EdgeKind.SIMPLY_SUPPORTED).tolist() == [[cell, 0]]
    with pytest.raises(InputError, match="'WALL' may be the tag 'Wall' or 'wall'"):
        load(tmp_path, text + '"WALL"')


def test_a_support_inside_the_plate_is_not_lost_silently(tmp_path):
    samples.changed(tmp_path, "gmsh2.msh", "1 15 2 0 1 1", "1 1 2 7 1 1 5")
    case = load(tmp_path, 'mesh.file = "gmsh2.msh"\nproblem.load = 1\nboundary.simply_supported = 7')
    assert "the tag '7' is not on the boundary at 1 of its edges" in case.notes[0]


def test_how_a_formula_was_read_is_a_note(tmp_path):
    assert (
        load(tmp_path, 'mesh.domain = "square"\nproblem.load = "1/2*M_PI"')
        .notes[0]
        .startswith("case.toml: problem.load")
    )


def test_cases_are_told_from_bare_meshes(tmp_path):
    (tmp_path / "case.txt").write_text(CLEAN)
    sources = ["smooth", "absent.toml", tmp_path / "case.txt", samples.write(tmp_path, "gmsh2.msh"), "absent.msh"]
    assert [is_case(str(source)) for source in sources] == [True, True, True, False, False]


def test_a_guessed_code_page_is_mentioned(jobs, tmp_path):
    jobs(CLEAN, "cp1252")
    (case,) = load_cases([str(tmp_path / "case.toml")], Overrides())
    assert case.notes[0] == "case.toml is not UTF-8, and was read as Windows-1252"


@pytest.mark.parametrize(
    ("load", "point"),
    [("1/(x - 0.3137)", "0.3137, "), ("1/sqrt((x - 0.3)^2 + (y - 0.6)^2)", "0.3, 0.6"), ("tan(2*y)", ".*0.785398")],
)
def test_a_pole_between_the_nodes_is_found(jobs, load, point):
    with pytest.raises(InputError, match=rf"load is not finite at \({point}"):
        jobs(f'mesh.domain = "square"\nproblem.load = "{load}"')


@pytest.mark.parametrize(
    "load", ["exp(-1e4*((x - 0.3)^2 + (y - 0.6)^2))", "sin(x - 0.3)/(x - 0.3)", "x > 0.3", "0", "1/(x + 1e-6)"]
)
def test_a_steep_but_bounded_load_is_taken(jobs, load):
    assert jobs(f'mesh.domain = "square"\nproblem.load = "{load}"')


def test_flags_override_the_case(jobs):
    (job,) = jobs(CLEAN, degree=(2,), a=(3.0, 6.0), levels=(2,), rule=("sharp",))
    assert (len(job["cells"]), job["degrees"][0], job["a"], list(job["factors"])) == (64, 2, 3, [1, 2])
    assert job["trace_constants"] == pytest.approx(1 + 0.5**0.5)


@pytest.mark.parametrize(("formula", "count"), [("a*h + min(a, 2*a)", 1), ("a^2", 2), ("a + 1", 2), ("5", 1)])
def test_one_assembly_serves_all_a_only_if_sigma_is_proportional(jobs, formula, count):
    assert len(jobs(CLEAN, a=(2.0, 3.0), levels=(0,), rule=(f"{formula}; {formula}",))) == count


@pytest.mark.parametrize(
    "line", ['simply_supported = "Bottom"', "simply_supported = [7]", 'simply_supported_where = "y == 0"']
)
def test_tags_and_conditions_choose_the_same_edges(jobs, line):
    job = jobs(f"{CLEAN}[boundary]\n{line}")[-1]
    starts = job["vertices"][job["cells"][job["simply_supported"]]]
    assert sorted(starts.tolist()) == [[0, 0], [0.5, 0]]


@pytest.mark.parametrize("name", [path.stem for path in BUILT_IN.glob("*.toml")])
def test_a_built_in_case_has_its_files_name(name):
    assert {case.name for case in load_cases([name], Overrides())} == {name}


@pytest.mark.parametrize(("name", "omega", "alpha"), [("lshape", 1.5, 0.5444837), ("cusp", 1.75, 0.50500969)])
def test_the_singular_solutions_are_clamped(name, omega, alpha):
    setup = plan(load_cases([name], Overrides(levels=(2,))), Budget())[0]
    mesh, problem = setup.mesh, setup.problem
    assert problem.alpha == pytest.approx(alpha, abs=1e-7)
    misfit = math.sin(problem.alpha * omega * math.pi) ** 2 - (problem.alpha * math.sin(omega * math.pi)) ** 2
    assert abs(misfit) < 1e-15
    edge = trace(mesh, 2, 9, np.flatnonzero(mesh.edges.on_boundary), 0)
    x, y = edge.samples.position
    assert np.abs(problem.program.evaluate(["u"], x=x, y=y)).max() < 1e-14
    assert np.abs(given_trace(problem.program, edge).slope()).max() < 1e-13
    assert abs(problem.program.evaluate(["u"], x=-0.3, y=-0.3)[0]) > 0.1
