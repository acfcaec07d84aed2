"""The interface through which a finite element library becomes a backend of platecheck.

A backend has two parts. Its adapter, a subclass of `Backend`, runs in the harness and finds the
library. Its worker runs in a process of its own, and answers each `Job` with a `Result`, in Python
by calling `serve`. This package needs nothing but NumPy, so a worker can import it in its library's
own environment.
"""

from platecheck.backend.adapter import (
    Backend,
    Capture,
    Installation,
    NotInstalled,
    Support,
    cache_folder,
    package_versions,
    python_worker,
)
from platecheck.backend.capture.captured import Captured, Unsuited
from platecheck.backend.capture.watch import Watch
from platecheck.backend.installer import Installer, InstallError
from platecheck.backend.job import Job, Matrix, Result, Solve
from platecheck.backend.mesh_source import MeshSource, SourceMesh
from platecheck.backend.program import Program
from platecheck.backend.serving import serve
from platecheck.backend.terms import TERMS

__all__ = [
    "TERMS",
    "Backend",
    "Capture",
    "Captured",
    "InstallError",
    "Installation",
    "Installer",
    "Job",
    "Matrix",
    "MeshSource",
    "NotInstalled",
    "Program",
    "Result",
    "Solve",
    "SourceMesh",
    "Support",
    "Unsuited",
    "Watch",
    "cache_folder",
    "package_versions",
    "python_worker",
    "serve",
]
