"""Finding what a quadrature rule misses of a formula g, such as a spike between its points.

Interval arithmetic tells in which cells the range of g is wide. These are cut up adaptively, which
gives their integrals to about two digits, and the rule is compared with those.
"""

from typing import NamedTuple

import numpy as np

from platecheck.arrays import Floats, Ints
from platecheck.backend import Program
from platecheck.fem.enclosure import enclose
from platecheck.fem.quadrature import cell_rule
from platecheck.mesh import QUADRILATERAL, Mesh
from platecheck.mesh.mapping import Mapping
from platecheck.mesh.topology import cross

_WIDE = 0.02
"""A piece is cut while its range times its area exceeds this share of ∫|g|."""
_MOST_ROUNDS = 30
_MOST_CUTS_PER_ROUND = 1024
_STRATA = np.mgrid[:3, :3].reshape(2, -1, 1) / 3
"""(axis, stratum, 1): the lower corners of 3 × 3 squares. Each gets one random point, since a
regular pattern could straddle a thin line all along."""


class _Pieces(NamedTuple):
    """Quadrilateral pieces of cells. A triangle is a quadrilateral with a collapsed side."""

    corners: Floats
    """(piece, 4, 2)"""
    cell: Ints
    integral: Floats
    """An estimate of ∫ g."""
    absolute_integral: Floats
    """An estimate of ∫ |g|."""
    error_bound: Floats
    """The width of the range of g times the area."""


def missed_shares(mesh: Mesh, program: Program, name: str, order: int) -> Floats:
    """Return the error (cell,) of the rule of this order in ∫_T g, as a share of ∫_Ω |g|.

    g is the output `name` of the program. The share is 0 where the range of g is too narrow for
    the error to matter.
    """
    pieces = _cut_up(mesh, program, name)
    shares = np.zeros(len(mesh.cells))
    cut = np.flatnonzero(np.bincount(pieces.cell) > 1)
    if len(cut):
        rule = cell_rule(mesh.cell_type, order)
        points = mesh.mapping[cut].at(rule.points)
        g = program.evaluate([name], x=points.position[0], y=points.position[1])[0]
        by_rule = rule.weights @ (g * points.determinant)
        errors = np.abs(by_rule - np.bincount(pieces.cell, pieces.integral)[cut])
        shares[cut] = errors / max(pieces.absolute_integral.sum(), errors.sum(), 1e-300)
    return shares


def _cut_up(mesh: Mesh, program: Program, name: str) -> _Pieces:
    """Quarter the cells again and again where the range of g is wide, the widest first."""
    random = np.random.default_rng(0)

    def measure(corners: Floats, cell: Ints) -> _Pieces:
        strata = _STRATA + random.random((2, _STRATA.shape[1], len(corners))) / 3
        points = Mapping(QUADRILATERAL, corners).at_own(strata.T)
        g = program.evaluate([name], x=points.position[0], y=points.position[1])[0]
        g = np.nan_to_num(g, posinf=0, neginf=0)
        weights = np.broadcast_to(points.determinant, g.shape) + 1e-300
        areas = cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1]) / 2
        low, high, *_ = enclose(program, name, corners)
        return _Pieces(
            corners,
            cell,
            integral=np.average(g, axis=0, weights=weights) * areas,
            absolute_integral=np.average(np.abs(g), axis=0, weights=weights) * areas,
            error_bound=np.nan_to_num(high - low, nan=np.inf) * areas,
        )

    pieces = measure(mesh.corners[:, [0, 1, 2, -1]], np.arange(len(mesh.cells)))
    for _ in range(_MOST_ROUNDS):
        wide = np.flatnonzero(pieces.error_bound > _WIDE * pieces.absolute_integral.sum())
        if not len(wide):
            break
        wide = wide[np.argsort(-pieces.error_bound[wide], kind="stable")[:_MOST_CUTS_PER_ROUND]]
        quarters = measure(_quartered(pieces.corners[wide]), np.repeat(pieces.cell[wide], 4))
        columns = zip(pieces, quarters, strict=True)
        pieces = _Pieces(*(np.concatenate([np.delete(old, wide, 0), new]) for old, new in columns))
    return pieces


def _quartered(corners: Floats) -> Floats:
    """Return the corners of the four children of each piece."""
    midpoints = (corners + np.roll(corners, -1, axis=1)) / 2
    centres = np.broadcast_to(corners.mean(axis=1, keepdims=True), corners.shape)
    children = np.stack([corners, midpoints, centres, np.roll(midpoints, 1, axis=1)], axis=2)
    return children.reshape(-1, 4, 2)
