import os
import subprocess
import sys
from contextlib import closing

import psutil
import pytest

from platecheck import plugins
from platecheck.analysis.measurements import Analyses
from platecheck.backend.processor import Processor
from platecheck.budget import Budget
from platecheck.execution.blas import kernel_environment
from platecheck.execution.dispatch import Dispatcher
from platecheck.execution.tasks import Task
from tests.plates import setup_on, square

AVX2 = "sse2 avx avx2 fma"
AVX512 = f"{AVX2} avx512f avx512cd avx512bw avx512dq avx512vl"


def processor(vendor, family, flags):
    return Processor.described_by(
        f"processor\t: 0\nvendor_id\t: {vendor}\ncpu family\t: {family}\nflags\t\t: {flags}\n"
    )


@pytest.mark.parametrize(
    ("given", "kernels"),
    [
        (processor("AuthenticAMD", 26, AVX512), "SkylakeX"),
        (processor("AuthenticAMD", 26, f"{AVX2} avx512f"), "Haswell"),
        (processor("AuthenticAMD", 26, "sse2 avx"), None),
        (processor("AuthenticAMD", 23, AVX2), None),
        (processor("GenuineIntel", 6, AVX512), None),
        (Processor.described_by(""), None),
    ],
)
def test_kernels_are_chosen_only_where_they_are_needed_and_can_run(monkeypatch, given, kernels):
    monkeypatch.delenv("OPENBLAS_CORETYPE", raising=False)
    assert kernel_environment(given).get("OPENBLAS_CORETYPE") == kernels
    monkeypatch.setenv("OPENBLAS_CORETYPE", "Nehalem")
    assert kernel_environment(given) == {}


def test_the_analyst_and_the_reference_get_the_choice(monkeypatch):
    """The choice here is one that changes nothing, so that the test runs on any processor."""
    monkeypatch.setattr("platecheck.execution.dispatch.kernel_environment", lambda _: {"OPENBLAS_VERBOSE": "0"})
    earlier = set(psutil.Process().children())
    with closing(Dispatcher(Budget(processes=1))) as dispatcher:
        dispatcher.answer(Task.of(setup_on(square()), plugins.probe("reference"), Analyses()))
        workers = set(psutil.Process().children()) - earlier
        assert [worker.environ().get("OPENBLAS_VERBOSE") for worker in workers] == ["0", "0"]


def test_the_command_loads_no_slow_kernels_and_passes_no_variable_on():
    code = "import os, platecheck.cli as cli; cli.main(['path', 'python']); import cvxopt; "
    code += "assert 'OPENBLAS_CORETYPE' not in os.environ"
    environment = {name: value for name, value in os.environ.items() if name != "OPENBLAS_CORETYPE"}
    environment["OPENBLAS_VERBOSE"] = "2"  # each OpenBLAS then names its kernels
    done = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, text=True, check=True)
    assert "Core: " in done.stderr
    assert "Core: Barcelona" not in done.stderr
