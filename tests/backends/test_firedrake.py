import os
import subprocess
from pathlib import Path

import numpy as np
import pytest

import platecheck
from platecheck import plugins
from platecheck.backend.processor import Processor
from platecheck.inputs.casefile import BUILT_IN
from tests.plates import lshape, setup_on, square

pytestmark = pytest.mark.firedrake


@pytest.mark.parametrize(("mesh", "degree", "supported"), [(lshape(), 2, None), (square(), 5, "x == 0")])
def test_the_estimator_in_ufl_equals_the_harnesss(solve, mesh, degree, supported):
    """With f of degree 2, each side's own rule on triangles integrates the residual exactly."""
    setup = setup_on(mesh, degree, [2, 3], exact="x^6 - 3*x^2*y^4 + y^5", supported=supported)
    measured = solve(setup, "firedrake", estimator=True, own_estimator=True)
    np.testing.assert_allclose(measured.own_indicators, measured.indicators, rtol=1e-8)


def test_a_rule_that_is_right_by_luck_raises_no_alarm():
    """On one cell here, the rule of order 9 misses ∫ f² by 1e-9, and that of order 11 by 1e-8."""
    platecheck.assert_verified("cusp", backend="firedrake", degree=3, a=2, levels=2, check="estimator")


def test_a_python_of_ones_own_is_used(monkeypatch, tmp_path):
    python = plugins.probe("firedrake").installation.command[0]
    monkeypatch.setenv("PLATECHECK_CACHE", str(tmp_path))
    monkeypatch.setenv("PLATECHECK_FIREDRAKE_PYTHON", python)
    assert plugins.probe("firedrake").installation.command[0] == python
    monkeypatch.setenv("PLATECHECK_FIREDRAKE_PYTHON", str(BUILT_IN / "smooth.toml"))
    assert "cannot run" in plugins.probe("firedrake").reason


def test_kernels_of_one_processor_are_not_offered_to_another(monkeypatch, tmp_path):
    monkeypatch.setenv("FIREDRAKE_CACHE_DIR", str(tmp_path))
    monkeypatch.delenv("PYOP2_CACHE_DIR", raising=False)

    def installation_on(cpuinfo):
        monkeypatch.setattr("platecheck_backends.firedrake.this_processor", lambda: Processor.described_by(cpuinfo))
        return plugins.probe("firedrake").installation

    def kernels_on(cpuinfo):
        return Path(installation_on(cpuinfo).environment["PYOP2_CACHE_DIR"])

    wide = "cpu MHz : 2596\nflags : avx2 avx512f"
    assert kernels_on(wide) == kernels_on("cpu MHz : 3100\nflags : avx512f avx2") != kernels_on("flags : avx2")
    assert kernels_on("Features : asimd sve") != kernels_on("Features : asimd")

    installation = installation_on(wide)
    code = "from firedrake import *; assemble(1 * dx(UnitIntervalMesh(1)))"
    subprocess.run([installation.python, "-c", code], env={**os.environ, **installation.environment}, check=True)
    compiled = list(tmp_path.rglob("*.so"))
    assert compiled
    assert all(path.is_relative_to(kernels_on(wide)) for path in compiled)

    monkeypatch.setenv("PYOP2_CACHE_DIR", str(tmp_path / "mine"))
    assert kernels_on(wide) == tmp_path / "mine"
