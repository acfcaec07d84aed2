"""Judging a plate solver by its output alone."""

OPTIONS = ("solver", "order", "mesh_format")
"""Any of these options hands `verify` over to `black_box.command`."""
