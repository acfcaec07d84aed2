"""Meshes of triangles or of quadrilaterals."""

from platecheck.mesh.topology import Edges, Mesh

__all__ = ["Edges", "Mesh"]
