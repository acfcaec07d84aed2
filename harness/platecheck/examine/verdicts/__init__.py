"""Judging a fitted form: its consistency, its stability, its data and the user's claims."""
