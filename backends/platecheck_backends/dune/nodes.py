"""The nodes of a DUNE-FEM space, which the library does not list."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np

_ROUND_OFF = 1e-8
"""A basis function is taken to be 0 or 1 at a point if it is that close to it."""


def cell_dofs(space: Any, cells: Sequence[Any]) -> np.ndarray:
    """Return (cell, local): the dofs of a scalar space on each cell."""
    mapper = space.mapper()
    return np.array([mapper(cell) for cell in cells], int)


def cell_nodes(space: Any, cells: Sequence[Any]) -> np.ndarray | None:
    """Return (cell, local, axis): the nodes of `cell_dofs`, or None unless they are equally spaced."""
    points = _lattice(cells[0].type.dim, cells[0].type.isSimplex, space.order)
    values = np.array([[[each[0] for each in space.evaluateBasis(cell, x)] for x in points] for cell in cells])
    # Each point is the node of the one basis function that is 1 there.
    is_one = np.abs(values - 1) < _ROUND_OFF  # (cell, point, local)
    if np.abs(values - is_one).max() > _ROUND_OFF or (is_one.sum(axis=1) != 1).any():
        return None
    places = np.array([[list(cell.geometry.toGlobal(x)) for x in points] for cell in cells])
    return np.take_along_axis(places, is_one.argmax(axis=1)[:, :, None], axis=1)


def _lattice(dimension: int, is_simplex: bool, degree: int) -> list[list[float]]:
    steps = [step for step in product(range(degree + 1), repeat=dimension) if not is_simplex or sum(step) <= degree]
    return (np.array(steps) / degree).tolist()
