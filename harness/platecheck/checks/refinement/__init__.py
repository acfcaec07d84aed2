"""What a series of refined meshes shows: the rates, whether the modes settle, and the limits."""
