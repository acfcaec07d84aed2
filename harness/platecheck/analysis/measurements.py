"""What the harness keeps of a backend's result: no matrices, and all in the common basis.

The common basis is the harness's equispaced Lagrange basis, in the harness's numbering.
"""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import NamedTuple

from platecheck.analysis.spectra import Spectra, spectra_from_entries, spectra_to_entries
from platecheck.arrays import Floats, Ints, Mask
from platecheck.backend.wire import Entries

_MAPPINGS = ("seconds", "versions")
_NUMBERS = ("ndof", "ranks", "worker_seconds", "threshold", "max_order")


@dataclass(frozen=True, kw_only=True)
class Analyses:
    """The costly analyses, which a command asks for as it needs them."""

    spectrum: bool = True
    """Whether to find λ₁ and cond₁."""
    terms: bool = True
    """Whether to sketch the terms, and to measure how well each solution solves its system."""
    own_estimator: bool = False
    """Whether the backend is to compute the estimator η itself."""
    estimator: bool = False
    """Whether the harness is to compute η from the backend's solution."""
    threshold: bool = False
    """Whether to find the least stable factor on the penalty."""
    modes: tuple[int, int] = (0, 0)
    """The numbers of vibration and of buckling modes to find. A task takes them from its setup."""
    pins: tuple[int, ...] = ()
    """The point supports that the modes do not have. A task takes them from its setup."""
    leads: bool = False
    """Whether other backends will start their search for λ₁ from this one's eigenfunctions."""
    tampering: str = ""
    """A function, as "module:name", with which `selftest` spoils the result before its analysis."""


class Supports(NamedTuple):
    """Where a discretisation imposes u."""

    free_count: int
    is_fixed: Mask
    """(dof,): the common nodes at which all test functions vanish."""


@dataclass(frozen=True, eq=False)
class Measurements:
    """One backend's result on one job, reduced to what the checks and the tables need.

    An array without a stated shape is (solve,). NaN stands for what is not known.
    """

    ndof: int
    """The number of the backend's free dofs."""
    is_fixed: Mask
    """(dof,): the nodes at which all of the backend's free basis functions vanish."""
    sigma: Floats
    """(cell, side): σ for the first solve."""
    solutions: Floats
    """(solve, dof)"""
    compliance: Floats
    errors: Floats
    """(solve, 4): the errors in L², H¹, broken H² and ‖·‖_h."""
    eigenvalues: Floats
    """(solve, 3): the bracket on λ₁, as its lower end, the Rayleigh quotient and its upper end."""
    mode: Floats
    """(dof,): the eigenfunction of λ₁ under the weakest penalty."""
    condition: Floats
    """The estimate of cond₁."""
    round_off: Floats
    """(solve, 4): the likely effect of round-off on u_h, in the maximum norm, L², H¹ and ‖·‖_h."""
    load_round_off: Floats
    """The largest change of an entry of the load that rounding the matrix amounts to."""
    point_deflection: Floats
    """The deflection under a unit force where the plate is softest."""
    solver_error: Floats
    """How far u_h is from the solution of the backend's system, relative to their height."""
    is_solver_error_exact: Mask
    """Whether `solver_error` was measured without the round-off of assembled matrices."""
    uncertainty: Floats
    """The relative error that the backend's solver claims to have left, or 0."""
    backward_error: Floats
    """The backward error of u_h in the backend's system."""
    seconds: Mapping[str, float]
    versions: Mapping[str, str]
    worker_seconds: float = 0.0
    """The time from the request to the reply, with start-up and writing."""
    threshold: float = math.nan
    """The least factor on the first solve's penalty that makes A_h positive definite."""
    loads: Floats | None = None
    """(solve, dof): the load vectors, if the backend hands them over."""
    residuals: Floats | None = None
    """(solve, dof): F − A_h u_h, with the harness's F if the backend hands no loads over."""
    sketches: Floats | None = None
    """(term, dof, vector): the sketches of the terms, if the backend hands them over."""
    modal_sketches: Floats | None = None
    """The same for the job's modal terms."""
    spectra: Spectra = field(default_factory=dict)
    starts: Floats | None = None
    """(solve, dof): the eigenfunctions of λ₁, if other backends start from them."""
    indicators: Floats | None = None
    """(solve, cell): η²(T) as the harness computes it from the solution."""
    own_indicators: Floats | None = None
    """(solve, cell): η²(T) as the backend computes it."""
    ranks: int = 1
    partition: Ints | None = None
    """(cell,): the MPI rank that owned each cell."""
    max_order: float = math.inf
    """The highest order of the backend's quadrature on these cells."""
    code: str = ""
    """The files that the worker had loaded, by which `--resume` tells that a result is stale."""

    @property
    def supports(self) -> Supports:
        """Where the backend has imposed u."""
        return Supports(self.ndof, self.is_fixed)

    def to_entries(self) -> Entries:
        """Return the fields in the wire format."""
        texts = {name: json.dumps(getattr(self, name)) for name in _MAPPINGS}
        return vars(self) | texts | {"spectra": None} | spectra_to_entries(self.spectra)

    @classmethod
    def from_entries(cls, entries: Entries) -> "Measurements":
        """Read what `to_entries` has written."""
        values = {entry.name: entries[entry.name] for entry in fields(cls) if entry.name in entries}
        values |= {name: json.loads(values[name]) for name in _MAPPINGS}
        values |= {name: values[name].item() for name in _NUMBERS}
        values |= {name: values[name] != 0 for name in ("is_fixed", "is_solver_error_exact")}
        return cls(**values, spectra=spectra_from_entries(entries))
