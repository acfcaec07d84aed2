"""The outcome of a stored run as a whole."""

from typing import NamedTuple

from platecheck_reports.folder import Stored
from platecheck_reports.verdicts import worst


class Headline(NamedTuple):
    """The outcome in the words of the terminal's last line."""

    verdict: str
    """The verdict whose colour and sign it takes."""
    title: str
    details: str = ""


def headline(run: Stored) -> Headline:
    """Return the headline that the run has stored.

    The folder of an early release has none, and gets one from its status and its worst verdict.
    """
    if "headline" in run.manifest:
        stored = run.manifest["headline"]
        return Headline(stored["verdict"], stored["title"], stored["details"])
    if run.manifest["status"] == 1:
        return Headline("fail", "Failed under --strict" if is_failed_by_strictness(run) else "Failed")
    if run.manifest["status"] != 0:
        return Headline("error", "Incomplete")
    if "pass" not in set(run.checks.verdict):
        return Headline("inconclusive", "Nothing was verified")
    verdict = worst(run.checks)
    return Headline(verdict, "Passed" if verdict == "pass" else "Not decided")


def is_failed_by_strictness(run: Stored) -> bool:
    """Return whether the run failed only because --strict counts inconclusive checks."""
    return run.manifest["status"] == 1 and worst(run.checks) != "fail"
