"""NGSolve, from its wheel."""

import sys
from importlib.util import find_spec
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
from platecheck_backends.shared.pythons import (
    create_venv,
    not_installed,
    own_python,
    quadmath_packages,
    refuse_to_override,
    venv_packages,
    venv_python,
)

_VERSION = "6.2.2608"


class NGSolve(Backend):
    support = Support(
        max_degree={"triangle": 8, "quadrilateral": 8},
        simply_supported=True,
        singular_corners=True,
        degree_per_cell=("triangle", "quadrilateral"),
        material=True,
        free_edges=True,
        point_supports=True,
        point_loads=True,
        modes=True,
        any_material=True,
        tension=True,
        walls=True,
        line_loads=True,
    )
    capture = Capture(library="ngsolve", module=f"{__name__}.capture")

    def probe(self) -> Installation:
        python = _python()
        return Installation(
            command=python_worker(f"{__name__}.worker", python),
            versions=package_versions(python, "ngsolve", "numpy"),
            support=self.support,
            python=python,
        )

    def install(self, installer: Installer) -> None:
        refuse_to_override("ngsolve")
        installer.require(venv_packages() + quadmath_packages())
        python = venv_python(_folder())

        def download() -> None:
            create_venv(installer, _folder())
            installer.run(python, "-m", "pip", "install", "--only-binary", ":all:", f"ngsolve=={_VERSION}", "numpy")
            installer.run(python, "-P", "-c", "import ngsolve")

        installer.carry_out(_folder(), [Step(f"download NGSolve {_VERSION}", download, 9)])


def _python() -> Path:
    """The user's choice, or this one if it has the pip extra, or the installer's."""
    if chosen := own_python("ngsolve"):
        return chosen
    if find_spec("ngsolve"):
        return Path(sys.executable)
    if (_folder() / "step-1.done").exists():
        return venv_python(_folder())
    raise not_installed("ngsolve")


def _folder() -> Path:
    return cache_folder() / f"ngsolve-{_VERSION}"
