"""The DOLFINx worker for `platecheck selftest`."""

from platecheck.backend import serve
from platecheck_backends.dolfinx.spaces import VERSIONS, DolfinxSpaces
from platecheck_backends.shared.ufl_faults import FaultyPlate

if __name__ == "__main__":
    serve(lambda job: FaultyPlate(job, DolfinxSpaces, VERSIONS).run())
