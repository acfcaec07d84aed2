"""Building Firedrake from PyPI's source, in a Python that has PETSc. Both routes share this."""

import os
import shlex
import shutil
from abc import ABC, abstractmethod
from pathlib import Path

from platecheck.backend import Installer
from platecheck.backend.steps import Step

FIREDRAKE = "2026.10.0"
# What petsc4py and Firedrake are built with. In pip's isolation, libsupermesh would be compiled twice.
_BUILD_REQUIREMENTS = (
    *("Cython>=3", "setuptools>=77.0.3", "wheel", "pybind11", "pkgconfig", "numpy", "mpi4py"),
    *("petsctools", "libsupermesh>=2026.3", "firedrake-rtree>=2026.3.0", "rtree>=1.2"),
)
# Firedrake's largest dependencies, to be fetched while something else compiles.
_FETCHED_EARLY = ("scipy", "sympy", "h5py", "loopy", "islpy<2026.2", "firedrake-fiat==2026.10")
# Most modules are never imported. The others are compiled when `import firedrake` is tried.
_PIP_INSTALL = ("-m", "pip", "install", "--no-compile")
# PyOP2's own. With any others, GCC passes over the precompiled header.
_KERNEL_FLAGS = ("-fPIC", "-std=gnu11", "-march=native", "-O3", "-ffast-math")


class Build(ABC):
    """One route's Firedrake in the cache, whether or not it has been built."""

    @property
    @abstractmethod
    def folder(self) -> Path:
        """The folder that holds all of it."""

    @property
    @abstractmethod
    def python(self) -> Path:
        """The Python that Firedrake is installed in."""

    @property
    @abstractmethod
    def petsc_dir(self) -> Path:
        """The prefix of its PETSc."""

    @abstractmethod
    def steps(self, installer: Installer) -> list[Step]:
        """Return the steps that build it. The last one calls `build_firedrake`."""

    def environment(self) -> dict[str, str]:
        """Return the variables to run it with, which hide any other PETSc of the user's."""
        variables = {"PETSC_DIR": str(self.petsc_dir), "PETSC_ARCH": ""}
        if self._kernel_header.exists():
            flags = shlex.join([self._include_flag, "-include", str(self._kernel_header)])
            variables["PYOP2_CFLAGS"] = f"{flags} {os.environ.get('PYOP2_CFLAGS', '')}"
        return variables

    def is_complete(self) -> bool:
        """Tell whether it is ready to run."""
        return self._mark.exists() and self.python.exists()

    def install(self, installer: Installer) -> None:
        """Take the steps that are left."""
        if self.is_complete():
            return
        self._mark.unlink(missing_ok=True)
        installer.carry_out(self.work, self.steps(installer))
        shutil.rmtree(self.work)

    @property
    def work(self) -> Path:
        """The folder of what is needed only while it is being built."""
        return self.folder / "build"

    def install_dependencies(self, installer: Installer, *options: str) -> None:
        """Install what Firedrake is built with, with these options for pip."""
        self._run_python(installer, *_PIP_INSTALL, *options, *_BUILD_REQUIREMENTS, *_FETCHED_EARLY)

    def build_firedrake(self, installer: Installer) -> None:
        """Build Firedrake itself, try it, and mark the whole as complete."""
        self.build_and_install(installer, "firedrake", FIREDRAKE, "-O1")
        self._run_python(installer, "-c", "import firedrake")
        self._precompile_for_kernels(installer)
        self._mark.touch()

    def build_and_install(self, installer: Installer, name: str, version: str, optimisation: str) -> None:
        """Build a package that is tied to this PETSc, and so must stay out of pip's cache."""
        options = self.work / "setuptools.cfg"
        options.write_text(f"[build_ext]\nparallel = {len(os.sched_getaffinity(0))}\n")
        flags = {
            "CFLAGS": f"{optimisation} -g0 -w",
            # The only C++ is the binding of a preconditioner that plates do not use.
            "CXXFLAGS": "-O0 -g0 -w",
            "DIST_EXTRA_CONFIG": str(options),
        }
        wheel = ("wheel", "--no-deps", "--no-cache-dir", "--no-build-isolation")
        self._run_python(installer, "-m", "pip", *wheel, f"{name}=={version}", **flags)
        self._run_python(installer, *_PIP_INSTALL, *self.work.glob(f"{name}-{version}-*.whl"))

    @property
    def _mark(self) -> Path:
        return self.folder / "complete"

    @property
    def _kernel_header(self) -> Path:
        return self.petsc_dir / "kernels.h"

    @property
    def _include_flag(self) -> str:
        return f"-I{self.petsc_dir / 'include'}"

    def _precompile_for_kernels(self, installer: Installer) -> None:
        """Precompile petsc.h, which takes longer to read than most kernels take to compile."""
        header = self._kernel_header
        header.write_text("#include <petsc.h>\n")
        command = ("mpicc", "-c", *_KERNEL_FLAGS, self._include_flag, header, "-o", f"{header}.gch")
        installer.run(*command, env=self.environment())

    def _run_python(self, installer: Installer, *arguments: str | Path, **variables: str) -> None:
        defaults = {**self.environment(), "CC": "mpicc", "PYTHONDONTWRITEBYTECODE": ""}
        installer.run(self.python, *arguments, cwd=self.work, env=defaults | variables)
