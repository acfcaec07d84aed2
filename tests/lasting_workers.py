"""A pool that outlives a command. On the tests' meshes, starting workers takes longer than their work."""

import os

from platecheck.execution.workers import Workers

_LIBRARIES = ("reference", "firedrake", "dolfinx", "ngsolve", "dune")
_LASTING = {"platecheck.execution.analyst", *(f"platecheck_backends.{name}.worker" for name in _LIBRARIES)}


class LastingWorkers(Workers):
    def lend(self, command, environment, *arguments, **options):
        """A test that changes a variable gets workers that have seen it."""
        inherited = {name: value for name, value in os.environ.items() if name not in ("PYTEST_CURRENT_TEST", "TMPDIR")}
        return super().lend(command, dict(sorted((inherited | environment).items())), *arguments, **options)

    def close(self):
        """End all but the idle workers that are slow to start."""
        with self._lock:
            lasting = [idle for kind, idle in self._idle.items() if _LASTING & set(kind)]
            for worker in self._all.difference(*lasting):
                self._retire(worker)

    def end(self):
        super().close()
