"""Choosing OpenBLAS's kernels on processors that CVXOPT's copy of it does not know.

The wheel of CVXOPT 1.3.3 bundles OpenBLAS 0.3.15. On AMD's family 26 (Zen 5) that falls back to its
kernels for Barcelona, which have no AVX. OPENBLAS_CORETYPE overrides the choice, for every OpenBLAS
that the process loads and without any check. So it is set only on such processors, only to kernels
whose instructions they have, and only in processes that stay on this machine.
"""

import os
from importlib import import_module

from platecheck.backend.processor import Processor, this_processor

_VARIABLE = "OPENBLAS_CORETYPE"
_FIRST_UNKNOWN_AMD_FAMILY = 26
_HASWELL = {"avx", "avx2", "fma"}
_SKYLAKE_X = _HASWELL | {"avx512f", "avx512cd", "avx512bw", "avx512dq", "avx512vl"}
_FEATURES_NEEDED = {"SkylakeX": _SKYLAKE_X, "Haswell": _HASWELL}
"""The faster comes first. NumPy's newer OpenBLAS chooses it too, and so loses nothing."""


def kernel_environment(processor: Processor) -> dict[str, str]:
    """Return the variable that selects fast kernels, unless it is needless or already set."""
    is_unknown = (
        processor.vendor == "AuthenticAMD" and processor.family >= _FIRST_UNKNOWN_AMD_FAMILY
    )
    if is_unknown and _VARIABLE not in os.environ:
        for kernels, features in _FEATURES_NEEDED.items():
            if features <= processor.features:
                return {_VARIABLE: kernels}
    return {}


def load_fast_kernels() -> None:
    """Load CVXOPT into this process with fast kernels, and leave the environment as it was.

    OpenBLAS reads the variable once, as it is loaded. A user's solver must not inherit it, since
    that may start programs on other machines.
    """
    variables = kernel_environment(this_processor())
    if not variables:
        return
    os.environ.update(variables)
    try:
        import_module("cvxopt")
    finally:
        del os.environ[_VARIABLE]
