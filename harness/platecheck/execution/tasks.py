"""One job for one backend, and whether the backend can do it."""

import json
from dataclasses import asdict, dataclass, replace

from platecheck.analysis.measurements import Analyses, Measurements
from platecheck.arrays import Floats
from platecheck.backend import Job, Support
from platecheck.backend.wire import Entries
from platecheck.budget import dof_estimate, memory_estimate
from platecheck.execution.workers import WorkerError
from platecheck.mesh import EdgeKind
from platecheck.planning.setups import Setup
from platecheck.plugins import Found

Answer = Measurements | WorkerError


@dataclass(frozen=True)
class Ranks:
    """How many MPI ranks solve each job, and whether a serial solve is made beside them."""

    count: int = 1
    has_serial_twin: bool = False


@dataclass(frozen=True, eq=False)
class Task:
    job: Job
    backend: Found
    analyses: Analyses
    ranks: int = 1
    starts: Floats | None = None
    """The `Measurements.starts` of the backend that has led."""

    @classmethod
    def of(
        cls,
        setup: Setup,
        backend: Found,
        analyses: Analyses,
        wants_terms: bool = True,
        ranks: int = 1,
    ) -> "Task":
        job = replace(setup.job, wants_terms=wants_terms, wants_estimator=analyses.own_estimator)
        modes = setup.problem.modes
        return cls(
            job,
            backend,
            replace(analyses, modes=(modes.vibration, modes.buckling), pins=setup.pins),
            ranks,
        )

    @property
    def memory(self) -> float:
        size = len(self.job.cells), self.job.cell_type, self.job.degree
        search_space = 16 * (most + 4) if (most := max(self.analyses.modes)) else 0  # vectors
        return memory_estimate(*size) + 8 * search_space * dof_estimate(*size)

    def to_entries(self) -> Entries:
        """All that an analyst needs besides the result."""
        analyses = json.dumps(asdict(self.analyses))
        return self.job.to_entries() | {
            "analyses": analyses,
            "ranks": self.ranks,
            "starts": self.starts,
        }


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
    if not support.simply_supported and (mesh.edge_kinds == EdgeKind.SIMPLY_SUPPORTED).any():
        return "it has no simply supported edges"
    if not support.singular_corners and len(setup.job.corner_cells):
        return "it has no graded quadrature for singular corners"
    job = setup.job
    features = {
        "D other than 1, and no ν other than 0": (
            support.material,
            (job.stiffness, job.poisson) != (1, 0),
        ),
        "free or guided edges": (support.free_edges, (job.free | job.guided).any()),
        "mass or geometric matrix": (support.modes, job.modal_terms),
        "point supports": (support.point_supports, len(job.point_supports)),
        "point loads": (support.point_loads, len(job.point_loads)),
    }
    return next(
        (f"it has no {name}" for name, (has, needs) in features.items() if needs and not has), ""
    )


def serial_only(setup: Setup, support: Support) -> str:
    """Why a backend cannot run this under mpiexec, or nothing if it can."""
    if setup.mesh.cell_type not in support.parallel:
        return f"it has no MPI on {setup.mesh.cell_type}s, and ran in one process"
    return (
        ""
        if setup.space.is_uniform
        else "it has no MPI with a degree per cell, and ran in one process"
    )
