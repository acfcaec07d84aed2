"""Of random forms, no faulty one passes, no sound one fails, and nine in ten sound ones pass."""

import os

import pytest

import platecheck
from tests.backends.library_python import run_in
from tests.backends.random_forms import KINDS, SOUND_PER_ROUND, faults_of

ROUNDS = int(os.environ.get("PLATECHECK_SWEEP", "1"))
QUICK = {("firedrake", "beam"), ("dolfinx", "quadrilaterals")}
CASES = [("firedrake", kind) for kind in KINDS]
CASES += [("dolfinx", kind) for kind in ("quadrilaterals", "vector", "nonlinear", "beam")]


def marks_of(library, kind):
    return [getattr(pytest.mark, library), pytest.mark.sweep if (library, kind) in QUICK else pytest.mark.slow]


@pytest.mark.parametrize(("library", "kind"), [pytest.param(*case, marks=marks_of(*case)) for case in CASES])
def test_the_verdicts_on_random_forms_are_right(library, kind, tmp_path):
    run_in(library, "random_forms.py", library, kind, ROUNDS, tmp_path)
    results = {file.stem: platecheck.examine(file) for file in sorted(tmp_path.glob("*.system"))}
    assert len(results) == ROUNDS * (SOUND_PER_ROUND + len(faults_of(KINDS[kind])))
    sound = {name: result for name, result in results.items() if name.endswith("sound")}
    faulty = {name: result for name, result in results.items() if name not in sound}

    assert {name: result for name, result in faulty.items() if (result.checks.verdict == "pass").all()} == {}
    assert {name: result for name, result in sound.items() if result.status} == {}
    undecided = {name: result for name, result in sound.items() if (result.checks.verdict != "pass").any()}
    assert len(undecided) <= len(sound) / 10, undecided
    # A fault that is too small to tell from an approximate stiffness is inconclusive.
    unproven = {name: result for name, result in faulty.items() if not result.status}
    assert len(unproven) <= len(faulty) / 3, unproven
