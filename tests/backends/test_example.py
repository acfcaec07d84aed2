"""The example package is installed with pip, and found through its entry point."""

import subprocess
import sys

import pytest

import platecheck
from tests.plates import ROOT


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    target = tmp_path_factory.mktemp("site")
    install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--no-build-isolation"]
    subprocess.run([*install, "--target", target, ROOT / "examples/quadratic-backend"], check=True)
    return target


@pytest.mark.parametrize("rule", ["bcs", "sharp"])
def test_a_hierarchical_basis_agrees_term_by_term(site, monkeypatch, rule):
    monkeypatch.syspath_prepend(site)
    options = {"degree": 2, "cells": "triangle", "levels": [1, 2], "check": "stability,solution,terms"}
    result = platecheck.assert_verified("boundary-data", backend="quadratic,reference", rule=rule, **options)
    conditions = result.runs.pivot(index=["a", "level"], columns="backend", values="cond_1")
    assert conditions.quadratic.to_numpy() == pytest.approx(conditions.reference.to_numpy(), rel=1e-6)
    assert (result.checks.check == "terms").sum() > 20
