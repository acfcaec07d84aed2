"""Equispaced Lagrange elements in NumPy.

They are the basis in which the harness compares backends, and the reference backend's own.
"""
