"""The Firedrake worker."""

from platecheck.backend import serve
from platecheck_backends.firedrake.spaces import VERSIONS, FiredrakeSpaces
from platecheck_backends.shared.ufl_plate import Plate

if __name__ == "__main__":
    serve(lambda job: Plate(job, FiredrakeSpaces, VERSIONS).run(), FiredrakeSpaces.comm)
