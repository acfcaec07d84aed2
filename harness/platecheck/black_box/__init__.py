"""Judging a plate solver by its output alone."""
