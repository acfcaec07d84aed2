import dataclasses
import inspect
import subprocess
import sys

import numpy as np
import pytest

import platecheck
import platecheck.backend
import platecheck_reports

SMALL = {"backend": "reference", "degree": 2, "levels": 1, "cells": "triangle"}
EXAMINE = (
    "form",
    "matrix",
    "nodes",
    "vertices",
    "cells",
    "load",
    "solution",
    "fixed",
    "fixed_values",
    "exact",
    "rule",
    "a",
    "degree",
    "poisson",
    "args",
    "weld",
    "out",
    "strict",
    "timeout",
    "max_ndof",
    "max_memory",
)
EXAMINATION = ("runs", "checks", "status", "notes", "out", "probes", "modes", "estimates", "method", "edges", "answers")
BACKEND_NAMES = (
    "TERMS",
    "Backend",
    "Capture",
    "Captured",
    "InstallError",
    "Installation",
    "Installer",
    "Job",
    "Matrix",
    "MeshSource",
    "NotInstalled",
    "Program",
    "Result",
    "Solve",
    "SourceMesh",
    "Support",
    "Unsuited",
    "Watch",
    "cache_folder",
    "package_versions",
    "python_worker",
    "serve",
)


def test_the_public_names_stay():
    assert set(platecheck.__all__) >= {"InputError", "Penalty", "Verification", "assert_verified", "sigma", "verify"}
    assert set(platecheck.__all__) >= {"Examination", "examine"}
    assert set(inspect.signature(platecheck.examine).parameters) >= set(EXAMINE)
    assert {entry.name for entry in dataclasses.fields(platecheck.Examination)} >= set(EXAMINATION)
    assert callable(platecheck.Examination.assert_sound)
    assert set(platecheck.backend.__all__) >= set(BACKEND_NAMES)
    assert set(platecheck_reports.__all__) >= {"agreement", "convergence", "render", "stability"}
    flags = {"backend", "degree", "a", "levels", "rule", "cells", "check", "out", "jobs", "timeout"}
    assert set(inspect.signature(platecheck.verify).parameters) >= flags
    for module in (platecheck, platecheck.backend, platecheck_reports):
        assert all(getattr(module, name) for name in module.__all__)


def test_the_folder_examine_does_not_hide_the_function():
    program = "import platecheck.examine.command, platecheck; print(type(platecheck.examine).__name__)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "function\n"


def test_verify_returns_tables_and_writes_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = platecheck.verify("lshape-load", a=(a for a in np.array([2, 4])), **SMALL)
    assert (result.status, list(result.runs.a), set(result.checks.verdict)) == (0, [2, 4], {"pass"})
    assert list(result.checks.check).count("stability") == 2
    assert not list(tmp_path.iterdir())


def test_bad_arguments_raise_an_input_error():
    with pytest.raises(platecheck.InputError, match="--a: a must be positive"):
        platecheck.verify("smooth", a=-1)


def test_assert_verified_explains_a_failure():
    with pytest.raises(AssertionError, match=r"fail: stability \[lshape-load, reference, .*a = 0.1.*\]: λ₁ = -"):
        platecheck.assert_verified("lshape-load", a=0.1, **SMALL)


def test_assert_verified_takes_neither_doubt_nor_silence_for_a_pass():
    with pytest.raises(AssertionError, match="three levels"):
        platecheck.assert_verified("smooth", a=2, **SMALL)
    assert platecheck.assert_verified("smooth", a=2, allow_inconclusive=True, **SMALL).status == 0
    with pytest.raises(AssertionError, match="needs two backends"):
        platecheck.assert_verified("smooth", check="solution", **SMALL)


def test_sigma_keeps_the_callers_vertex_numbers():
    penalty = platecheck.sigma([[9, 9], [0, 0], [1, 0], [1, 1], [0, 1]], [[1, 2, 3], [1, 4, 3]], a=1.5)
    by_edge = {frozenset((e.vertex_1, e.vertex_2)): e.sigma for e in penalty.edges.itertuples()}
    assert by_edge == pytest.approx({frozenset(e): 9 for e in ((1, 2), (2, 3), (3, 4), (4, 1), (1, 3))})
    with pytest.raises(platecheck.InputError, match="does not exist"):
        platecheck.sigma([[0, 0], [1, 0], [0, 1]], [[1, 2, 3]])
