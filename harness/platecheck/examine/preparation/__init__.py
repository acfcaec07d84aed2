"""Placing a foreign system in the harness's Lagrange space, and finding where it imposes u."""
