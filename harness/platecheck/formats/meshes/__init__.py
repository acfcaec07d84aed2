"""Meshes as users bring them."""
