"""What the summary, the page and the VTU files say of a plate."""

import json
import math
import re

import meshio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from platecheck.output.rows import Estimate
from platecheck.output.values import plus_minus
from tests.kirchhoff import square_case
from tests.plates import write_case

RUN = "verify --backend reference --jobs 1"


def interval(text):
    value, width, power = re.match(r"\(?(\S+) ± ([-+.e\d]*\d)(?:\)e(-?\d+))?", text).groups()
    return (float(f"{number}e{power}" if power else number) for number in (value, width))


@settings(max_examples=300)
@given(st.floats(-10, 10), st.floats(-9, 1), st.integers(-20, 20))
def test_a_printed_bar_holds_the_computed_one_and_little_more(value, exponent, power):
    value, uncertainty = value * 10.0**power, 10 ** (exponent + power)
    shown, width = interval(plus_minus(value, uncertainty))
    assert abs(shown - value) + uncertainty <= width * (1 + 1e-5) <= 1.35 * uncertainty


def test_a_loaded_plate_has_its_values_pictures_and_fields(cli, tmp_path):
    problem = 'load = "1"\npoint_loads = [{at = [0.5, 0.5], force = 2}]\nprobes = [[0.5, 0.5], [0.25, 0.25]]'
    text = square_case("CSGF", problem, boundary="point_supports = [[1, 1]]", degree=3, levels=[1, 2, 3])
    outcome = cli(RUN, "--vtu", write_case(tmp_path, text))
    page, limit = (outcome.folder / "index.html").read_text("utf-8"), outcome.table("estimates").iloc[1]
    for shown in (" ".join(outcome.stdout.split()), page):
        assert plus_minus(limit.value, limit.uncertainty) in shown
        assert "m = −M(u)" in shown
        assert "the moments have no limit under a point load" in shown
    titles = re.findall(r"<figcaption>([^:<]*)", page)
    assert titles[:5] == ["Supports and loads", "Deflection", "Moment m_xx", "Moment m_yy", "Moment m_xy"]
    assert not any("level 3" in caption for caption in re.findall("<figcaption>([^<]*)", page)[:5])
    assert "<h3>reference, case, triangles, k = 3, a = 2, level 3</h3>" in page
    legend = re.findall(r'alt="">([^<]*)', page)
    assert legend == ["clamped", "simply supported", "free", "guided", "point support", "point load", "probe"]
    assert cli("report", outcome.folder).status == 0
    assert (outcome.folder / "index.html").read_text("utf-8") == page

    grid = meshio.read(next((outcome.folder / "vtu").glob("*level3.vtu")))
    x, y, _ = grid.points.T
    held = 3 * (x == 0) | 2 * (y == 0) | 1 * (x == 1) | 4 * ((x == 1) & (y == 1))
    np.testing.assert_array_equal(grid.point_data["support"], held)
    probe = outcome.table("probes").iloc[-1]
    for name in ("m_xx", "m_yy", "m_xy"):  # one point for each cell around the vertex
        assert grid.point_data[name][(x == 0.25) & (y == 0.25)].mean() == pytest.approx(probe[name], rel=1e-9)


@pytest.mark.parametrize(("plate", "line", "factor"), [("", "frequency ω", 1), ("mass = 4", "in Hz", 4 * math.pi)])
def test_a_plate_without_a_load_has_its_modes_and_no_solution(cli, tmp_path, plate, line, factor):
    text = square_case("SSSS", "", plate=plate, modes="vibration = 2", degree=3, levels=[1, 2, 3])
    outcome = cli(RUN, "--vtu", write_case(tmp_path, text))
    printed = " ".join(outcome.stdout.split())
    value, width = interval(printed.partition(f"{line} 1 ")[2])
    assert abs(value - 2 * math.pi**2 / factor) <= width < 0.01 * value
    assert ("Hz" in printed) == bool(plate)
    assert "solutions" not in printed
    assert "Are the modes sound? Yes" in printed
    pictures = json.loads((outcome.folder / "manifest.json").read_text())["pictures"]
    assert [picture["kind"] for picture in pictures] == ["supports", "mode", "mode", "edges", "points"]
    grid = meshio.read(next((outcome.folder / "vtu").glob("*level3.vtu")))
    np.testing.assert_allclose(grid.point_data["vibration_1"], np.sin(np.pi * grid.points[:, :2]).prod(1), atol=1e-3)


def test_tension_has_no_buckling_factor_and_the_summary_says_so(cli, tmp_path):
    text = square_case("SSSS", "", modes="buckling = 1\ncompression = {xx = -1}")
    assert re.search(r"No buckling factor: .*tension", cli(RUN, write_case(tmp_path, text)).stdout, re.DOTALL)


def test_adapt_gives_the_last_levels_values(cli, tmp_path):
    case = write_case(tmp_path, square_case("CFFF", 'load = "1"\nprobes = [[1, 0.5]]', degree=3))
    outcome = cli("adapt --backend reference --jobs 1 --max-ndof 150", case)
    last = outcome.table("probes").iloc[-1]
    assert last.deflection == pytest.approx(0.12907, rel=0.01)
    assert f"(1, 0.5) {last.deflection:.6g}" in " ".join(outcome.stdout.split())
    assert "<figcaption>Moment m_xx" in (outcome.folder / "index.html").read_text("utf-8")


@pytest.mark.parametrize(("levels", "mark"), [([1, 2, 3], "±"), ([2], ".")])
def test_the_numbers_of_a_column_line_up(cli, tmp_path, levels, mark):
    problem = 'load = "1000"\nprobes = [[0.25, 0.25], [0.75, 0.25], [0.125, 0.75]]'
    outcome = cli(RUN, write_case(tmp_path, square_case("CCCC", problem, degree=3, levels=levels)))
    rows = [line.partition(")") for line in outcome.stdout.splitlines() if line.startswith("   (")]
    columns = [[len(place) + found.start() for found in re.finditer(re.escape(mark), rest)] for place, _, rest in rows]
    assert (len(columns), len(columns[0])) == (3, 4)
    assert columns[0] == columns[1] == columns[2]
    page = (outcome.folder / "index.html").read_text("utf-8")
    assert "<th>at</th><th>deflection</th><th>m_xx</th><th>m_yy</th><th>m_xy</th>" in page


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([0.0078, 0.0101], ["0.00780 ± 0.00025", "0.01010 ± 0.00025"]),
        ([0.0078, 0.0009], ["(7.80 ± 0.25)e-3", "(0.90 ± 0.25)e-3"]),
    ],
)
def test_a_column_has_one_power_of_ten(values, expected):
    column = [Estimate("", "", "", 2, 2, "", "deflection", value=value, uncertainty=2.45e-4) for value in values]
    assert [plus_minus(row.value, row.uncertainty, column) for row in column] == expected


def test_missing_bars_are_named_by_probe_and_a_compliance_of_0_is_explained(cli, tmp_path):
    problem = 'load = "0"\nmoment = "x > 0.999"\nprobes = [[0.5, 0.5], [1, 0.25], [1, 0.75]]'
    text = square_case("CFFF", problem, boundary="point_supports = [[1, 0.25], [1, 0.75]]", degree=3, levels=[2, 3, 4])
    printed = cli(RUN, write_case(tmp_path, text)).stdout
    assert "No bar for the moments at (1, 0.25), (1, 0.75), only" in printed
    assert "The compliance ∫ f u is exactly 0" in printed


def test_the_bars_hold_0_if_the_only_force_stands_on_a_support(cli, tmp_path):
    problem = "point_loads = [{at = [0.3, 0], force = 1}]\nprobes = [[0.5, 0.5]]"
    outcome = cli(RUN, write_case(tmp_path, square_case("SSSS", problem, degree=3, levels=[1, 2, 3])))
    estimates = outcome.table("estimates")
    assert list(estimates.value.abs() <= estimates.uncertainty / 10) == [True] * 5
    assert outcome.stdout.splitlines()[-2].startswith("Passed")
