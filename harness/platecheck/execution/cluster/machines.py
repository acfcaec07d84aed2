"""What a Dask cluster's workers have, and which of them can take a task."""

import json
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from platecheck import plugins
from platecheck.backend import Installation, Support
from platecheck.execution.tasks import Task
from platecheck.plugins import Absent, Found


class OtherVersion(Exception):
    """The scheduler answers, but its Dask is not the client's."""


@dataclass(frozen=True, eq=False)
class Machine:
    """A Dask worker, which runs one process for each of its threads."""

    address: str
    threads: int
    memory: float = 0
    """Its jobs may need this many bytes together."""
    backends: Mapping[str, Any] = field(default_factory=dict)
    """For each backend that it has, this holds the description from `remote.survey`."""
    absent: Mapping[str, str] = field(default_factory=dict)
    """For each backend that it lacks, this holds the reason."""
    trouble: str = ""
    """If the worker is left out altogether, this says why."""

    def suits(self, task: Task) -> bool:
        """Tell whether it has the task's backend in the run's version, and enough memory."""
        offer = self.backends.get(task.backend.name)
        return (
            offer is not None
            and _installation(offer) == task.backend.installation
            and task.memory <= self.memory
        )

    def has_room(self, task: Task, running: Sequence[Task]) -> bool:
        """Tell whether a task that suits it can start beside those that it is running."""
        together = [*running, task]
        ranks = sum(each.ranks for each in together)
        memory = sum(each.memory for each in together)
        return not running or (ranks <= self.threads and memory <= self.memory)


class Choice(NamedTuple):
    """The backends that a run on a cluster uses and lacks, and notes on what it leaves out."""

    found: list[Found]
    absent: list[Absent]
    notes: list[str]


def backends_of(machines: Iterable[Machine], names: Sequence[str]) -> Choice:
    """Choose each backend in the version that most workers have, so that no table mixes two."""
    machines = sorted(machines, key=lambda machine: machine.address)
    found = []
    absent = []
    notes = [f"The worker {m.address} was left out: {m.trouble}" for m in machines if m.trouble]
    for name in names:
        offers = Counter(json.dumps(m.backends[name]) for m in machines if name in m.backends)
        if not offers:
            absent.append(Absent(name, _why_absent(name, machines)))
            continue
        ((offer, count),) = offers.most_common(1)
        found.append(Found(name, plugins.adapter(name), _installation(json.loads(offer))))
        others = offers.total() - count
        if others:
            notes.append(
                f"{name} did not run on {others} of the workers, which have other versions"
            )
    return Choice(found, absent, notes)


def _why_absent(name: str, machines: Sequence[Machine]) -> str:
    """Say why no worker has a backend, with the first reason that a worker has given."""
    if all(machine.trouble for machine in machines):
        return "every worker was left out"
    reasons = [machine.absent[name] for machine in machines if name in machine.absent]
    detail = f" ({reasons[0]})" if reasons else ""
    return f"no worker of the cluster has it{detail}"


def _installation(offer: Mapping[str, Any]) -> Installation:
    """Build an installation from a worker's description. Its commands stay on the worker."""
    support: dict[str, Any] = {
        name: tuple(v) if isinstance(v, list) else v for name, v in offer["support"].items()
    }
    faulty_command = ("on the cluster",) if offer["has_faults"] else ()
    return Installation(
        command=(),
        faulty_command=faulty_command,
        versions=offer["versions"],
        support=Support(**support),
    )
