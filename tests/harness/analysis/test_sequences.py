"""Orders, limits and settling of sequences whose terms are known."""

import math

import numpy as np
import pytest

from platecheck.analysis.sequences import (
    SettlingRule,
    change_ratio,
    changes,
    extrapolated_limit,
    least_passing_rate,
    observed_rates,
    order_of_changes,
)

H = np.array([1, 0.5, 0.125, 0.1])


@pytest.mark.parametrize("order", [0.4, 2, 5])
def test_one_power_shows_its_order_in_its_errors_and_in_its_changes(order):
    errors = 3 * H**order
    assert observed_rates(H, errors) == pytest.approx([order] * 3)
    assert order_of_changes(H, 7 - errors) == pytest.approx(order)
    assert order_of_changes(H, np.column_stack([7 - errors, 2 * errors])) == pytest.approx(order)
    *_, previous, last = changes(7 - errors)
    assert change_ratio(H, order) == pytest.approx(last / previous)


def test_changes_that_do_not_shrink_have_no_order():
    assert order_of_changes(H, np.log(H)) is None


def test_an_error_of_zero_or_infinity_has_no_rate():
    assert np.isnan(observed_rates(H, np.array([1, 0, 1, math.inf]))).all()


def test_two_known_powers_are_extrapolated_away():
    assert extrapolated_limit(H, 7 + H**0.4 - 5 * H**2, [0.4, 2]) == pytest.approx(7)


@pytest.mark.parametrize(
    ("change", "previous", "has_settled"),
    [(0.7, 1, True), (0.9, 1, False), (0.009, 0, True), (0.011, 0, False), (2.4, 100, True), (2.6, 100, False)],
)
def test_a_change_is_small_against_the_one_before_or_against_the_value(change, previous, has_settled):
    rule = SettlingRule(of_previous=0.8, of_size=1e-3, at_most=0.25)
    assert rule.has_settled(change, size=10, previous=previous) == has_settled


def test_a_low_rate_gets_less_slack():
    assert (least_passing_rate(3), least_passing_rate(0.5)) == (2.75, 0.375)
