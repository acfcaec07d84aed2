"""What the harness keeps of a backend's result: small, and in the common basis."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields

import numpy as np

from platecheck.analysis.spectra import Spectra, spectra_from_entries, spectra_to_entries
from platecheck.arrays import Floats, Ints
from platecheck.backend.wire import Entries

PROBES = 4


@dataclass(frozen=True, kw_only=True)
class Analyses:
    """The costly analyses, which a command asks for as it needs them."""

    spectrum: bool = True
    """λ₁ and cond₁"""
    terms: bool = True
    """The terms' sketches, and how well each solution solves its system."""
    own_estimator: bool = False
    """η as the backend computes it"""
    estimator: bool = False
    threshold: bool = False
    modes: tuple[int, int] = (0, 0)
    """How many of vibration and of buckling are found along with λ₁. A task takes this and `pins` from its setup."""
    pins: tuple[int, ...] = ()
    leads: bool = False
    """Whether other backends will start their search for λ₁ from this one's modes."""
    tampering: str = ""
    """For `selftest` alone: a function, as "module:name", that spoils the result before it is analysed."""


@dataclass(frozen=True, eq=False)
class Measurements:
    """Arrays start with the axis (solve,) unless noted. NaN stands for what is not known."""

    ndof: int
    sigma: Floats
    """(cell, side), for the first solve"""
    solutions: Floats
    compliance: Floats
    errors: Floats
    """(solve, 4): L², H¹, broken H², ‖·‖_h"""
    eigenvalues: Floats
    """(solve, 3): the bracket's lower end, the Rayleigh quotient, the upper end"""
    mode: Floats
    """(dof,): the lowest eigenfunction under the weakest penalty"""
    condition: Floats
    round_off: Floats
    """(solve, 4): its likely effect on u_h, in the maximum norm, L², H¹ and ‖·‖_h"""
    load_round_off: Floats
    """The largest change of an entry of the load that rounding the matrix amounts to."""
    point_deflection: Floats
    """The deflection under a unit force where the plate is softest."""
    solver_error: Floats
    """How far the solution is from that of the backend's system, relative to the height of the two."""
    uncertainty: Floats
    """The same as the backend claims it."""
    residual: Floats
    """The solution's backward error in the backend's own system."""
    seconds: Mapping[str, float]
    versions: Mapping[str, str]
    worker_seconds: float = 0.0
    """From the request to the reply, with start-up and writing."""
    threshold: float = math.nan
    """The least factor on the first solve's penalty that makes A_h positive definite."""
    loads: Floats | None = None
    """(solve, dof), if the backend hands them over"""
    sketches: Floats | None = None
    """(term, dof, probe): each term applied to `probes`, if the backend hands the terms over"""
    modal_sketches: Floats | None = None
    """The same for the job's modal terms."""
    spectra: Spectra = field(default_factory=dict)
    starts: Floats | None = None
    """(solve, dof): the lowest eigenfunctions, if this backend leads"""
    indicators: Floats | None = None
    """(solve, cell): η²(T) as the harness computes it from the solution"""
    own_indicators: Floats | None = None
    """The same as the backend computes it."""
    ranks: int = 1
    partition: Ints | None = None
    """(cell,): the rank that owned each cell"""
    max_order: float = math.inf
    """Of the backend's quadrature on these cells."""
    code: str = ""
    """What the worker had loaded, for `--resume`."""

    def to_entries(self) -> Entries:
        texts = {name: json.dumps(getattr(self, name)) for name in ("seconds", "versions")}
        return vars(self) | texts | {"spectra": None} | spectra_to_entries(self.spectra)

    @classmethod
    def from_entries(cls, entries: Entries) -> "Measurements":
        values = {entry.name: entries[entry.name] for entry in fields(cls) if entry.name in entries}
        values |= {name: json.loads(values[name]) for name in ("seconds", "versions")}
        values |= {
            name: values[name].item()
            for name in ("ndof", "ranks", "worker_seconds", "threshold", "max_order")
        }
        return cls(**values, spectra=spectra_from_entries(entries))


def probes(size: int) -> Floats:
    """(dof, probe). Two matrices that differ in a row differ there on a random vector, almost surely."""
    # The legacy generator's stream never changes, so sketches compare across NumPy versions.
    return np.random.RandomState(0).standard_normal((size, PROBES))
