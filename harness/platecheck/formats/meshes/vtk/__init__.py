"""Reading VTK's formats: the legacy .vtk, and the XML of .vtu, .vtp, .pvtu, .pvd and .vtm."""
