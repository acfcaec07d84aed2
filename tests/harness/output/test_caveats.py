"""The summary, the page, the notes and estimates.csv all carry a caveat."""

import html
import json

import pytest

import platecheck
from platecheck.mesh import QUADRILATERAL, Mesh
from platecheck.mesh.domains import grid
from tests.plates import write_case
from tests.shapes import regular, square_with_hole, write_off

RUN = "verify --backend reference"


def disc_case(folder, levels):
    write_off(folder, regular(24))
    text = f"""
    mesh = {{file = "plate.off", levels = {levels}}}
    plate.poisson = 0.3
    problem = {{load = "1", probes = [[0, 0]]}}
    boundary.simply_supported_where = "true"
    method.degree = 4
    """
    return write_case(folder, text)


def page_of(outcome):
    return html.unescape((outcome.folder / "index.html").read_text("utf-8"))


def test_a_simply_supported_disc_is_far_off_and_every_report_says_why(cli, tmp_path):
    outcome = cli(RUN, disc_case(tmp_path, [0, 1, 2]))
    estimates = outcome.table("estimates")
    deflection = estimates[estimates.quantity == "deflection"].iloc[0]
    of_disc = (5 + 0.3) / (64 * (1 + 0.3))
    assert deflection.finest < 0.85 * of_disc
    assert list(estimates.caveat.str.contains("Babuška's paradox")) == [True] * 5

    *_, caveat, last_line, _ = outcome.stdout.splitlines()
    assert outcome.status == 0
    assert deflection.caveat in caveat
    assert outcome.stdout.count(deflection.caveat) == page_of(outcome).count(deflection.caveat) == 1
    assert "Babuška" in last_line
    assert f"<h1>? {last_line.partition(':')[0]}</h1>" in page_of(outcome)
    assert "Babuška" in (outcome.folder / "junit.xml").read_text("utf-8")
    assert json.loads((outcome.folder / "badges/overall.json").read_text())["color"] == "yellow"


@pytest.mark.parametrize("command", [RUN, "adapt --backend reference --max-ndof 250"])
def test_values_without_error_bars_have_their_caveat_too(cli, tmp_path, command):
    outcome = cli(command, disc_case(tmp_path, [0]))
    assert "Caveat on case: the simply supported edges" in outcome.stdout
    assert "Caveat</b> on case: the simply supported edges" in page_of(outcome)


def test_a_caveat_stands_only_on_the_quantities_that_it_concerns(tmp_path):
    write_off(tmp_path, square_with_hole())
    text = """
    mesh = {file = "plate.off", levels = [0, 1, 2]}
    problem = {load = "1", moment = "1", probes = [[0.1, 0.5]]}
    boundary.free_where = "abs(x - 0.5) < 0.4 and abs(y - 0.5) < 0.4"
    modes = {vibration = 1, buckling = 1, compression = {xx = 1}}
    """
    result = platecheck.verify(write_case(tmp_path, text), backend="reference")
    caveats = result.estimates.set_index("quantity").caveat
    assert list(caveats[caveats.str.contains("not in equilibrium")].index) == ["buckling"]
    assert list(caveats[caveats.str.contains("M_nn")].index) == ["m_xx", "m_yy", "m_xy"]
    assert list(caveats[caveats == ""].index) == ["compliance", "deflection", "vibration"]
    assert {f"case: {caveats['buckling']}", f"case: {caveats['m_xx']}"} <= set(result.notes)


def test_the_sign_of_an_edge_moment_is_as_its_caveat_says(tmp_path):
    """With ν = 0, the cantilever is the beam u = x²/2."""
    text = """
    mesh = {domain = "square", levels = [0, 1, 2]}
    problem = {load = "0", moment = "x > 0.999", probes = [[1, 0.5]]}
    boundary.free_where = "x > 0"
    """
    result = platecheck.verify(write_case(tmp_path, text), backend="reference")
    estimates = result.estimates.set_index("quantity")
    assert list(estimates.finest[["deflection", "m_xx"]]) == pytest.approx([0.5, -1])
    assert "moment = +1 on an edge x = const is reported as m_xx = −1" in estimates.caveat["m_xx"]


def test_a_locked_solution_does_not_end_with_passed(cli, tmp_path):
    """The plate is a rhombus with an angle of 10°, on which quadratics lock."""
    square = grid([0, 0.5, 1], [0, 0.5, 1])
    write_off(tmp_path, Mesh(square.vertices @ [[1, 0], [0.985, 0.174]], square.cells, QUADRILATERAL))
    text = """
    mesh = {file = "plate.off", levels = [1, 2, 3]}
    problem.load = "1"
    boundary.free_where = "y > 0"
    method = {degree = 2, rule = "sharp"}
    """
    case = write_case(tmp_path, text)
    last_line = cli(RUN, case).stdout.splitlines()[-2]
    assert last_line.startswith("The checks passed, but the values may be far off")
    assert "has not begun to converge" in last_line
    locked, better = (
        platecheck.verify(case, backend="reference", degree=degree, levels=3).runs.compliance[0] for degree in (2, 4)
    )
    assert locked < better / 2


@pytest.mark.parametrize("levels", [[0, 1, 2], [1, 2, 3]])
@pytest.mark.parametrize("boundary", ["", 'boundary.simply_supported_where = "true"'])
def test_a_coarse_solution_that_converges_ends_with_passed(cli, tmp_path, levels, boundary):
    text = f'mesh = {{domain = "square", levels = {levels}}}\nproblem.load = "1"\n{boundary}'
    assert cli(RUN, write_case(tmp_path, text)).stdout.splitlines()[-2].startswith("Passed")


def test_values_that_no_check_has_looked_at_are_marked_everywhere(cli, tmp_path):
    text = 'mesh = {domain = "square", levels = [1, 2, 3]}\nproblem = {load = "1", probes = [[0.5, 0.5]]}'
    outcome = cli(RUN, "--check stability --degree 3", write_case(tmp_path, text))
    *_, caveat, last_line, _ = outcome.stdout.splitlines()
    assert caveat.startswith("Caveat on all values: they are not verified")
    assert last_line.startswith("The checks passed, but they do not cover the values")
    assert "Only `stability` ran" in last_line
    assert list(outcome.table("estimates").caveat.str.contains("not verified")) == [True] * 5
    assert "they are not verified" in page_of(outcome)


def test_an_audit_names_a_lost_support_and_no_caveat_on_values(cli, tmp_path):
    text = """
    mesh = {domain = "rectangle", levels = [1]}
    problem = {load = "1", moment = "1"}
    boundary.simply_supported_where = "x == 0 or x == 1"
    """
    outcome = cli("audit --backend reference --degree 2 --rule bcs", write_case(tmp_path, text))
    assert outcome.stdout.splitlines()[-2].endswith("Caveat: A support inside the plate was left out.")
