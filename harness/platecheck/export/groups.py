"""The numbers by which an exported mesh marks its edges, its cells and its point supports."""

import numpy as np

from platecheck.arrays import Ints
from platecheck.mesh import Mesh

EDGE_GROUPS = {"clamped": 1, "simply_supported": 2, "free": 3, "guided": 4}
PLATE_GROUP = 5
"""The cells outside all of `[[plate.regions]]` have this group."""
POINT_SUPPORT_GROUP = 6
WALL_GROUP = 7
REGION_OFFSET = 100
"""The cells of the region r ≥ 1 have this group plus r."""


def cell_groups(mesh: Mesh) -> Ints:
    """Return each cell's group, as (cell,)."""
    regions = np.zeros(len(mesh.cells), int) if mesh.regions is None else mesh.regions
    return np.where(regions > 0, REGION_OFFSET + regions, PLATE_GROUP).astype(np.int32)
