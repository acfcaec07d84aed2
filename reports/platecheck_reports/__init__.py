"""Reports on a run: comparison tables, a page with plots, JUnit XML and badges.

The tables take the result of `platecheck.verify`, or the path of an output folder. This package
imports nothing of the harness, and reads only what a run has written.
"""

from platecheck_reports.comparison import ComparisonTable
from platecheck_reports.folder import FolderError
from platecheck_reports.rendering import render
from platecheck_reports.tables import agreement, convergence, stability

__all__ = ["ComparisonTable", "FolderError", "agreement", "convergence", "render", "stability"]
