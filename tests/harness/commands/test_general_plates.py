"""General plates through the commands, against closed forms and published limits."""

import numpy as np
import pytest

import platecheck
from tests.general_plates import LAMINATE, PLATES
from tests.kirchhoff import setups_of, square_case
from tests.plates import CELL_TYPES, write_case

WAVY = """
    bending = { d11 = "4 + sin(x + y)", d22 = "1 + y^2", d12 = 0.5, d66 = "0.7*exp(x)", d16 = "0.6*y", d26 = 0.2 }
    foundation = "20*x"
    tension = { xx = 6, yy = -1, xy = 2 }
"""


def verified(folder, text, **options):
    return platecheck.assert_verified(write_case(folder, text), backend="reference", jobs=1, **options)


def limit_of(result, quantity):
    return next(result.estimates[result.estimates.quantity == quantity].itertuples())


@pytest.mark.parametrize(("edges", "cells"), [("CSGF", "triangle"), ("FFCF", "quadrilateral")])
def test_a_manufactured_solution_converges_with_every_term_and_kind_of_edge(tmp_path, edges, cells):
    exact = 'exact = "exp(x - y) * cos(2*x + y)"'
    method = {"cells": cells, "levels": [1, 2, 3], "degree": 3, "rule": "sharp"}
    runs = verified(tmp_path, square_case(edges, exact, plate=WAVY, boundary='walls_where = "x == 0.5"', **method)).runs
    assert np.log2(runs.error_h2.iloc[-2] / runs.error_h2.iloc[-1]) == pytest.approx(2, abs=0.15)


@pytest.mark.parametrize(
    "plate", ["tension = { xx = -39.3 }", "tension = { xx = 1e5 }", "foundation = 1e8", 'stiffness = "exp(9*x)"']
)
def test_a_sound_solution_does_not_fail_its_rates_on_an_extreme_plate(tmp_path, plate):
    text = square_case("SSSS", 'exact = "sin(pi*x) * sin(pi*y)"', plate=plate, levels=[2, 3, 4], rule="sharp")
    verified(tmp_path, text, allow_inconclusive=True)


def test_a_raft_under_an_even_load_sinks_evenly_and_has_the_free_plates_lambda_1(tmp_path, solve):
    text = square_case("FFFF", plate="foundation = 100\nmass = 4", modes="vibration = 3", levels=2)
    (raft,) = map(solve, setups_of(text))
    np.testing.assert_allclose(raft.solutions, 0.01, rtol=1e-10)
    np.testing.assert_allclose(raft.spectra["vibration", 0].eigenvalues, [25] * 3, rtol=1e-8)
    (free,) = map(solve, setups_of(square_case("FFFF", "", plate="", modes="vibration = 1")))
    assert raft.eigenvalues[0, 1] == pytest.approx(free.eigenvalues[0, 1], abs=1e-8)
    verified(tmp_path, square_case("FFFF", plate="foundation = 100"))


def test_tension_and_a_foundation_shift_naviers_eigenvalues(solve):
    plate = "foundation = 50\ntension = { yy = 20 }"
    modes = "vibration = 1\nbuckling = 1\ncompression = { xx = 1 }"
    (measured,) = map(solve, setups_of(square_case("SSSS", plate=plate, modes=modes, degree=6)))
    stiffness = 4 * np.pi**4 + 20 * np.pi**2 + 50
    found = [measured.spectra[kind, 0].eigenvalues[0] for kind in ("vibration", "buckling")]
    np.testing.assert_allclose(found, [stiffness, stiffness / np.pi**2], rtol=1e-6)


@pytest.mark.parametrize("cells", CELL_TYPES)
def test_a_stepped_strip_bends_like_a_beam_under_a_line_load_and_a_moment_at_its_tip(solve, cells):
    """Between guided sides, d11 u_xx = q (1 − x) + M."""
    orthotropic = "bending = { d11 = 4, d22 = 1, d12 = 0.5, d66 = 0.7 }"
    plate = f'{orthotropic}\nregions = [{{ where = "x > 0.5", stiffness = 2, poisson = 0.3 }}]'
    problem = 'moment = "5"\nline_loads = [{ from = [1, 0], to = [1, 1], force = 3 }]'
    (setup,) = setups_of(square_case("CGFG", problem, plate=plate, cells=cells, levels=1, degree=3))
    tip = 3 * (7 / 24 / 4 + 1 / 24 / 2) + 5 * (3 / 8 / 4 + 1 / 8 / 2)
    np.testing.assert_allclose(solve(setup).solutions[0, setup.space.nodes[:, 0] == 1], tip, rtol=1e-10)


def test_a_slanted_line_load_and_its_compliance_lie_within_their_bars_of_naviers_series(tmp_path):
    start, end = np.array([[0.13, 0.21], [0.82, 0.64]])
    problem = f"line_loads = [{{ from = {start.tolist()}, to = {end.tolist()}, force = 1 }}]\nprobes = [[0.5, 0.45]]"
    result = verified(tmp_path, square_case("SSSS", problem, levels=[2, 3, 4], degree=3))
    waves = np.pi * np.arange(1, 150)
    t, weights = np.polynomial.legendre.leggauss(400)
    x, y = (start + np.outer(t + 1, end - start) / 2).T
    forces = np.sin(np.outer(waves, x)) * weights @ np.sin(np.outer(y, waves)) * np.hypot(*(end - start)) / 2
    amplitudes = 4 * forces / np.add.outer(waves**2, waves**2) ** 2
    deflection = np.sin(0.5 * waves) @ amplitudes @ np.sin(0.45 * waves)
    for quantity, value in {"compliance": (amplitudes * forces).sum(), "deflection": deflection}.items():
        limit = limit_of(result, quantity)
        assert abs(limit.value - value) <= limit.uncertainty < 0.02 * value


def test_a_plate_far_from_the_origin_keeps_its_formulas_walls_and_loads(solve):
    def compliance(x):
        plate = f'stiffness = "1 + (x - {x})"\nregions = [{{ where = "x > {x + 0.75}", foundation = 90 }}]'
        problem = f"line_loads = [{{ from = [{x + 0.1}, 0.2], to = [{x + 0.9}, 0.7], force = 1 }}]"
        text = square_case(problem=problem, plate=plate, boundary=f'walls_where = "x == {x + 0.25}"')
        corners = [[x, 0], [x + 1, 0], [x + 1, 1], [x, 1]]
        return solve(*setups_of(text.replace('domain = "square"', f"corners = {corners}"))).compliance

    np.testing.assert_allclose(compliance(500_000), compliance(0), rtol=1e-8)


@pytest.mark.parametrize(
    ("plate", "reason"),
    [
        ('regions = [{ where = "x > 0.3", stiffness = 8 }]', "the regions change"),
        ('stiffness = "1 - 0.999*exp(-((x - 0.3)/0.002)^2)"', "does not resolve the material"),
        ("foundation = 1e9", "under this foundation"),
        ("tension = { xx = 1e6, yy = 1e6 }", "under this tension"),
    ],
)
def test_a_plate_that_the_levels_do_not_resolve_gets_no_bar(tmp_path, plate, reason):
    estimates = verified(tmp_path, square_case(plate=plate, levels=[1, 2, 3], rule="sharp")).estimates
    assert estimates.value.isna().all()
    assert estimates.reason.str.contains(reason).all()


def test_a_probe_between_regions_has_a_bar_for_its_deflection_alone(tmp_path):
    problem = 'load = "1"\nprobes = [[0.5, 0.5]]'
    result = verified(tmp_path, square_case(problem=problem, plate=PLATES["step"], levels=[2, 3, 4], degree=3))
    assert limit_of(result, "deflection").uncertainty > 0
    assert "jump between regions" in limit_of(result, "m_yy").reason


@pytest.mark.parametrize("degree", [3, 4])
def test_the_moment_over_a_wall_lies_within_its_bar_of_levys_series(tmp_path, degree):
    """By symmetry each panel is clamped at the wall."""
    problem, wall = 'load = "1"\nprobes = [[1, 0.5]]', 'walls_where = "x == 1"'
    text = square_case(
        "SSSS", problem, boundary=wall, cells="quadrilateral", levels=[2, 3, 4], degree=degree, rule="sharp"
    )
    limit = limit_of(verified(tmp_path, text.replace("square", "rectangle").replace("x == 1 or", "x == 2 or")), "m_xx")
    # The moment along the edge must undo the slope there of the simply supported panel, term by term.
    m = np.arange(1, 200, 2)
    k = np.pi * m
    slopes = 2 / k**4 * (np.tanh(k / 2) - k / 2 / np.cosh(k / 2) ** 2)
    turns = (1 / np.tanh(k) - k / np.sinh(k.clip(max=300)) ** 2) / (2 * k)
    moment = -(slopes / turns) @ np.sin(k / 2)
    assert abs(limit.value - moment) <= limit.uncertainty < 0.1 * abs(moment)


@pytest.mark.parametrize("options", ["", pytest.param("--cells triangle --degree 2,3,5", marks=pytest.mark.slow)])
def test_the_error_bars_hold_the_published_limits(cli, options):
    outcome = cli(f"reproduce general-plates --backend reference {options}")
    table = outcome.table("published")
    assert outcome.status == 0
    if not options:
        assert (len(table), set(table.verdict)) == (15, {"pass"})
        assert (table.uncertainty < 0.01 * table.value).all()


@pytest.mark.parametrize("name", ["tapered-cantilever", "drop-panel", "laminate", "raft"])
def test_a_built_in_case_passes_with_bars_on_its_deflections(name):
    estimates = platecheck.assert_verified(name, backend="reference", jobs=1).estimates
    deflections = estimates[estimates.quantity == "deflection"]
    assert (deflections.uncertainty < 0.02 * deflections.value.abs().max()).all()


@pytest.mark.parametrize(
    ("plate", "cells", "is_covered"),
    [
        (LAMINATE, "triangle", True),
        (LAMINATE, "quadrilateral", False),
        (PLATES["linear"], "triangle", False),
        ('regions = [{ where = "x > 0.5", stiffness = 8 }]', "quadrilateral", True),
    ],
)
def test_bcs_says_when_it_is_outside_its_guarantee(tmp_path, plate, cells, is_covered):
    checks = verified(tmp_path, square_case(plate=plate, cells=cells)).checks
    (reason,) = checks.reason[checks.check == "stability"]
    assert ("`sharp`" not in reason) == is_covered


def test_sigma_gives_each_edge_its_stiffness_and_audit_takes_the_material(cli, tmp_path):
    case = write_case(tmp_path, square_case(plate=PLATES["step"], rule="sharp"))
    outcome = cli("sigma", case)
    edges = outcome.table("sigma")
    assert set(outcome.table("checks").verdict) == {"pass"}
    np.testing.assert_allclose(edges.stiffness, np.where(edges.x_1 + edges.x_2 >= 1, 8, 1))
    (row,) = cli("audit", case, "--rule sharp --degree 2 --out audit").table("audit").itertuples()
    assert row.kappa - 1e-9 <= row.local_bound <= row.lambda_1


@pytest.mark.parametrize(
    ("keys", "name"),
    [
        ({"plate": LAMINATE}, "an anisotropic material"),
        ({"plate": PLATES["step"]}, "regions"),
        ({"plate": PLATES["linear"]}, "a material that varies"),
        ({"plate": PLATES["foundation"]}, "a foundation"),
        ({"plate": PLATES["tension"]}, "tension"),
        ({"boundary": 'walls_where = "x == 0.5"'}, "walls"),
        ({"problem": "line_loads = { from = [0, 0], to = [1, 1], force = 1 }"}, "line loads"),
    ],
)
@pytest.mark.parametrize("command", ["adapt", "diagnose --matrix B --nodes n", "examine --matrix B --nodes n"])
def test_the_commands_for_plain_plates_refuse_the_rest_by_name(cli, tmp_path, command, keys, name):
    outcome = cli(command, write_case(tmp_path, square_case(**keys)))
    assert outcome.status == 2
    assert f"cover {name}" in " ".join(outcome.stderr.split())
