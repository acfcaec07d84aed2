"""The DOLFINx worker."""

from platecheck.backend import serve
from platecheck_backends.dolfinx.spaces import VERSIONS, DolfinxSpaces
from platecheck_backends.shared.ufl_plate import Plate

if __name__ == "__main__":
    serve(lambda job: Plate(job, DolfinxSpaces, VERSIONS).run(), DolfinxSpaces.comm)
