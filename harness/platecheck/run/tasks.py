"""One job for one backend, and whether the backend can do it."""

from dataclasses import dataclass, replace

from platecheck.backend import Job, Support
from platecheck.budget import memory_estimate
from platecheck.plan import Setup
from platecheck.registry import Found
from platecheck.run.witness import Wishes, Witness
from platecheck.run.workers import WorkerError

Answer = Witness | WorkerError


@dataclass(frozen=True, eq=False)
class Task:
    job: Job
    backend: Found
    wishes: Wishes
    ranks: int = 1

    @classmethod
    def of(cls, setup: Setup, backend: Found, wishes: Wishes, wants_terms: bool = True, ranks: int = 1) -> "Task":
        job = replace(setup.job, wants_terms=wants_terms, wants_estimator=wishes.own_estimator)
        return cls(job, backend, wishes, ranks)

    @property
    def memory(self) -> float:
        cell_count, corner_count = self.job.cells.shape
        return memory_estimate(cell_count, corner_count, self.job.degree)


def unsupported(setup: Setup, support: Support) -> str:
    """Why a backend cannot run this, or nothing if it can."""
    mesh, space = setup.mesh, setup.space
    if mesh.cell_type not in support.max_degree:
        return f"it has no {mesh.cell_type}s"
    if space.degree > (highest := support.max_degree[mesh.cell_type]):
        return f"this version has {mesh.cell_type}s up to degree {highest}"
    if not space.is_uniform and mesh.cell_type not in support.degree_per_cell:
        return f"it has no degree per cell on {mesh.cell_type}s"
    if not support.general_quadrilaterals and not mesh.is_affine:
        return "it has no quadrilaterals other than parallelograms"
    if not support.simply_supported and mesh.simply_supported.any():
        return "it has no simply supported edges"
    if not support.singular_corners and len(setup.job.corner_cells):
        return "it has no graded quadrature for singular corners"
    return ""


def serial_only(setup: Setup, support: Support) -> str:
    """Why a backend cannot run this under mpiexec, or nothing if it can."""
    if setup.mesh.cell_type not in support.parallel:
        return f"it has no MPI on {setup.mesh.cell_type}s, and ran in one process"
    return "" if setup.space.is_uniform else "it has no MPI with a degree per cell, and ran in one process"
