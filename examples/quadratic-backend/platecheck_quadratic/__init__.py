"""The adapter: it tells platecheck how to start the worker, and what that can do."""

from importlib.metadata import version

from platecheck.backend import Backend, Installation, Support, python_worker


class Quadratic(Backend):
    def probe(self) -> Installation:
        return Installation(
            command=python_worker("platecheck_quadratic.worker"),
            versions={"platecheck-quadratic": version("platecheck-quadratic")},
            support=Support(max_degree={"triangle": 2}),
        )
