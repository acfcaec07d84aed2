"""The reference cells: the tables that say what a type of cell is.

Other code reads these tables, and does not count corners or walk round a polygon.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from platecheck.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class ReferenceCell:
    """A reference cell is a unit simplex or a unit box, with vertex 0 at the origin."""

    vertices: Floats
    """(vertex, axis): the coordinates, in the order of a mesh cell's corners."""
    facets: Ints
    """(facet, end): the vertices of each facet, which has the cell on its left."""
    children: Ints
    """(child, corner): the cells of uniform refinement, as indices into `refinement_points`."""
    mirrored: Ints
    """(corner,): an order of the corners that reverses the cell's orientation."""

    @property
    def dimension(self) -> int:
        """The number of coordinates."""
        return int(self.vertices.shape[1])

    @property
    def is_simplex(self) -> bool:
        """Whether the cell is a simplex, which carries P_k. A box carries Q_k."""
        return len(self.vertices) == self.dimension + 1

    @property
    def centre(self) -> Floats:
        """(axis,): the mean of the vertices."""
        return self.vertices.mean(axis=0)

    @cached_property
    def axis_vertices(self) -> Ints:
        """(axis,): the vertex at the tip of each unit vector."""
        is_tip = (self.vertices == np.eye(self.dimension)[:, None]).all(axis=2)
        return is_tip.argmax(axis=1)

    @cached_property
    def arriving_facets(self) -> Ints:
        """(vertex,): the facet that ends at each vertex."""
        return np.argsort(self.facets[:, 1])

    @cached_property
    def refinement_points(self) -> Floats:
        """(point, axis): the vertices, then the facets' midpoints, then a box's centre."""
        points = np.vstack([self.vertices, self.vertices[self.facets].mean(axis=1)])
        return points if self.is_simplex else np.vstack([points, self.centre])

    def facet_points(self, along: Floats) -> Floats:
        """Return the points at the fractions `along` of each facet, as (facet, point, axis)."""
        start, end = self.vertices[self.facets.T][:, :, None]
        return start + along[:, None] * (end - start)

    def facets_containing(self, points: Floats) -> Ints:
        """Return the facet on which each group of points lies, or −1 if there is none.

        `points` is (..., point, axis), with coordinates that are exact in binary.
        """
        start, end = self.vertices[self.facets.T]
        normals = (end - start)[:, ::-1] * [1, -1]
        is_on_facet = (points @ normals.T == (start * normals).sum(axis=1)).all(axis=-2)
        return np.where(is_on_facet.any(axis=-1), is_on_facet.argmax(axis=-1), -1)


UNIT_TRIANGLE = ReferenceCell(
    vertices=np.array([[0.0, 0], [1, 0], [0, 1]]),
    facets=np.array([[0, 1], [1, 2], [2, 0]]),
    children=np.array([[0, 3, 5], [3, 1, 4], [5, 4, 2], [4, 5, 3]]),
    mirrored=np.array([0, 2, 1]),
)
UNIT_SQUARE = ReferenceCell(
    vertices=np.array([[0.0, 0], [1, 0], [1, 1], [0, 1]]),
    facets=np.array([[0, 1], [1, 2], [2, 3], [3, 0]]),
    children=np.array([[0, 4, 8, 7], [4, 1, 5, 8], [8, 5, 2, 6], [7, 8, 6, 3]]),
    mirrored=np.array([0, 3, 2, 1]),
)
