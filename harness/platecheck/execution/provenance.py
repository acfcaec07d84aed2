"""Which code a result comes from."""

import hashlib
from functools import cache
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

from platecheck.backend import Backend


@cache
def own_versions() -> dict[str, str]:
    return {
        name: version(name)
        for name in ("platecheck", "numpy", "scipy", "sympy", "cvxopt", "meshio")
    }


@cache
def code_digest(package: str) -> str:
    spec = find_spec(package)
    assert spec is not None
    assert spec.origin is not None
    folders = map(Path, spec.submodule_search_locations or ())
    files = [path for folder in folders for path in sorted(folder.rglob("*"))] or [
        Path(spec.origin)
    ]
    sources = (path for path in files if path.is_file() and "__pycache__" not in path.parts)
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


def backend_digest(backend: Backend) -> str:
    return code_digest(type(backend).__module__.partition(".")[0])
