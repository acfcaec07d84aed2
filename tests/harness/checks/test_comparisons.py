"""Each comparison passes on equal measurements, and fails on a planted fault."""

from dataclasses import replace

import numpy as np
import pytest

from platecheck.checks.judge import judge
from tests.plates import WAVE, lshape, setup_on, verdicts

SETUP = setup_on(lshape(level=2), exact=WAVE)


def compare(setup=SETUP, **measurements):
    return judge(setup, measurements, ("solution", "terms", "estimator"))


def failures(findings):
    return {check.quantity: check for check in findings.checks if check.verdict == "fail"}


def nudged(values, index, factor):
    values = np.array(values)
    values[index] *= factor
    return values


@pytest.fixture(scope="module")
def sound(solve):
    return solve(SETUP)


def test_equal_measurements_pass(sound):
    assert verdicts(compare(one=sound, other=sound).checks) == {"pass"}


@pytest.mark.parametrize(
    ("field", "index", "factor", "quantity"),
    [
        ("solutions", (0, 40), 1.001, "u_h"),
        ("sigma", (5, 1), 1 + 1e-8, "sigma"),
        ("eigenvalues", 0, 1 + 1e-7, "lambda_1"),
        ("errors", (0, 3), 1.01, "errors"),
        ("compliance", 0, 1.001, "compliance"),
        ("loads", (0, slice(None)), 1 + 1e-5, "load"),
        ("sketches", (0, 17), 1 + 1e-7, "cell"),
        ("backward_error", 0, 1e12, "system"),
    ],
)
def test_one_small_change_fails_its_own_row_only(sound, field, index, factor, quantity):
    changed = replace(sound, **{field: nudged(getattr(sound, field), index, factor)})
    assert set(failures(compare(one=changed, other=sound))) == {quantity}


def test_ndof_and_compliance_are_compared(solve):
    sound = solve(setup := setup_on(lshape()))
    changed = replace(sound, ndof=sound.ndof + 1, compliance=sound.compliance * (1 + 1e-7))
    assert set(failures(compare(setup, one=changed, other=sound))) == {"ndof", "compliance"}


def test_a_mirrored_solution_fails_although_its_norms_agree(solve):
    setup = setup_on(lshape(), load="x - y")
    sound = solve(setup)
    assert "u_h" in failures(compare(setup, one=replace(sound, solutions=-sound.solutions), other=sound))


def test_round_off_never_turns_a_large_difference_into_a_pass(sound):
    noisy = replace(sound, solutions=sound.solutions * 1.01, round_off=sound.round_off + 1)
    assert verdicts(compare(one=noisy, other=sound).checks, "u_h") == {"inconclusive"}
    broken = replace(sound, solutions=sound.solutions * np.nan)
    assert verdicts(compare(one=broken, other=sound).checks, "u_h") == {"inconclusive"}


def test_a_mismatch_names_the_term_the_factor_and_the_odd_one_out(solve, sound):
    faulty = solve(replace(SETUP, fault="interior-sigma-halved"))
    findings = compare(faulty=faulty, second=sound, third=sound)
    row = failures(findings)["penalty_interior"]
    assert "faulty's is 0.5 times third's" in row.reason
    assert row.suspect == "faulty"
    assert verdicts(findings.checks, "penalty_boundary") == {"pass"}
    assert len(findings.pictures) == 1


def test_the_worst_edge_is_the_wrong_one(solve):
    mesh = lshape(level=2)
    vertices = mesh.vertices.copy()
    vertices[(vertices == [-0.5, -0.5]).all(axis=1)] += [0.03, 0.01]
    mesh = replace(mesh, vertices=vertices)
    length = np.hypot(0.28, 0.26)  # only the edge from (−0.75, −0.75) to the moved vertex has it
    rules = "20; 20", f"20 + (abs(h - {length}) < 1e-9); 20"
    right, wrong = (solve(setup_on(mesh, rule=rule)) for rule in rules)
    reason = failures(compare(setup_on(mesh, rule=rules[0]), one=wrong, other=right))["penalty_interior"].reason
    assert "no single factor" in reason
    assert "worst edges at (-0.61, -0.62)" in reason


def test_the_estimator_check_sees_one_wrong_cell(solve):
    measured = solve(SETUP, estimator=True)
    for factor, verdict in ((1, "pass"), (1.01, "fail")):
        own = replace(measured, own_indicators=nudged(measured.indicators, (0, 9), factor))
        assert verdicts(compare(one=own).checks) == {verdict}
