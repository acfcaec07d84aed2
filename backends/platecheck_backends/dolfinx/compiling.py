"""Taking turns at FFCx's cache.

FFCx marks a form as taken by creating its C file. Another process then waits 10 s at most, and
if the first one was killed, that form fails from then on.
"""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any


@contextmanager
def compiling(comm: Any) -> Iterator[None]:
    if comm.rank > 0:  # these only read what rank 0 has compiled
        yield
        return
    folder = Path(os.environ["XDG_CACHE_HOME"], "fenics")
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if (unfinished := folder / "unfinished").exists():
            for source in folder.glob("*.c"):
                if not source.with_suffix(".c.cached").exists():
                    source.unlink()
        unfinished.touch()
        yield
        unfinished.unlink()
