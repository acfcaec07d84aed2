"""Explaining somebody's system matrix in terms of the method's."""
