"""The apt route to Firedrake: PETSc is built from source, on Debian's numerical libraries."""

import shutil
import subprocess
from functools import partial
from pathlib import Path

from platecheck.backend import Installer, cache_folder
from platecheck.backend.steps import Step
from platecheck_backends.firedrake import petsc
from platecheck_backends.firedrake.build import FIREDRAKE, Build
from platecheck_backends.shared import pythons

_PACKAGES = (
    *("build-essential", "gfortran", "pkg-config", "flex", "bison", "cmake", "ninja-build"),
    *("libopenmpi-dev", "openmpi-bin", "libhwloc-dev", "libopenblas-dev", "libhdf5-openmpi-dev"),
    *("libmumps-dev", "libscalapack-openmpi-dev", "libptscotch-dev", "libmetis-dev"),
)


class AptBuild(Build):
    """Firedrake in a virtual environment of the harness's Python."""

    @property
    def folder(self) -> Path:
        return cache_folder() / f"firedrake-{FIREDRAKE}"

    @property
    def python(self) -> Path:
        return pythons.venv_python(self.folder)

    @property
    def petsc_dir(self) -> Path:
        return self.folder / "petsc"

    def is_complete(self) -> bool:
        """Look for the system's libraries too: a cache may be restored on a machine without them."""
        if not (super().is_complete() and shutil.which("mpicc")):
            return False
        library = self.petsc_dir / "lib" / "libpetsc.so"
        linked = subprocess.run(["ldd", library], capture_output=True, text=True)
        return linked.returncode == 0 and "not found" not in linked.stdout

    def install(self, installer: Installer) -> None:
        installer.require(_PACKAGES + pythons.header_packages() + pythons.venv_packages())
        super().install(installer)

    def steps(self, installer: Installer) -> list[Step]:
        petsc_build = petsc.PetscBuild(installer, self.python, self.work, self.petsc_dir)

        def start() -> None:
            shutil.rmtree(self.petsc_dir, ignore_errors=True)
            pythons.create_venv(installer, self.folder)
            petsc_build.download()

        # Its one huge C file takes many minutes with optimisation, and does no numerical work.
        petsc4py = partial(self.build_and_install, installer, "petsc4py", petsc.VERSION, "-O0")
        dependencies = partial(self.install_dependencies, installer)
        return [
            Step(f"download PETSc {petsc.VERSION}", start, 10),
            Step("install Firedrake's dependencies", dependencies, 45),
            Step("configure PETSc", petsc_build.configure, 35, after=[0]),
            Step("compile PETSc", petsc_build.compile, 230),
            Step("build petsc4py", petsc4py, 55, after=[1, 3]),
            Step(f"build Firedrake {FIREDRAKE}", partial(self.build_firedrake, installer), 70),
        ]
