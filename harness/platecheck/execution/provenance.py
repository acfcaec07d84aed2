"""The versions and digests that identify the code behind a result."""

import hashlib
from functools import cache
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

from platecheck.backend import Backend


@cache
def own_versions() -> dict[str, str]:
    """Return the versions of platecheck and of the dependencies that can affect its results."""
    packages = ("platecheck", "numpy", "scipy", "sympy", "cvxopt", "meshio")
    return {name: version(name) for name in packages}


@cache
def code_digest(package: str) -> str:
    """Return the SHA-256 of all files of a package, or of a single module."""
    spec = find_spec(package)
    assert spec is not None
    assert spec.origin is not None
    folders = map(Path, spec.submodule_search_locations or ())
    files = [path for folder in folders for path in sorted(folder.rglob("*"))]
    if not files:
        files = [Path(spec.origin)]
    sources = (path for path in files if path.is_file() and "__pycache__" not in path.parts)
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


def backend_digest(backend: Backend) -> str:
    """Return the digest of the top-level package that defines a backend's adapter."""
    return code_digest(type(backend).__module__.partition(".")[0])
