"""Firedrake, with the shared UFL forms."""

import os
import shutil
from pathlib import Path

from platecheck.backend import (
    Backend,
    Installation,
    Installer,
    InstallError,
    NotInstalled,
    Support,
    cache_folder,
    package_versions,
    python_worker,
)
from platecheck_backends.firedrake import build

_OWN_PYTHON = "PLATECHECK_FIREDRAKE_PYTHON"


class Firedrake(Backend):
    def probe(self) -> Installation:
        if chosen := os.environ.get(_OWN_PYTHON):
            chosen = str(Path(chosen).expanduser())
            python, environment = Path(shutil.which(chosen) or chosen).absolute(), {}
        elif build.is_complete():
            python, environment = build.python(), build.environment()
        else:
            raise NotInstalled(f"run `platecheck install firedrake`, or set {_OWN_PYTHON}")
        forms = os.environ.get("FIREDRAKE_CACHE_DIR", str(cache_folder() / "firedrake-forms"))
        return Installation(
            command=python_worker(f"{__name__}.worker", python),
            faulty_command=python_worker(f"{__name__}.faulty_worker", python),
            environment=environment | {"FIREDRAKE_CACHE_DIR": forms, "OMP_NUM_THREADS": "1"},
            versions=package_versions(python, "firedrake", "petsc4py", "fenics-ufl", "numpy"),
            support=Support(
                max_degree={"triangle": 8, "quadrilateral": 8},
                general_quadrilaterals=True,
                simply_supported=True,
                singular_corners=True,
            ),
        )

    def install(self, installer: Installer) -> None:
        if os.environ.get(_OWN_PYTHON):
            raise InstallError(f"{_OWN_PYTHON} names a Python without Firedrake: mend or unset it")
        build.build(installer)
