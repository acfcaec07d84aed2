"""Each row of the check `modes` passes on sound plates, and fails on the fault that it is for."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

from platecheck.checks.judge import judge, with_self
from platecheck.checks.refinement.settling import settling
from platecheck.commands.selftest.tampering import lumped_mass
from platecheck.fem.isotropic import Isotropic
from platecheck.mesh.domains import grid
from platecheck.model.plate import Modes
from platecheck.output.findings import Findings
from tests.kirchhoff import plate_on, setups_of, square_case
from tests.modes import all_frequencies, buckling, measured, square_with
from tests.plates import verdicts

BOTH = square_with("vibration = 2\n" + buckling(2, xx=1, xy=0.5), cells="quadrilateral", rule="sharp")
SOUND = measured(BOTH)


def rows(setup, checks=("modes",), **measurements):
    found = judge(setup, measurements or {"code": measured(setup)}, checks).checks
    return {check.quantity: check for check in sorted(found, key=lambda check: check.verdict == "fail")}


def failed(checks, **measurements):
    return {quantity for quantity, row in rows(BOTH, checks, **measurements).items() if row.verdict == "fail"}


def with_vibration(**changes):
    spectrum = SOUND.spectra["vibration", 0]
    changed = spectrum._replace(**{name: change(getattr(spectrum, name)) for name, change in changes.items()})
    return replace(SOUND, spectra={**SOUND.spectra, ("vibration", 0): changed})


def over_levels(setups):
    findings = Findings()
    for setup in setups:
        findings.add(judge(setup, {"code": measured(setup)}, ["modes"]))
    return findings, list(settling(setups, findings.runs, findings.modes))


def test_a_sound_result_passes_and_no_row_compares_0_with_0():
    found = rows(BOTH, with_self(["modes", "solution", "terms"]), one=SOUND, other=SOUND)
    assert verdicts(found.values()) == {"pass"}
    assert {"mass", "geometric", "vibration_count", "buckling_spurious", "vibration_eigenspaces"} <= set(found)
    assert not {"u_h", "compliance", "load", "system", "boundary_values"} & set(found)


def test_a_deflection_without_a_load_still_fails():
    def bent(result):
        return replace(result, solves=tuple(replace(s, solution=s.solution + 1) for s in result.solves))

    assert "boundary_values" in failed(["self"], code=measured(BOTH, spoil=bent))


def test_the_rows_stop_at_the_number_asked_for():
    assert len(SOUND.spectra["vibration", 0].eigenvalues) == 3  # the second is double
    listed = judge(BOTH, {"code": SOUND}, []).modes
    assert [(row.kind[0], row.mode) for row in listed] == [("v", 1), ("v", 2), ("b", 1), ("b", 2)]
    assert (2 * math.pi * listed[0].frequency) ** 2 == pytest.approx(all_frequencies(BOTH)[0])


@pytest.mark.parametrize(
    ("fault", "term", "kind"),
    [
        ({"spoil": lambda result: lumped_mass(BOTH.job, result)}, "mass", "vibration"),
        ({"job": replace(BOTH.job, mass=1 + 1e-7)}, "mass", "vibration"),
        ({"job": replace(BOTH.job, mass=1.0, compression=-BOTH.job.compression)}, "geometric", "buckling"),
    ],
)
def test_a_wrong_modal_term_is_caught_alone_and_against_another(fault, term, kind):
    wrong = measured(BOTH, **fault)
    assert failed(["self"], code=wrong) == failed(["terms"], code=wrong, other=SOUND) == {term}
    assert f"{kind}_eigenvalues" in failed(["modes"], code=wrong, other=SOUND)


def test_the_wrong_sign_of_the_shear_mirrors_the_modes_and_keeps_the_load_factors():
    wrong = measured(BOTH, replace(BOTH.job, compression=BOTH.job.compression * [[1, -1], [-1, 1]]))
    assert failed(["self", "modes"], code=wrong, other=SOUND) == {"geometric", "buckling_eigenspaces"}


def test_a_double_mode_may_be_turned_but_not_replaced():
    turn = np.array([[-1, 0, 0], [0, 0.6, 0.8], [0, -0.8, 0.6]])
    assert not failed(["modes"], code=with_vibration(shapes=lambda shapes: turn @ shapes), other=SOUND)
    mixed = with_vibration(shapes=lambda shapes: shapes + 1e-3 * np.outer([0, 0, 1], shapes[0]))
    row = rows(BOTH, code=mixed, other=SOUND)["vibration_eigenspaces"]
    assert (row.verdict, "modes 2 to 3" in row.reason) == ("fail", True)


@pytest.mark.parametrize(
    "lacking",
    [with_vibration(ceiling=lambda _: math.nan), measured(BOTH, spoil=lambda result: replace(result, terms={}))],
    ids=["unproved", "no matrices"],
)
def test_an_unproved_count_is_no_pass(lacking):
    found = judge(BOTH, {"code": lacking, "other": SOUND}, ["modes"]).checks
    own = [check for check in found if check.backend == "code"]
    assert verdicts(own, "vibration_count") == verdicts(own, "vibration_eigenvalues") == {"inconclusive"}


@pytest.mark.parametrize(
    ("modes", "others", "verdict", "said"),
    [
        (buckling(xx=-1, yy=-2), {}, "pass", "pure tension, so there is no positive load factor"),
        (buckling(xy=1), {}, "pass", "the negative load factor nearest to 0 is -"),
        (buckling(9, xy=1), {"levels": 1}, "inconclusive", "of the 9 buckling modes"),
        (buckling(xx=1), {"edges": "FFFF"}, "pass", "3 rigid motions are left out"),
    ],
)
def test_the_count_says_what_it_leaves_out(modes, others, verdict, said):
    row = rows(square_with(modes, **others))["buckling_count"]
    assert (row.verdict, said in row.reason) == (verdict, True), row.reason


@pytest.mark.parametrize("modes", ["vibration = 3", buckling(xx=1), buckling(xy=1), buckling(xx=-1)])
def test_a_small_penalty_has_spurious_modes(modes):
    row = rows(square_with(modes, a=0.3))[f"{modes.split()[0]}_spurious"]
    assert (row.verdict, row.code, "λ₁ = -0.227" in row.reason) == ("fail", "spurious_mode", True)


def test_a_positive_eigenvalue_that_does_not_settle_is_spurious_too():
    """Just above the least stable penalty, a spurious mode lies below the plate's first."""
    a = brentq(lambda a: all_frequencies(square_with("vibration = 1", levels=3, a=a))[0] - 300, 0.5, 0.8, xtol=1e-7)
    findings, (row,) = over_levels(setups_of(square_case("CCCC", "", modes="vibration = 2", levels=[1, 2, 3], a=a)))
    assert min(run.lambda_lower for run in findings.runs) > 0
    assert [check.verdict for check in findings.checks if "spurious" in check.quantity][-1] == "inconclusive"
    assert (row.verdict, row.code, "mode 1 " in row.reason) == ("fail", "spurious_mode", True)


@pytest.mark.parametrize(
    ("levels", "degree", "a", "verdict"),
    [
        ([1, 2, 3], 3, 2, "pass"),
        ([2, 3], 3, 2, "inconclusive"),
        ([2, 3, 4], 2, 1, "inconclusive"),
        ([1, 2, 3], 2, 1e4, "inconclusive"),
    ],
)
def test_a_coarse_mesh_raises_no_alarm(levels, degree, a, verdict):
    text = square_case("CCCC", "", modes="vibration = 6", levels=levels, degree=degree, a=a)
    findings, (row,) = over_levels(setups_of(text))
    assert (verdicts(findings.checks), row.verdict) == ({"pass"}, verdict)


def test_modes_that_cross_raise_no_alarm():
    """On this rectangle, the modes with 3 × 1 and with 1 × 2 half waves change places as the mesh is refined."""
    setups = [
        plate_on(grid([0, 1.64], [0, 1]), "S", Isotropic(), 3, load="0", level=level, modes=Modes(4))
        for level in (1, 2, 3)
    ]
    is_odd_in_y = []
    for setup in (setups[0], setups[-1]):
        third = measured(setup).spectra["vibration", 0].shapes[2]
        is_odd_in_y.append(np.abs(third[np.isclose(setup.space.nodes[:, 1], 0.5)]).max() < 1e-4)
    findings, settled = over_levels(setups)
    assert (is_odd_in_y, verdicts(findings.checks + settled)) == ([True, False], {"pass"})
