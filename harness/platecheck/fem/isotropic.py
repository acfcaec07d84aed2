"""The uniform isotropic material, which has only D and ν.

M(u) = D ((1 − ν) D²u + ν Δu I)
"""

import math
from dataclasses import dataclass, field

import numpy as np

from platecheck.arrays import Floats
from platecheck.backend import Program
from platecheck.backend.coefficients import isotropic_coefficients
from platecheck.fem.material import Material
from platecheck.fem.samples import Samples, Trace, X, Y
from platecheck.mesh import Mesh
from platecheck.mesh.mapping import Direction, MappedPoints


@dataclass(frozen=True)
class Isotropic(Material):
    """This material is the same in all directions and throughout the plate."""

    stiffness: float = 1.0
    """D is the bending stiffness."""
    poisson: float = 0.0
    """ν is Poisson's ratio, with −1 < ν ≤ 1."""
    mass: float | None = None
    """m is per area, and None where the case gives none."""
    is_stated: bool = field(default=False, compare=False)
    """Whether the case gives D or ν. Only then does `examine` hold a code to them."""

    def in_region(self, region: int) -> Program:
        """Return the constant formulas, which hold in every region."""
        return isotropic_coefficients(self.stiffness, self.poisson, self.mass or 1.0)

    def values(self, names: tuple[str, ...] | list[str], points: MappedPoints) -> Floats:
        """Return the constant values, as (name, 1, 1)."""
        return self.in_region(0).evaluate(names)[:, None, None]

    @property
    def has_mass(self) -> bool:
        """Whether the case gives a mass."""
        return self.mass is not None

    @property
    def normalised(self) -> "Isotropic":
        """The material with D = 1, for quantities in which the stiffness cancels."""
        return Isotropic(poisson=self.poisson)

    @property
    def is_laplacian(self) -> bool:
        """Whether ν = 1."""
        return self.poisson == 1

    @property
    def coercivity(self) -> float:
        """The least ratio of M(v) : D²v to D |D²v|²."""
        return 1 - abs(self.poisson)

    def cell_stiffness(self, mesh: Mesh) -> Floats:
        """Return D on each cell."""
        return np.full(len(mesh.cells), float(self.stiffness))

    def edge_stiffness(self, mesh: Mesh) -> Floats:
        """Return D on each edge."""
        return np.full(len(mesh.edges), float(self.stiffness))

    def uniform_poisson(self, mesh: Mesh) -> float:
        """Return ν."""
        return self.poisson

    def moments(self, samples: Samples, *along: Direction) -> Floats:
        """Return D (u_xx + ν u_yy, u_yy + ν u_xx, (1 − ν) u_xy)."""
        xx, yy, xy = (samples.derivative(*axes, *along) for axes in ((X, X), (Y, Y), (X, Y)))
        nu = self.poisson
        return self.stiffness * np.array([xx + nu * yy, yy + nu * xx, (1 - nu) * xy])

    def energy_factor(self, samples: Samples) -> Floats:
        """Return B = √D (u_xx + ν u_yy, √(2 − 2ν) u_xy, √(1 − ν²) u_yy).

        The constants scale the directions, which spares a pass over the samples.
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
