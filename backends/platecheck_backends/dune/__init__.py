"""DUNE-FEM, from PyPI, with the shared UFL forms."""

import os
from pathlib import Path

from platecheck.backend import (
    Backend,
    Capture,
    Installation,
    Installer,
    Support,
    cache_folder,
    package_versions,
    python_worker,
)
from platecheck.backend.steps import Step
from platecheck_backends.shared import pythons

_VERSION = "2.12.0.4"
_PACKAGES = ("build-essential", "cmake", "pkg-config", "git", "libopenmpi-dev", "openmpi-bin", "libsuitesparse-dev")


class Dune(Backend):
    support = Support(
        max_degree={"triangle": 5, "quadrilateral": 5},
        simply_supported=True,
        material=True,
        max_order={"triangle": 13},  # asked for more, DUNE-FEM takes this one without a word
    )
    capture = Capture(library="dune", module=f"{__name__}.capture")
    slowness = "it compiles for minutes for each cell type and problem, and the default suite takes hours"

    def probe(self) -> Installation:
        if not (python := pythons.own_python("dune")):
            if not (_folder() / "step-1.done").exists():
                raise pythons.not_installed("dune")
            python = pythons.venv_python(_folder())
        return Installation(
            command=python_worker(f"{__name__}.worker", python),
            environment=_environment(python),
            versions=package_versions(python, "dune-fem", "dune-alugrid", "fenics-ufl", "numpy"),
            support=self.support,
            python=python,
        )

    def install(self, installer: Installer) -> None:
        pythons.refuse_to_override("dune")
        installer.require(_PACKAGES + pythons.header_packages() + pythons.venv_packages())
        python = pythons.venv_python(_folder())

        def build() -> None:
            pythons.create_venv(installer, _folder())
            installer.run(python, "-m", "pip", "install", f"dune-fem=={_VERSION}", "mpi4py", env=_environment(python))

        installer.carry_out(_folder(), [Step(f"build DUNE-FEM {_VERSION}", build, 900)])


def _folder() -> Path:
    return cache_folder() / f"dune-{_VERSION}"


def _environment(python: Path) -> dict[str, str]:
    """DUNE compiles at run time, with the CMake and the Python that it finds on the path."""
    path = os.pathsep.join([str(python.parent), os.environ.get("PATH", os.defpath)])
    return {"PATH": path, "DUNE_PY_DIR": str(_folder() / "modules"), "DUNE_NUM_THREADS": "1"}
