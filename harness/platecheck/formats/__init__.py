"""Reading meshes, matrices and tables in the formats of other programs."""
