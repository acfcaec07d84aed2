"""A case for somebody else's solver: its meshes, and its formulas as source code."""
