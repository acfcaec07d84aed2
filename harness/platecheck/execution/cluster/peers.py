"""Getting to know a scheduler and its workers, and noticing when a worker stops answering.

Dask's request for versions carries nothing pickled, so every version of it can answer. Tasks are
another matter: one from a scheduler of another version can kill a worker.
"""

import asyncio
import json
import time
from collections.abc import Mapping, Sequence
from typing import Any

import distributed
from distributed.versions import get_versions

from platecheck import plugins
from platecheck.budget import in_background
from platecheck.execution.cluster import remote
from platecheck.execution.cluster.machines import Machine, OtherVersion
from platecheck.execution.provenance import backend_digest, code_digest
from platecheck.execution.waiting import within

CONNECT_SECONDS = 4
REPLY_SECONDS = 120
_PING_SECONDS = 2
_SILENCE_SECONDS = 20
"""A worker that is silent this long is left out. Even a busy one answers at once, because its
backends run in processes of their own."""


def connect(address: str) -> Any:
    """Return a client of the scheduler, or raise `OSError` or `OtherVersion`."""

    async def versions() -> Any:
        security = distributed.Security().get_connection_args("client")
        async with distributed.rpc(
            address, timeout=CONNECT_SECONDS, connection_args=security
        ) as scheduler:
            return await scheduler.versions()

    mismatch = _version_mismatch(within(CONNECT_SECONDS + 1, lambda: asyncio.run(versions())))
    if mismatch:
        raise OtherVersion(f"the scheduler at {address} {mismatch}")
    return within(
        REPLY_SECONDS,
        lambda: distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False),
    )


class Peer:
    """The client's watch on one Dask worker: a survey of its backends, and regular pings.

    The worker is asked in the background, so that it cannot hold up the others. `names` are the
    backends to look for, and `memory` replaces the worker's own limit if it is given.
    """

    def __init__(
        self, client: Any, address: str, threads: int, names: Sequence[str], memory: float | None
    ) -> None:
        self._client = client
        self._address = address
        self._threads = threads
        self._first_seen = time.monotonic()
        self._last_asked = self._first_seen
        self._ping = in_background(self._versions)
        self._survey = in_background(lambda: self._surveyed(names, memory))

    def ping(self) -> None:
        """Send another ping if it is time for one, or if the last one has failed."""
        if self._has_answered() and time.monotonic() > self._last_asked + _PING_SECONDS:
            self._last_asked = time.monotonic()
            self._ping = in_background(self._versions)
        elif self._ping.done() and self._ping.exception():
            self._ping = in_background(self._versions)

    def machine(self) -> Machine | None:
        """Return what is known of the worker, or None while its survey is still running."""
        if not self._has_answered() and time.monotonic() > self._last_asked + _SILENCE_SECONDS:
            return self._left_out(f"it has not answered for {_SILENCE_SECONDS} s")
        if self._survey.done():
            error = self._survey.exception()
            if error:
                return self._left_out(f"{type(error).__name__}: {error}")
            return self._survey.result()
        if time.monotonic() > self._first_seen + REPLY_SECONDS:
            return self._left_out(f"it did not find its backends in {REPLY_SECONDS} s")
        return None

    def _has_answered(self) -> bool:
        return self._ping.done() and not self._ping.exception()

    def _versions(self) -> Any:
        """Ask this worker for its versions. `Client.get_versions` would wait for all workers."""
        replies = self._client.sync(
            self._client.scheduler.broadcast, msg={"op": "versions"}, workers=[self._address]
        )
        return replies[self._address]

    def _surveyed(self, names: Sequence[str], memory: float | None) -> Machine:
        """Ask the worker what it has, and keep only the code that is the same as the client's."""
        mismatch = _version_mismatch(self._versions())
        if mismatch:
            return self._left_out(f"it {mismatch}")
        replies = self._client.run(remote.survey, list(names), workers=[self._address])
        survey = json.loads(replies[self._address])
        if survey["code"] != code_digest("platecheck"):
            return self._left_out("it has another version of platecheck")
        backends = {}
        absent = survey["absent"]
        for name, offer in survey["backends"].items():
            if offer["code"] == backend_digest(plugins.adapter(name)):
                backends[name] = offer
            else:
                absent[name] = "its adapter there is another version"
        return Machine(self._address, self._threads, memory or survey["memory"], backends, absent)

    def _left_out(self, trouble: str) -> Machine:
        return Machine(self._address, self._threads, trouble=trouble)


def _version_mismatch(versions: Mapping[str, Any]) -> str:
    """Say how a peer's Dask differs from the client's, or return an empty string."""
    theirs = versions["packages"]["distributed"]
    ours = get_versions()["packages"]["distributed"]
    if theirs == ours:
        return ""
    return f"has version {theirs} of Dask's `distributed`, and this client has {ours}"
