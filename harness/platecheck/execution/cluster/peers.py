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
_SILENCE_SECONDS = (
    20  # backends run in processes of their own, so even a busy worker answers at once
)


def connect(address: str) -> Any:
    """A client of the scheduler. Raises `OSError` or `OtherVersion`."""

    async def versions() -> Any:
        security = distributed.Security().get_connection_args("client")
        async with distributed.rpc(
            address, timeout=CONNECT_SECONDS, connection_args=security
        ) as scheduler:
            return await scheduler.versions()

    if mismatch := _mismatch(within(CONNECT_SECONDS + 1, lambda: asyncio.run(versions()))):
        raise OtherVersion(f"the scheduler at {address} {mismatch}")
    return within(
        REPLY_SECONDS,
        lambda: distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False),
    )


class Peer:
    """One worker. It is asked in the background, so that it cannot hold up the others."""

    def __init__(
        self, client: Any, address: str, threads: int, names: Sequence[str], memory: float | None
    ) -> None:
        self._client, self._address, self._threads = client, address, threads
        self._met = self._asked = time.monotonic()
        self._ping = in_background(self._versions)
        self._survey = in_background(lambda: self._surveyed(names, memory))

    def ping(self) -> None:
        if self._has_answered() and time.monotonic() > self._asked + _PING_SECONDS:
            self._asked, self._ping = time.monotonic(), in_background(self._versions)
        elif self._ping.done() and self._ping.exception():
            self._ping = in_background(self._versions)

    def machine(self) -> Machine | None:
        """None while it is still finding out what it has."""
        if not self._has_answered() and time.monotonic() > self._asked + _SILENCE_SECONDS:
            return self._left_out(f"it has not answered for {_SILENCE_SECONDS} s")
        if self._survey.done():
            error = self._survey.exception()
            return (
                self._left_out(f"{type(error).__name__}: {error}")
                if error
                else self._survey.result()
            )
        if time.monotonic() > self._met + REPLY_SECONDS:
            return self._left_out(f"it did not find its backends in {REPLY_SECONDS} s")
        return None

    def _has_answered(self) -> bool:
        return self._ping.done() and not self._ping.exception()

    def _versions(self) -> Any:
        """`Client.get_versions` would wait for every worker."""
        replies = self._client.sync(
            self._client.scheduler.broadcast, msg={"op": "versions"}, workers=[self._address]
        )
        return replies[self._address]

    def _surveyed(self, names: Sequence[str], memory: float | None) -> Machine:
        if mismatch := _mismatch(self._versions()):
            return self._left_out(f"it {mismatch}")
        has = json.loads(
            self._client.run(remote.survey, list(names), workers=[self._address])[self._address]
        )
        if has["code"] != code_digest("platecheck"):
            return self._left_out("it has another version of platecheck")
        backends, absent = has["backends"], has["absent"]
        for name in [
            n
            for n, offer in backends.items()
            if offer["code"] != backend_digest(plugins.adapter(n))
        ]:
            del backends[name]
            absent[name] = "its adapter there is another version"
        return Machine(self._address, self._threads, memory or has["memory"], backends, absent)

    def _left_out(self, trouble: str) -> Machine:
        return Machine(self._address, self._threads, trouble=trouble)


def _mismatch(versions: Mapping[str, Any]) -> str:
    theirs, ours = (side["packages"]["distributed"] for side in (versions, get_versions()))
    return (
        ""
        if theirs == ours
        else f"has version {theirs} of Dask's `distributed`, and this client has {ours}"
    )
