"""What a quadrature rule misses of a formula, found by cutting up the cells in which its range is wide."""

from typing import NamedTuple

import numpy as np

from platecheck.arrays import Floats, Ints
from platecheck.backend import Program
from platecheck.fem.enclosure import enclose
from platecheck.fem.quadrature import cell_rule
from platecheck.fem.samples import Samples
from platecheck.mesh import Mesh
from platecheck.mesh.topology import cross

_WIDE = 0.02  # a piece is cut while its range times its area is over this share of ∫|g|
_MOST_ROUNDS, _MOST_CUTS = 30, 1024
_STRATA = (np.mgrid[:3, :3].reshape(2, -1, 1)) / 3


class _Pieces(NamedTuple):
    """Quadrilaterals; a triangle is one with a collapsed side."""

    corners: Floats
    cell: Ints
    integral: Floats
    size: Floats
    """∫|g|"""
    doubt: Floats
    """The width of g's range times the area."""


def missed_shares(mesh: Mesh, program: Program, name: str, order: int) -> Floats:
    """(cell,): the rule's error in ∫_T g, over ∫_Ω |g|. It has two digits at best, and is 0 where it cannot matter."""
    random = np.random.default_rng(0)

    def measured(corners: Floats, cell: Ints) -> _Pieces:
        # One random point in each of 3 × 3 strata: a regular pattern could straddle a thin line all along.
        points, density = _mapped(corners, *(_STRATA + random.random((2, 9, len(corners))) / 3))
        g = np.nan_to_num(
            program.evaluate([name], x=points[..., 0], y=points[..., 1])[0], posinf=0, neginf=0
        )
        low, high, *_ = enclose(program, name, corners)
        areas = cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1]) / 2
        means = (
            np.average(values, axis=0, weights=density + 1e-300) * areas
            for values in (g, np.abs(g))
        )
        return _Pieces(
            corners, cell, next(means), next(means), np.nan_to_num(high - low, nan=np.inf) * areas
        )

    count = len(mesh.cells)
    pieces = measured(mesh.corners[:, [0, 1, 2, -1]], np.arange(count))
    for _ in range(_MOST_ROUNDS):
        wide = np.flatnonzero(pieces.doubt > _WIDE * pieces.size.sum())
        if not len(wide := wide[np.argsort(-pieces.doubt[wide], kind="stable")[:_MOST_CUTS]]):
            break
        quarters = measured(_quartered(pieces.corners[wide]), np.repeat(pieces.cell[wide], 4))
        pieces = _Pieces(
            *(
                np.concatenate([np.delete(a, wide, 0), b])
                for a, b in zip(pieces, quarters, strict=True)
            )
        )

    shares, cut = np.zeros(count), np.flatnonzero(np.bincount(pieces.cell) > 1)
    if len(cut):
        rule = cell_rule(mesh.cell_type, order)
        samples = Samples(mesh.cell_type, mesh.corners[cut], 1, rule.points[:, None])
        g = program.evaluate([name], x=samples.position[0], y=samples.position[1])[0]
        errors = (
            rule.weights @ (g * samples.determinant)
            - np.bincount(pieces.cell, pieces.integral)[cut]
        )
        shares[cut] = np.abs(errors) / max(pieces.size.sum(), np.abs(errors).sum(), 1e-300)
    return shares


def _mapped(corners: Floats, s: Floats, t: Floats) -> tuple[Floats, Floats]:
    """(point, piece, 2) under the bilinear map, and its determinant."""
    first, second, third, fourth = corners.swapaxes(0, 1)
    s, t = s[..., None], t[..., None]
    below, above = first + s * (second - first), fourth + s * (third - fourth)
    return below + t * (above - below), cross(
        (1 - t) * (second - first) + t * (third - fourth), above - below
    )


def _quartered(corners: Floats) -> Floats:
    midpoints = (corners + np.roll(corners, -1, axis=1)) / 2
    centre = np.broadcast_to(corners.mean(axis=1, keepdims=True), corners.shape)
    return np.stack([corners, midpoints, centre, np.roll(midpoints, 1, axis=1)], axis=2).reshape(
        -1, 4, 2
    )
