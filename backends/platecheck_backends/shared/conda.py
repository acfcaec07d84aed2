"""Environments of conda-forge's packages, which are used without being activated."""

import os
import platform
import shutil
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from platecheck.backend import Installer, InstallError

CLIENTS = ("micromamba", "mamba", "conda")
"""The programs that can create an environment, with the fastest first."""
NO_CLIENT = f"none of {', '.join(CLIENTS)} is on the PATH"
_ONLY_CONDA_FORGE = ("--override-channels", "--channel", "conda-forge", "--no-pin")
# A condarc can switch --override-channels off, and these variables go before it.
_ALLOW_OVERRIDING = {f"{name}_OVERRIDE_CHANNELS_ENABLED": "true" for name in ("CONDA", "MAMBA")}
# Without this, packages are chosen for this processor, and a cache cannot move to an older one.
_ANY_PROCESSOR = {"CONDA_OVERRIDE_ARCHSPEC": platform.machine()}
_package_cache = threading.Lock()
"""Two clients at once would download and unpack the same packages into the same folders."""


@dataclass(frozen=True)
class CondaEnvironment:
    """An environment of conda packages in the folder `prefix`, which need not exist yet."""

    prefix: Path

    @property
    def python(self) -> Path:
        """The environment's own Python."""
        return self.prefix / "bin" / "python"

    def tools(self) -> dict[str, str]:
        """Return the variables with which its compilers and its mpiexec are found first.

        Its mpicc would call GCC by a long name, under which Firedrake does not recognise it.
        """
        folders = [str(self.prefix / "bin"), os.environ.get("PATH", os.defpath)]
        return {"PATH": os.pathsep.join(folders), "OMPI_CC": "gcc", "OMPI_CXX": "g++"}

    def variables(self) -> dict[str, str]:
        """Return the variables that stand in for activating it.

        They also hide the compilers that the user's shell names, and the packages from
        `pip install --user`, which were not built for it.
        """
        return self.tools() | {"CC": "gcc", "CXX": "g++", "PYTHONNOUSERSITE": "1"}

    def create(self, installer: Installer, packages: Sequence[str]) -> None:
        """Create it from conda-forge alone, in place of whatever an earlier attempt has left."""
        client = find_client()
        if client is None:
            raise InstallError(f"the conda route needs a client, but {NO_CLIENT}")
        options = ["--yes", "--prefix", str(self.prefix), *_ONLY_CONDA_FORGE]
        if client.name == "conda":  # a condarc's default packages may name channels of their own
            options.append("--no-default-packages")
        shutil.rmtree(self.prefix, ignore_errors=True)
        variables = _ALLOW_OVERRIDING | _ANY_PROCESSOR
        with _package_cache:
            installer.run(client, "create", *options, *packages, env=variables)


def find_client() -> Path | None:
    """Return the first of `CLIENTS` that is on the PATH."""
    for name in CLIENTS:
        path = shutil.which(name)
        if path:
            return Path(path)
    return None


def tools_for(python: Path) -> dict[str, str]:
    """Return the `tools` for a Python of the user's, if it belongs to a conda environment."""
    prefix = python.parent.parent
    return CondaEnvironment(prefix).tools() if (prefix / "conda-meta").is_dir() else {}
