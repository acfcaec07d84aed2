"""Starting a worker on several ranks."""

import os
import shlex
from collections.abc import Mapping, Sequence

# As variables, unlike flags, these do not upset another MPI. The user's own values win.
_OPEN_MPI = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    # Jobs share the cores: slots count only physical ones, and two jobs would be bound to the same.
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "PRTE_MCA_hwloc_default_binding_policy": "none",
}


def under_mpiexec(command: Sequence[str], environment: Mapping[str, str], ranks: int) -> list[str]:
    """`env` carries the variables to ranks on other hosts too."""
    launcher = shlex.split(os.environ.get("PLATECHECK_MPIEXEC") or "mpiexec")
    return [
        *launcher,
        "-n",
        str(ranks),
        "env",
        *(f"{name}={value}" for name, value in environment.items()),
        *command,
    ]


def launcher_environment() -> dict[str, str]:
    return {name: os.environ.get(name, value) for name, value in _OPEN_MPI.items()}
