"""Where a run's jobs go, this machine or a cluster, and the backends that are there."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from platecheck import registry
from platecheck.registry import Absent, Found
from platecheck.run.dispatch import Dispatcher
from platecheck.run.fleet import backends_of
from platecheck.settings import Settings

if TYPE_CHECKING:
    from platecheck.run.cluster import Cluster


@dataclass(frozen=True)
class Site:
    dispatcher: "Dispatcher | Cluster"
    backends: list[Found]
    absent: list[Absent]
    notes: list[str]


def open_site(settings: Settings) -> Site:
    """A cluster that cannot be used is a site on which every backend is absent."""
    budget, address = settings.budget, settings.scheduler
    if address is None:
        found, absent = registry.probe_all(settings.backends)
        return Site(Dispatcher(budget), found, absent, [])
    names = list(settings.backends or registry.names())
    try:
        from platecheck.run.cluster import Cluster

        jobs = budget.processes if settings.own.get("jobs") else None
        memory = budget.memory if settings.own.get("max_memory") else None
        cluster = Cluster(address, names, budget.timeout, jobs, memory)
    except ModuleNotFoundError as error:
        reason = f"--scheduler needs platecheck's extra `dask` ({error})"
    except Exception as error:  # whatever answers at the address need not be Dask
        reason = f"cannot reach a Dask scheduler at {address}: {error or type(error).__name__}"
    else:
        if cluster.machines:
            return Site(cluster, *backends_of(cluster.machines.values(), names))
        cluster.close()
        reason = f"the scheduler at {address} has no workers"
    return Site(Dispatcher(budget), [], [Absent(name, reason) for name in names], [])
