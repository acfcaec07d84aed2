"""The NGSolve worker."""

from platecheck.backend import serve
from platecheck_backends.ngsolve.plate import Plate

if __name__ == "__main__":
    serve(lambda job: Plate(job).run())
