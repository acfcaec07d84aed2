"""Making all reports of an output folder."""

from os import PathLike
from pathlib import Path

from platecheck_reports.badges import badges
from platecheck_reports.comparison import ComparisonTable
from platecheck_reports.folder import FolderError, Stored, read_folder
from platecheck_reports.junit import junit
from platecheck_reports.page import page
from platecheck_reports.tables import agreement, convergence, stability


def render(folder: str | PathLike[str]) -> dict[str, bytes]:
    """Make the page, the JUnit file, the badges and the comparison tables of a stored run.

    Nothing is written. The command `platecheck report DIR` does that.

    Parameters
    ----------
    folder : str or path-like
        An output folder of this or an earlier release.

    Returns
    -------
    dict of str to bytes
        The content of each file by its path within the folder, such as "index.html".

    Raises
    ------
    FolderError
        If the folder is incomplete or damaged, or was not written by platecheck.
    """
    run = read_folder(Path(folder))
    tables = _comparison_tables(run)
    try:
        files = {"index.html": page(run, tables), "junit.xml": junit(run), **badges(run)}
    except (KeyError, IndexError) as error:
        raise FolderError(f"{folder}: the manifest does not fit the files beside it: {error!r}") from None
    for name, table in tables.items():
        if len(table):
            exports = {"csv": table.to_csv(), "md": table.to_markdown(), "tex": table.to_latex()}
            files |= {f"tables/{name}.{suffix}": text.encode() for suffix, text in exports.items()}
    return files


def _comparison_tables(run: Stored) -> dict[str, ComparisonTable]:
    """Make only the tables that the run has data for, since even an empty one takes pandas a while."""
    tables = {}
    if run.runs.error_l2.notna().any():
        tables["convergence"] = convergence(run)
    if run.runs.lambda_1.notna().any():
        tables["stability"] = stability(run)
    if (run.checks.against != "").any():
        tables["agreement"] = agreement(run)
    return tables
