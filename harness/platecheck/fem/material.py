"""The plate's material: all that the elements know of D and ν.

    M(u) = D ((1 − ν) D²u + ν Δu I)

The methods take the samples of a function, or of the whole basis, and return arrays of the shape
of their derivatives, (..., point, item).
"""

import math
from dataclasses import dataclass, field

import numpy as np

from platecheck.arrays import Floats
from platecheck.backend import Job
from platecheck.fem.samples import Samples, Trace, X, Y
from platecheck.mesh import Mesh
from platecheck.mesh.mapping import Direction


@dataclass(frozen=True)
class Material:
    """A material is isotropic, and the same throughout the plate."""

    stiffness: float = 1.0
    """D is the bending stiffness."""
    poisson: float = 0.0
    """ν is Poisson's ratio, with −1 < ν ≤ 1."""
    mass: float | None = None
    """m is per area. Where the case gives none it counts as 1, and frequencies have no unit."""
    is_stated: bool = field(default=False, compare=False)
    """Whether the case gives D or ν. Only then does `examine` hold a code to them."""

    @classmethod
    def of(cls, job: Job) -> "Material":
        """Return the material that a job describes."""
        return cls(job.stiffness, job.poisson, job.mass or None)

    @property
    def normalised(self) -> "Material":
        """The material with D = 1, for quantities in which the stiffness cancels."""
        return Material(poisson=self.poisson)

    @property
    def is_laplacian(self) -> bool:
        """Whether the energy is D ∫ (Δu)², which vanishes on all harmonic functions."""
        return self.poisson == 1

    @property
    def coercivity(self) -> float:
        """The least ratio of M(v) : D²v to D |D²v|²."""
        return 1 - abs(self.poisson)

    def cell_stiffness(self, mesh: Mesh) -> Floats:
        """Return D on each cell, as (cell,)."""
        return np.full(len(mesh.cells), float(self.stiffness))

    def edge_stiffness(self, mesh: Mesh) -> Floats:
        """Return the stiffness across each edge, D_E = M_nn for the Hessian n⊗n, as (edge,)."""
        return np.full(len(mesh.edges), float(self.stiffness))

    def moments(self, samples: Samples, *along: Direction) -> Floats:
        """Return M_xx, M_yy and M_xy as (3, ...), or their derivative `along` a direction."""
        xx, yy, xy = (samples.derivative(*axes, *along) for axes in ((X, X), (Y, Y), (X, Y)))
        nu = self.poisson
        return self.stiffness * np.array([xx + nu * yy, yy + nu * xx, (1 - nu) * xy])

    def energy_factor(self, samples: Samples) -> Floats:
        """Return B(u) as (..., 3·point, item), such that B(u) · B(v) = M(u) : D²v at each point.

        B = √D (u_xx + ν u_yy, √(2 − 2ν) u_xy, √(1 − ν²) u_yy). The constants scale the directions,
        which spares a pass over the samples.
        """
        nu = self.poisson
        root = math.sqrt(self.stiffness)
        xx = samples.derivative(X, (root, 0.0))
        xy = samples.derivative(X, (0.0, root * math.sqrt(2 - 2 * nu)))
        yy = samples.derivative(Y, (0.0, root))
        components = [xx + nu * yy, xy, math.sqrt(1 - nu**2) * yy] if nu else [xx, xy, yy]
        return np.concatenate(components, axis=-2)

    def normal_moment(self, edge: Trace) -> Floats:
        """Return M_nn = D (∂ₙₙ + ν ∂ₜₜ)."""
        moment = edge.samples.derivative(edge.normal, self.stiffness * edge.normal)
        if self.poisson:
            scaled_tangent = self.stiffness * self.poisson * edge.tangent
            moment += edge.samples.derivative(edge.tangent, scaled_tangent)
        return moment

    def twisting_moment(self, edge: Trace, *along: Direction) -> Floats:
        """Return M_nt = D (1 − ν) ∂ₙₜ, or its derivative `along` a direction."""
        twist = edge.samples.derivative(edge.normal, edge.tangent, *along)
        return self.stiffness * (1 - self.poisson) * twist

    def shear_force(self, edge: Trace) -> Floats:
        """Return (div M) · n = D ∂ₙΔ."""
        return self.stiffness * edge.shear()

    def kirchhoff_shear(self, edge: Trace) -> Floats:
        """Return Kirchhoff's effective shear force on a straight edge, (div M) · n + ∂ₜM_nt."""
        return self.shear_force(edge) + self.twisting_moment(edge, edge.tangent)
