"""Meshes of triangles or of quadrilaterals, with their reference cells and mappings."""

from platecheck.mesh.kinds import QUADRILATERAL, TRIANGLE, CellType, EdgeKind
from platecheck.mesh.topology import Edges, Mesh

__all__ = ["QUADRILATERAL", "TRIANGLE", "CellType", "EdgeKind", "Edges", "Mesh"]
