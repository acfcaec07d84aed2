"""Error bars on real solves: they hold the truth, and there is none where there should be none."""

import itertools
import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from platecheck import published
from platecheck.budget import Budget
from platecheck.checks.judge import judge
from platecheck.checks.refinement.estimates import estimates
from platecheck.commands.reproduce.matching import half_a_digit
from platecheck.commands.reproduce.squares import loaded_squares, square
from platecheck.fem.isotropic import Isotropic
from platecheck.mesh.domains import domain
from platecheck.model.penalty import named_rule
from platecheck.model.plate import Modes
from platecheck.model.problem import plate_problem
from platecheck.output.findings import Findings
from platecheck.output.rows import check_of
from platecheck.planning.setups import plan
from tests.kirchhoff import setups_of, square_case
from tests.plates import CELL_TYPES

FINEST = {2: 6, 3: 5, 4: 4, 5: 4}


def reference_plates(cells):
    """Each case with its truths: (quantity, x, y, mode), the value, and its relative rounding."""
    for case, entries in loaded_squares(cells):
        rows = entries.itertuples()
        yield case, [((e.quantity, e.x, e.y, None), float(e.value), half_a_digit(e.value)) for e in rows]
    table = published.table("plate-modes", value=str).fillna(0)
    for (plate, *forces), entries in table.groupby(["plate", "xx", "yy", "xy"], sort=False):
        kind, truths = "buckling" if any(forces) else "vibration", []
        wanted = Modes(**{kind: int(entries["mode"].max())}, compression=tuple(forces))
        problem = replace(plate_problem(load="0", material=Isotropic(poisson=0.3)), modes=wanted)
        for entry in entries.itertuples():
            measure, _, unit = entry.measure.partition("/")
            power, value = 2 if measure == "omega" else 1, float(entry.value) * (math.pi**2 if unit else 1)
            truths.append(((kind, 0, 0, entry.mode), value**power, power * half_a_digit(entry.value)))
        case = square(plate, plate.replace("lshape", "CCCC"), problem, cells, (), 2)
        yield (replace(case, mesh=domain("lshape", cells)) if plate == "lshape" else case), truths


def solved(solve, case, degree, finest):
    """Each level's setup and findings, under the default rule."""
    levels, rules = range(1, finest + (case.name != "lshape")), (named_rule("bcs", case.mesh.cell_type),)
    for setup in plan([replace(case, degrees=(degree,), levels=tuple(levels), rules=rules)], Budget()):
        yield setup, judge(setup, {"reference": solve(setup, spectrum=bool(case.problem.modes), terms=False)}, ())


def misses(levels, truths):
    """For any three levels and each truth: its quantity, and the distance from it over the bar. NaN without a bar."""
    for window in itertools.combinations(levels, 3):
        findings = Findings()
        for _, found in window:
            findings.add(found)
        limits = estimates([setup for setup, _ in window], findings)
        rows = {(e.quantity, *((0, 0) if e.mode else (e.x, e.y)), e.mode): e for e in limits}
        for key, truth, rounding in truths:
            row = rows[key]
            yield key[0], max(abs(row.value - truth) - rounding * abs(truth), 0) / row.uncertainty


@pytest.mark.slow
def test_the_bars_hold_all_reference_values(solve):
    """With -s it prints the counts for docs/estimates.md."""
    asked, given, closest = Counter(), Counter(), Counter()
    for cells, (degree, finest) in itertools.product(CELL_TYPES, FINEST.items()):
        for case, truths in reference_plates(cells):
            for quantity, share in misses(solved(solve, case, degree, finest), truths):
                asked[quantity] += 1
                if not math.isnan(share):
                    given[quantity] += 1
                    closest[quantity] = max(closest[quantity], share)
    print(*(f"| {name} | {asked[name]} | {given[name]} | {closest[name]:.2f} |" for name in asked), sep="\n")
    assert max(closest.values()) <= 1
    assert all(given[name] > 0.7 * asked[name] for name in asked)


@pytest.mark.parametrize("cells", CELL_TYPES)
def test_the_bars_hold_the_clamped_squares_values(solve, cells):
    case, truths = next(reference_plates(cells))
    shares = np.array([share for _, share in misses(solved(solve, case, 3, 4), truths)])
    assert np.isfinite(shares).sum() >= 8  # of 12: on triangles the centre moment is not yet regular
    assert np.nanmax(shares) <= 1


def limits(solve, *arguments, verdict="pass", **options):
    return limits_of(solve, setups_of(square_case(*arguments, **{"levels": [1, 2, 3], "degree": 3} | options)), verdict)


def limits_of(solve, setups, verdict="pass"):
    findings = Findings()
    for setup in setups:
        findings.add(judge(setup, {"reference": solve(setup, spectrum=False, terms=False)}, ()))
    findings.checks.append(check_of(setups[0], "self", "reference", verdict=verdict))
    return pd.DataFrame(estimates(setups, findings))


def test_the_bars_hold_naviers_series_anywhere_in_a_cell(solve):
    points = np.random.default_rng(0).uniform(size=(30, 2))
    found = limits(solve, "SSSS", f'load = "1"\nprobes = {points.tolist()}', levels=[2, 3, 4]).iloc[1:]
    i = np.pi * np.arange(1, 1200, 2)[:, None]
    j = i.T
    u = 16 / (i * j * (i**2 + j**2) ** 2)
    truth = []
    for x, y in points:
        sines, cosines = np.sin(i * x) * np.sin(j * y), np.cos(i * x) * np.cos(j * y)
        terms = sines, (i**2 + 0.3 * j**2) * sines, (j**2 + 0.3 * i**2) * sines, -0.7 * i * j * cosines
        truth += [(u * term).sum() for term in terms]
    assert ((found.value - truth).abs() <= found.uncertainty).sum() == found.uncertainty.count() > 110
    assert found.query("quantity == 'deflection'").uncertainty.max() < 1e-5


@pytest.mark.parametrize(
    ("edges", "problem", "boundary", "reason"),
    [
        ("SSSS", "point_loads = [{at = [0.5, 0.5], force = 1}]\nprobes = [[0.5, 0.5]]", "", "under a point load"),
        ("SSSS", 'load = "1"\nprobes = [[0.5, 0.5]]', "point_supports = [[0.5, 0.5]]", "at a point support"),
        ("CCCC", 'load = "1"\nprobes = [[0.5, 0]]', 'simply_supported_where = "x > 0.5"', "at a singular corner"),
        ("CFFF", 'load = "1"\nprobes = [[0, 0]]', "", "only like h^0.069"),
    ],
)
def test_a_moment_without_a_limit_gets_no_bar_and_says_why(solve, edges, problem, boundary, reason):
    found = limits(solve, edges, problem, boundary=boundary).set_index("quantity")
    moments = found.loc[["m_xx", "m_yy", "m_xy"]]
    assert all(reason in text for text in moments.reason)
    assert moments[["value", "uncertainty"]].isna().all(axis=None)
    assert found.uncertainty["deflection"] >= 0


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"levels": [0, 1, 2]}, "level 0 has no inner vertex"),
        ({"problem": 'load = "x < 0.37"'}, "a jump or a kink"),
        ({"problem": 'load = "exp(-1e6 * ((x - 0.31)^2 + (y - 0.43)^2))"'}, "does not resolve"),
        ({"boundary": 'free_where = "x > 0.7"'}, "the supports change"),
        ({"verdict": "fail"}, "a check failed"),
    ],
)
def test_a_series_that_cannot_be_trusted_gets_no_bar(solve, options, reason):
    (row,) = limits(solve, **options).itertuples()
    assert reason in row.reason
    assert math.isnan(row.uncertainty)


def test_a_jump_along_edges_and_a_zero_by_symmetry_get_bars(solve):
    found = limits(solve, "SSSS", 'load = "2 * (x < 0.5) - 1"\nprobes = [[0.5, 0.5]]', cells="quadrilateral")
    assert found.uncertainty.notna().all()
    assert (found.value.abs() <= found.uncertainty)[1:].all()
    assert found.uncertainty[1] < 1e-12


@pytest.mark.parametrize("cells", CELL_TYPES)
@pytest.mark.parametrize("offset", [0, 10**6])
def test_a_load_that_is_all_round_off_has_a_compliance_of_zero(solve, cells, offset):
    x, y = f"(x - {offset - 2})", f"(y - {offset})"
    problem = plate_problem(exact=f"({x}**2 + {y}**2) * log({x}**2 + {y}**2) + {x} * atan({y} / {x})")
    case = square("far", "CCCC", problem, cells, (1, 2, 3), 3)
    case = replace(case, mesh=replace(case.mesh, vertices=case.mesh.vertices + offset))
    (found,) = limits_of(solve, plan([case], Budget())).itertuples()
    assert abs(found.value) <= found.uncertainty < 1e-10
