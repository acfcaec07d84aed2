"""On awkward plates the bars hold an independent truth, or there is no bar and a reason."""

import math
import re

import numpy as np
import pytest

from platecheck.checks.refinement.estimates import estimates
from tests.harness.checks.refinement.random_plates import (
    MORE,
    SQUARE,
    quadrilateral_plate,
    random_outline,
    random_poisson,
    random_supports,
    reference_findings,
)
from tests.plates import CELL_TYPES

RECTANGLES, SKEW_PLATES = 20, 8


def limits(setups):
    return list(estimates(setups, reference_findings(setups)))


def levy(sides, force_at, point, poisson):
    """u, m_xx, m_yy and m_xy of a simply supported rectangle with D = 1 under a unit force.

    Each sine along one side has the kernel of an infinite strip, with images across the other two edges.
    """
    if abs(point[0] - force_at[0]) > abs(point[1] - force_at[1]):  # the series converges faster the other way
        u, m_yy, m_xx, m_xy = levy(sides[::-1], force_at[::-1], point[::-1], poisson)
        return np.array([u, m_xx, m_yy, m_xy])
    (width, height), (xi, eta), (x, y) = sides, force_at, point
    wave = np.pi / width * np.arange(1, 4000)[:, None]
    shifts = 2 * height * np.arange(-12, 13)
    offsets, signs = np.r_[y - eta + shifts, y + eta + shifts], np.repeat([1, -1], len(shifts))
    reach = wave * np.abs(offsets)
    weight = signs * np.exp(-np.minimum(reach, 500)) * np.sin(wave * xi) / (2 * width * wave**3)
    along, across = np.sin(wave * x) * weight, np.cos(wave * x) * weight
    u_xx, u_yy = (-(wave**2) * (1 + reach) * along).sum(), (wave**2 * (reach - 1) * along).sum()
    u_xy = -(wave**3 * offsets * across).sum()
    u = ((1 + reach) * along).sum()
    return np.array([u, -u_xx - poisson * u_yy, -u_yy - poisson * u_xx, -(1 - poisson) * u_xy])


def test_levys_series_gives_the_known_values():
    assert levy((1, 1), (0.5, 0.5), (0.5, 0.5), 0.3)[0] == pytest.approx(0.0116008, abs=1e-7)
    assert levy((1, 1), (0.37, 0.44), (0.37, 0.45), 0.3)[2] == pytest.approx(0.37431, abs=1e-5)


def test_a_probe_beside_a_point_load_has_moments_without_a_bar():
    problem = "point_loads = [{at = [0.37, 0.44], force = 1}]\nprobes = [[0.37, 0.45], [0.75, 0.75]]"
    _, *rows = limits(quadrilateral_plate(SQUARE, "SSSS", problem, levels=(2, 3, 4)))
    truths = np.ravel([levy((1, 1), (0.37, 0.44), point, 0.3) for point in [(0.37, 0.45), (0.75, 0.75)]])
    holds = [abs(row.value - truth) <= row.uncertainty for row, truth in zip(rows, truths, strict=True)]
    assert holds == [True, False, False, False, True, True, True, True]
    assert ["0.01 from a point load" in row.reason for row in rows[1:4]] == [True] * 3


def test_morleys_skew_plate_gets_a_bar_that_holds_his_value():
    c = math.cos(math.pi / 6)
    corners, problem = [(0, 0), (1, 0), (1 + c, 0.5), (c, 0.5)], f'load = "1"\nprobes = [[{(1 + c) / 2}, 0.25]]'
    row = limits(quadrilateral_plate(corners, "SSSS", problem, degree=3, levels=(2, 3, 4), rule="bcs"))[1]
    assert abs(row.value - 4.0784e-4) <= row.uncertainty < 1e-5


def test_a_solution_that_round_off_may_have_swamped_gets_a_value_and_no_bar():
    corners, problem = [(0, 0), (100, 0), (100, 1), (0, 1)], 'load = "1"\nprobes = [[100, 0.5]]'
    rows = limits(quadrilateral_plate(corners, "FFFC", problem, cells="quadrilateral", degree=4, levels=(2, 3, 4)))
    assert [math.isnan(row.uncertainty) and "round-off" in row.reason for row in rows] == [True] * 5
    assert float(re.search("which gives (.*?):", rows[1].reason)[1]) == pytest.approx(1.372e7, rel=0.01)


def test_no_reading_gets_a_bar_while_the_whole_solution_is_locked():
    corners = [(0, 0), (5.98, 0.49), (11.78, 2.01), (5.8, 1.52)]
    problem = 'load = "1"\nprobes = [[3.35, 0.8]]'
    rows = limits(
        quadrilateral_plate(corners, "FSCG", problem, poisson=-0.999, cells="quadrilateral", levels=(2, 3, 4))
    )
    assert ["still far from its limit" in row.reason for row in rows] == [True] * 5


def test_a_load_that_no_level_sees_is_said_to_leave_a_wrong_value():
    problem = 'load = "if(abs(x - 0.3) < 0.0005, 1000, 0)"\nprobes = [[0.5, 0.5]]'
    rows = limits(quadrilateral_plate(SQUARE, "SSSS", problem, degree=3))
    assert [math.isnan(row.value) and "may be wholly wrong" in row.reason for row in rows] == [True] * 5


def random_method(random):
    degree = int(random.choice([2, 2, 3, 4]))
    first = int(random.integers(1, 3)) if degree < 4 else 1
    return {"degree": degree, "levels": range(first, first + 3), "a": 1 + 10 ** random.uniform(-0.5, 0.7)}


def rectangle_under_a_force(seed):
    """The setups, and the true readings of probes at 0.003 to 0.5 widths from the force."""
    random = np.random.default_rng(seed)
    sides, poisson = np.array([random.choice([1, random.uniform(1, 4)]), 1]), random_poisson(random)
    force_at = sides * (random.uniform(0.05, 0.95, 2) if random.random() < 0.7 else random.choice([0.25, 0.5], 2))
    offsets = 10 ** random.uniform(-2.5, -0.3, 12) * np.exp(2j * np.pi * random.random(12))
    points = np.clip(force_at + np.column_stack([offsets.real, offsets.imag]), 0, sides)
    points = np.array([*dict.fromkeys(map(tuple, points)), sides * [0.75, 0.75], sides * [0.75, 0.5]])
    origin = random.choice([0, 5e6]) * np.array([0.1, 1])
    load = f"point_loads = [{{at = {(origin + force_at).tolist()}, force = 1}}]"
    problem = f"{load}\nprobes = {(origin + points).tolist()}"
    method = random_method(random) | {"cells": random.choice(CELL_TYPES), "poisson": poisson}
    setups = quadrilateral_plate(origin + sides * SQUARE, "SSSS", problem, **method)
    truths = [levy(sides, force_at, point, poisson) for point in points]
    return setups, np.r_[levy(sides, force_at, force_at, poisson)[0], np.ravel(truths)]


def skew_plate(seed):
    """The setups of any outline on any supports, and those of a much finer run of a higher degree."""
    random = np.random.default_rng(seed)
    corners, length = random_outline(random)
    edges, columns = random_supports(random)
    s, t = np.vstack([random.random((6, 2)), random.choice([0, 0.5, 1], (3, 2)), [0.03, 0.02], random.random(2)]).T
    *points, force_at = (np.column_stack([(1 - s) * (1 - t), s * (1 - t), s * t, (1 - s) * t]) @ corners).tolist()
    force = f"point_loads = [{{at = {force_at}, force = {length}}}]"
    load = random.choice(['load = "1"', f'load = "1 + x/{length} - 2*y"', force])
    plate = {"poisson": random_poisson(random), "columns": columns, "cells": random.choice(CELL_TYPES)}
    arguments = corners, edges, f"{load}\nprobes = {points}"
    coarse = quadrilateral_plate(*arguments, **plate, **random_method(random))
    return coarse, quadrilateral_plate(*arguments, **plate, degree=5, levels=(2, 3, 4) if length > 3 else (3, 4, 5))


def assert_that_bars_hold(comparisons, least_share):
    """`comparisons` are (seed, row, truth, the truth's own uncertainty). With -s it prints the counts."""
    shares = [
        (abs(row.value - truth) / (row.uncertainty + margin), seed, row)
        for seed, row, truth, margin in comparisons
        if not math.isnan(row.uncertainty + margin)
    ]
    closest = max(share for share, *_ in shares)
    print(f"{len(comparisons)} values, {len(shares)} with a bar, closest call {closest:.2f}")
    assert [(seed, row) for share, seed, row in shares if share > 1] == []
    assert len(shares) >= least_share * len(comparisons)
    assert {bool(row.reason) == math.isnan(row.uncertainty) for _, row, *_ in comparisons} == {True}


@pytest.mark.sweep
def test_the_bars_hold_levys_series_near_a_point_load():
    comparisons = []
    for seed in range(MORE * RECTANGLES):
        setups, truths = rectangle_under_a_force(seed)
        comparisons += [(seed, row, truth, 1e-9) for row, truth in zip(limits(setups), truths, strict=True)]
    assert_that_bars_hold(comparisons, least_share=0.25)


@pytest.mark.sweep
@pytest.mark.slow
def test_the_bars_of_skew_plates_overlap_those_of_a_much_finer_run():
    comparisons = []
    for seed in range(MORE * SKEW_PLATES):
        coarse, fine = map(limits, skew_plate(seed))
        comparisons += [(seed, row, best.value, best.uncertainty) for row, best in zip(coarse, fine, strict=True)]
    assert_that_bars_hold(comparisons, least_share=0.25)
