"""The bar of one sequence."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from platecheck.analysis.error_bars import Approach, Orders, error_bar


def bar_of(values, levels=None, round_off=0.0, scatter=0.0, slowest=2, fastest=4):
    h = 0.5 ** np.array(levels or range(len(values)))
    round_off, scatter = round_off + 0 * h, scatter + 0 * h  # of a solution of the size 1
    return error_bar(Approach(h, np.array(values, float), round_off, round_off, scatter, Orders(slowest, fastest)))


@pytest.mark.parametrize("levels", [[1, 2, 3], [1, 3, 4], [0, 1, 4], [0, 2, 3, 6]])
@pytest.mark.parametrize("order", [1.5, 2, 4])
def test_one_power_gives_its_limit_and_order_on_any_levels(levels, order):
    values = [7 - 3 * 0.5 ** (order * level) for level in levels]
    bar = bar_of(values, levels)
    assert (bar.value, bar.order) == pytest.approx((7, order))
    assert 7 - values[-1] < bar.uncertainty < values[-1] - values[-2] or order < 2


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        ([1, 2, 1.9], "up and down"),
        ([1, 2, 3], "do not shrink"),  # like log h
        ([1, 2, 2.8], "far below"),
        ([1, 2, 2.001], "too high"),
        ([1, 2, math.nan], "broke down"),
    ],
)
def test_an_irregular_sequence_gets_no_bar(values, reason):
    bar = bar_of(values)
    assert reason in bar.reason
    assert np.isnan([bar.value, bar.uncertainty]).all()


def test_a_scatter_that_does_not_shrink_betrays_a_singularity():
    assert "jumps" in bar_of([1, 2, 3], scatter=1).reason
    assert bar_of([1, 1.2, 1.1], scatter=np.array([1, 0.25, 0.06])).value == 1.1


def test_values_within_round_off_get_a_bar_of_that_size_and_no_order():
    bar = bar_of([1e-17, -3e-17, 2e-16], round_off=1e-15)
    assert 1e-15 < bar.uncertainty < 2e-15
    assert math.isnan(bar.order)


def test_a_level_that_round_off_has_spoilt_is_left_out():
    bar = bar_of([1 + 16e-6, 1 + 4e-6, 1 + 1e-6, 1 - 3e-4], round_off=np.array([1e-9, 1e-8, 1e-7, 1e-3]))
    assert bar.value == pytest.approx(1, abs=1e-12)
    assert bar.uncertainty < 1e-5


@settings(max_examples=300)
@given(st.floats(-3, 3), st.sampled_from([1, -1]), st.sampled_from([3, 4]))
def test_the_bar_holds_the_limit_of_a_slow_term_behind_a_fast_one(exponent, sign, fast):
    h = 0.5 ** np.arange(3)
    bar = bar_of(h**fast + sign * 10**exponent * h**2)
    assert bar.reason or abs(bar.value) <= bar.uncertainty


def test_round_off_that_swamps_the_solution_leaves_no_bar_or_that_of_coarser_levels():
    values, round_off = [1 + 16e-3, 1 + 4e-3, 1 + 1e-3, 0.7], np.array([1e-7, 1e-6, 1e-5, 0.2])
    assert "round-off may reach 0.2 times" in bar_of(values[1:], round_off=round_off[1:]).reason
    assert bar_of(values, round_off=round_off).value == pytest.approx(1)


@settings(max_examples=300)
@given(st.floats(0, 2), st.floats(0.2, 1.9), st.floats(1, 4))
def test_values_that_turn_at_a_singular_corner_get_no_bar_that_misses(exponent, slow, gap):
    h = 0.5 ** np.arange(3)
    values = 10**exponent * h ** (slow + gap) - h**slow
    bar = bar_of(values, slowest=slow, fastest=slow + gap)
    assert bar.reason or not math.isnan(bar.order) or abs(bar.value) <= bar.uncertainty
