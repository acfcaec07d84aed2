"""Reading the matrix, the nodes and the vectors that a user's program has exported."""

from platecheck.formats.matrices.digits import precision
from platecheck.formats.matrices.read import read_matrix
from platecheck.formats.matrices.tables import read_nodes
from platecheck.formats.matrices.vectors import read_vector

__all__ = ["precision", "read_matrix", "read_nodes", "read_vector"]
