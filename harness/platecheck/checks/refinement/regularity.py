"""How smooth a plate's corners let solutions be. This limits the rates in L² and H¹.

Near a corner with the angle ω, solutions behave like r^(1+α). α makes the determinant of the four
boundary conditions vanish.
"""

import math
from collections.abc import Callable

import numpy as np

from platecheck.arrays import Floats
from platecheck.mesh import EdgeKind, Mesh

_STRAIGHT = 1e-6
_SMOOTH = 2.0
_Equation = Callable[[np.ndarray, Floats], np.ndarray]
"""Of α and ω"""
C, S, F, G = EdgeKind.CLAMPED, EdgeKind.SIMPLY_SUPPORTED, EdgeKind.FREE, EdgeKind.GUIDED


def corner_exponent(mesh: Mesh, poisson: float = 0.0) -> float:
    """The least α among the corners and point supports, and 2 at most."""
    return float(corner_exponents(mesh, poisson).min())


def corner_exponents(mesh: Mesh, poisson: float) -> Floats:
    """(vertex,): the least α there, and 2 at most."""
    outer, count = mesh.edges.on_boundary, len(mesh.vertices)
    angles = np.bincount(mesh.cells.ravel(), mesh.angles.ravel(), count)
    (starts, ends), kinds = mesh.edges.vertices[outer].T, mesh.edge_kinds[outer]
    arriving, exponents = np.zeros(count, int), np.full(count, _SMOOTH)
    arriving[ends] = kinds
    pairs = np.sort([kinds, arriving[starts]], axis=0).T
    for first, second in np.unique(pairs, axis=0):
        corners = starts[(pairs == (first, second)).all(axis=1)]
        corners = (
            corners[np.abs(angles[corners] - math.pi) > _STRAIGHT] if first == second else corners
        )
        if len(corners):
            solved = _spanning(angles[corners])
            exponents[corners] = np.interp(
                angles[corners], solved, wedge_exponents(first, second, solved, poisson)
            )
    columns = np.setdiff1d(
        np.array(mesh.point_supports, int), mesh.edges.vertices[mesh.fixes_deflection]
    )
    exponents[columns] = np.minimum(exponents[columns], 1)  # a reaction is a point load: r² log r
    return exponents


def wedge_exponents(first: EdgeKind, second: EdgeKind, angles: Floats, poisson: float) -> Floats:
    """(angle,): the least α between two kinds of edge."""
    kinds, q = {first, second}, (1 - poisson) / (3 + poisson)
    if kinds == {C, F}:
        height = 4 / ((1 - poisson) * (3 + poisson))
        return _least_root(
            lambda alpha, w: np.sin(alpha * w) ** 2 + q * (alpha * np.sin(w)) ** 2 - height, angles
        )
    if kinds <= {S, G}:  # r^μ and r^(2−μ), times sin μφ or cos μφ
        mu = (np.arange(1, 4)[:, None] - (len(kinds) - 1) / 2) * math.pi / angles
        return _least(np.abs(mu - 1))
    # sin αω = ±c α sin ω. A guided edge is a mirror, and keeps the even half of the doubled corner; a support the odd.
    c = 1.0 if C in kinds else -q
    signs, doubling = ((1, -1), 1) if len(kinds) == 1 else ((1 if S in kinds else -1,), 2)
    return np.min(
        [_least_root(_sine_equation(sign * c), doubling * angles) for sign in signs], axis=0
    )


def _sine_equation(factor: float) -> _Equation:
    return lambda alpha, omega: np.sin(alpha * omega) - factor * alpha * np.sin(omega)


def _spanning(angles: Floats) -> Floats:
    """Of angles that differ by less than a hundredth, the narrowest and the widest."""
    angles = np.unique(angles)
    is_step = np.diff(angles.round(2)) > 0
    return angles[np.r_[True, is_step] | np.r_[is_step, True]]


def _least_root(equation: _Equation, angles: Floats) -> Floats:
    """Newton's method from a grid of complex starts."""
    alpha = (np.arange(0.1, 2.5, 0.05)[:, None] + 1j * np.array([0.01, 0.3, 1.0])).reshape(-1, 1)
    with np.errstate(all="ignore"):
        for _ in range(60):
            misfit = equation(alpha, angles)
            alpha = alpha - misfit * 2e-6 / (
                equation(alpha + 1e-6, angles) - equation(alpha - 1e-6, angles)
            )
    return _least(np.where(np.abs(misfit) < 1e-10, alpha, _SMOOTH))


def _least(roots: np.ndarray) -> Floats:
    """(root, angle) → (angle,): the least real part. The roots 0 and 1 stand for polynomials."""
    return roots.real.min(
        axis=0, initial=_SMOOTH, where=(roots.real > 1e-3) & (np.abs(roots - 1) > _STRAIGHT)
    )
