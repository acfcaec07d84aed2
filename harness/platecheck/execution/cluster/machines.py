"""What a Dask cluster's workers have, and which of them can take a task."""

import json
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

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
    backends: Mapping[str, Any] = field(default_factory=dict)
    absent: Mapping[str, str] = field(default_factory=dict)
    trouble: str = ""
    """Why it is left out altogether."""

    def suits(self, task: Task) -> bool:
        offer = self.backends.get(task.backend.name)
        return (
            offer is not None
            and _installation(offer) == task.backend.installation
            and task.memory <= self.memory
        )

    def has_room(self, task: Task, running: Sequence[Task]) -> bool:
        together = [*running, task]
        fits = (
            sum(t.ranks for t in together) <= self.threads
            and sum(t.memory for t in together) <= self.memory
        )
        return fits or not running


def backends_of(
    machines: Iterable[Machine], names: Sequence[str]
) -> tuple[list[Found], list[Absent], list[str]]:
    """Each backend in the version that most workers have, so that a table never mixes versions; and notes."""
    machines = sorted(machines, key=lambda machine: machine.address)
    found, absent = list[Found](), list[Absent]()
    left_out = [machine for machine in machines if machine.trouble]
    notes = [
        f"The worker {machine.address} was left out: {machine.trouble}" for machine in left_out
    ]
    for name in names:
        offers = Counter(json.dumps(m.backends[name]) for m in machines if name in m.backends)
        if not offers:
            reasons = (f" ({m.absent[name]})" for m in machines if name in m.absent)
            has_none = f"no worker of the cluster has it{next(reasons, '')}"
            absent.append(
                Absent(
                    name,
                    "every worker was left out" if len(left_out) == len(machines) else has_none,
                )
            )
            continue
        ((offer, count),) = offers.most_common(1)
        found.append(Found(name, plugins.adapter(name), _installation(json.loads(offer))))
        if others := offers.total() - count:
            notes.append(
                f"{name} did not run on {others} of the workers, which have other versions"
            )
    return found, absent, notes


def _installation(offer: Mapping[str, Any]) -> Installation:
    """The commands stay on the worker."""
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
