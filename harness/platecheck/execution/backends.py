"""Finding the backends of a run, on this machine or on a cluster."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

from platecheck import plugins
from platecheck.budget import Budget
from platecheck.execution.cluster.machines import OtherVersion, backends_of
from platecheck.execution.dispatch import Dispatcher
from platecheck.execution.tasks import Answer, Task
from platecheck.inputs.settings import Scheduler
from platecheck.plugins import Absent, Found


class Dispatches(Protocol):
    """Something that runs tasks: a `Dispatcher` on this machine, or a `Cluster`."""

    def answers(self, waiting: list[Task], expected: int = 0) -> Iterator[tuple[Task, Answer]]:
        """Take the tasks from the list, and yield each with its answer as it finishes."""

    def close(self) -> None:
        """End all workers."""


@dataclass(frozen=True)
class Backends:
    """The backends that a run has, those that it lacks, and the dispatcher for their tasks."""

    dispatcher: Dispatches
    found: Sequence[Found]
    absent: Sequence[Absent]
    notes: Sequence[str] = ()
    are_named: bool = False
    """Whether the user chose them, and so misses one that does not run."""


def local_backends(names: Sequence[str] | None, budget: Budget) -> Backends:
    """Probe the named backends on this machine, or all of them if `names` is None."""
    found, absent = plugins.probe_all(names)
    return Backends(Dispatcher(budget), found, absent, are_named=names is not None)


def remote_backends(names: Sequence[str] | None, budget: Budget, scheduler: Scheduler) -> Backends:
    """Connect to a cluster, and ask its workers for the named backends, or for all of them.

    If the cluster cannot be used, every backend is absent, with the reason.
    """
    wanted = list(names or plugins.names())
    address = scheduler.address
    try:
        from platecheck.execution.cluster.client import Cluster

        cluster = Cluster(address, wanted, budget.timeout, scheduler.jobs, scheduler.memory)
    except ModuleNotFoundError as error:
        reason = f"--scheduler needs platecheck's extra `dask` ({error})"
    except OtherVersion as error:
        reason = str(error)
    except Exception as error:  # whatever answers at the address need not be Dask
        reason = f"cannot reach a Dask scheduler at {address}: {error or type(error).__name__}"
    else:
        if cluster.machines:
            found, absent, notes = backends_of(cluster.machines.values(), wanted)
            return Backends(cluster, found, absent, notes, are_named=names is not None)
        cluster.close()
        reason = f"the scheduler at {address} has no workers"
    return Backends(Dispatcher(budget), [], [Absent(name, reason) for name in wanted])
