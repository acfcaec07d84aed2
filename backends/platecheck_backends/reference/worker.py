"""The reference worker."""

import scipy.linalg  # noqa: F401  or the first job would wait while the Gauss rules load it

from platecheck.backend import serve
from platecheck_backends.reference.plate import Plate

if __name__ == "__main__":
    serve(lambda job: Plate(job).run())
