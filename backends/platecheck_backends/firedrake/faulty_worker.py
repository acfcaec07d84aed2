"""The Firedrake worker for `platecheck selftest`."""

from platecheck.backend import serve
from platecheck_backends.firedrake.spaces import VERSIONS, FiredrakeSpaces
from platecheck_backends.shared.ufl_faults import FaultyPlate

if __name__ == "__main__":
    serve(lambda job: FaultyPlate(job, FiredrakeSpaces, VERSIONS).run())
