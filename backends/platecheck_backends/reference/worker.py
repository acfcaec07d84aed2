"""The reference worker."""

from platecheck.backend import serve
from platecheck_backends.reference.plate import Plate

if __name__ == "__main__":
    serve(lambda job: Plate(job).run())
