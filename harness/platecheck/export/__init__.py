"""A case for somebody else's solver: its meshes, and its formulas as source code.

`command` is the entry. The formulas pass through `boundary_data` (which functions there are),
`functions` (each as SymPy assignments) and `printers` (their text) into the templates that
`languages` fills. `constants` has the numbers, and `meshes` writes the mesh files.
"""
