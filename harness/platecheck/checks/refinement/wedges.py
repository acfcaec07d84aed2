"""The singular exponent at a vertex where any materials, walls and kinds of edge meet.

For u = r^(1+α) g(φ) the Hessian in polar components is r^(α−1) times

    u_rr = α (1 + α) g,        u_φφ = (1 + α) g + g″,        u_rφ = α g′.

Testing with r^(1−α) h(φ) makes M(u) : D²v r dr a multiple of dr/r, and leaves a weak form on the
angle alone. It is a quartic eigenvalue problem for α, which C¹ elements in φ solve. The conditions
on free edges and between materials are natural in it.
"""

import math
from collections.abc import Sequence
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Legendre, Polynomial
from scipy import linalg

from platecheck.arrays import Floats
from platecheck.fem.material import moments_of
from platecheck.fem.quadrature import interval_rule
from platecheck.mesh.kinds import FIXES_DEFLECTION, FIXES_SLOPE, EdgeKind

_DEGREE = 9
_WIDEST_ELEMENT = math.pi / 2
"""With these, the exponents of isotropic corners have six digits."""
_OWN_DOFS = _DEGREE - 1
"""An element has g and g′ at its start and its bubbles, and shares the next one's first two."""
_NEAR_WHOLE = 2e-3
"""Roots this close to 0 and to 1 stand for polynomials. Being double, they keep few digits."""


class Sector(NamedTuple):
    """A sector has one material, and lies anticlockwise from its first ray."""

    first_ray: EdgeKind
    angle: float
    moduli: tuple[float, ...]


class Wedge(NamedTuple):
    """These sectors follow each other round a vertex."""

    start: float
    """The direction of the first ray."""
    sectors: tuple[Sector, ...]
    last_ray: EdgeKind | None
    """The kind of the boundary's edge at the end, or None if the sectors close."""


def singular_exponent(wedge: Wedge) -> float:
    """Return the least real part of a wedge's exponents α > 0 other than 1."""
    roots = _eigenvalues(_coefficients(wedge))
    is_singular = (roots.real > _NEAR_WHOLE) & (np.abs(roots - 1) > _NEAR_WHOLE)
    return float(roots.real[is_singular].min())


def _coefficients(wedge: Wedge) -> list[Floats]:
    """Assemble the matrices K₀ … K₄ of Σ αⁱ Kᵢ g = 0, on the dofs that no edge fixes."""
    counts = [math.ceil(sector.angle / _WIDEST_ELEMENT - 1e-9) for sector in wedge.sectors]
    size = _OWN_DOFS * sum(counts) + (0 if wedge.last_ray is None else 2)
    matrices = np.zeros((5, size, size))
    rays = [] if wedge.last_ray is None else [(size - 2, wedge.last_ray)]
    first_dof, direction = 0, wedge.start
    for sector, count in zip(wedge.sectors, counts, strict=True):
        rays.append((first_dof, sector.first_ray))
        for _ in range(count):
            dofs = (first_dof + np.arange(_DEGREE + 1)) % size
            local = _element_matrices(direction, sector.angle / count, sector.moduli)
            matrices[:, dofs[:, None], dofs] += local
            first_dof += _OWN_DOFS
            direction += sector.angle / count

    is_free = np.ones(size, bool)
    for dof, kind in rays:
        is_free[dof : dof + 2] = kind not in FIXES_DEFLECTION, kind not in FIXES_SLOPE
    return list(matrices[:, is_free][:, :, is_free])


def _element_matrices(start: float, width: float, moduli: Sequence[float]) -> Floats:
    """Return one element's share (power of α, test, trial) of the matrices."""
    rule = interval_rule(2 * _DEGREE + 8)
    scales = np.ones((_DEGREE + 1, 1))
    scales[[1, -1]] = width  # so that these two dofs are slopes in φ
    g, slope, curvature = (
        scales * np.array([shape.deriv(order)(rule.points) for shape in _shapes()]) / width**order
        for order in range(3)
    )
    cos, sin = np.cos(start + width * rule.points), np.sin(start + width * rule.points)
    radial = np.array([cos * cos, sin * sin, 2 * cos * sin])[:, None]
    hoop = np.array([sin * sin, cos * cos, -2 * cos * sin])[:, None]
    mixed = np.array([-2 * cos * sin, 2 * cos * sin, 2 * (cos * cos - sin * sin)])[:, None]
    # (u_xx, u_yy, 2 u_xy) by powers of α, each as (component, function, point)
    strains = [hoop * (g + curvature), (radial + hoop) * g + mixed * slope, radial * g]

    matrices = np.zeros((5, _DEGREE + 1, _DEGREE + 1))
    for test, trial in product(range(3), repeat=2):
        moments = moments_of(np.array(moduli), strains[trial])
        integral = np.einsum("cip,cjp,p->ij", strains[test], moments, width * rule.weights)
        matrices[test + trial] += (-1) ** test * integral
    return matrices


@cache
def _shapes() -> list[Polynomial]:
    """Return a C¹ basis on (0, 1): value and slope at 0, the bubbles, and value and slope at 1."""
    t = Polynomial([0, 1])
    bubbles = [
        (4 * t * (1 - t)) ** 2 * Legendre.basis(degree, [0, 1]).convert(kind=Polynomial)
        for degree in range(_DEGREE - 3)
    ]
    at_start = [(1 - t) ** 2 * (1 + 2 * t), (1 - t) ** 2 * t]
    return [*at_start, *bubbles, t**2 * (3 - 2 * t), t**2 * (t - 1)]


def _eigenvalues(coefficients: list[Floats]) -> np.ndarray:
    """Solve Σ αⁱ Kᵢ g = 0 by its companion matrix, in a basis in which K₄ is the identity."""
    *lower, mass = coefficients
    basis = linalg.inv(linalg.cholesky(mass))
    size = len(mass)
    companion = np.eye(4 * size, k=size)
    companion[-size:] = -np.hstack([basis.T @ matrix @ basis for matrix in lower])
    return linalg.eigvals(companion)
