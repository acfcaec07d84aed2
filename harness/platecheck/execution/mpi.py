"""Starting a worker on several MPI ranks."""

import os
import shlex
import shutil
from collections.abc import Mapping, Sequence

# Open MPI's settings are given as variables, because another MPI would refuse its flags.
_OPEN_MPI = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    # Jobs share the cores. Open MPI's slots count only physical cores, and it would bind two jobs
    # to the same ones.
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "PRTE_MCA_hwloc_default_binding_policy": "none",
}


def under_mpiexec(command: Sequence[str], environment: Mapping[str, str], ranks: int) -> list[str]:
    """Return the command line that runs `command` on `ranks` ranks, each with `environment`.

    The launcher is looked for on that environment's PATH first, since the libraries of one run may
    each have an MPI of their own.
    """
    name, *flags = shlex.split(os.environ.get("PLATECHECK_MPIEXEC", "").strip() or "mpiexec")
    launcher = [shutil.which(name, path=environment.get("PATH")) or name, *flags]
    variables = [f"{name}={value}" for name, value in environment.items()]
    # `env` carries the variables to ranks on other hosts too.
    return [*launcher, "-n", str(ranks), "env", *variables, *command]


def launcher_environment() -> dict[str, str]:
    """Return the variables for mpiexec itself. Those that the user has set keep their values."""
    return {name: os.environ.get(name, value) for name, value in _OPEN_MPI.items()}
