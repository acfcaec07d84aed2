"""Badges, as SVG and as JSON for shields.io's endpoint. Only passed checks make one green."""

import json
import re
from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from platecheck_reports.folder import Stored
from platecheck_reports.outcome import is_failed_by_strictness
from platecheck_reports.templating import template
from platecheck_reports.verdicts import concerning, worst

_COLOURS = {
    "brightgreen": "#2e7d32",
    "yellow": "#9a6a00",
    "orange": "#c2570c",
    "red": "#c62828",
    "lightgrey": "#757575",
}


class _State(NamedTuple):
    """The right half of a badge."""

    message: str
    colour: str
    """The name that shields.io has for it."""


class _Badge(NamedTuple):
    name: str
    """What its files are named after."""
    label: str
    state: _State


def badges(run: Stored) -> dict[str, bytes]:
    """Return the files of all badges by name."""
    files = {}
    for name, label, (message, colour) in _badges(run):
        stem = "badges/" + re.sub(r"[^a-z0-9_]+", "-", name.lower())
        endpoint = {"schemaVersion": 1, "label": label, "message": message, "color": colour}
        files[f"{stem}.json"] = (json.dumps(endpoint) + "\n").encode()
        svg = template("badge.svg").render(
            label=label, message=message, colour=_COLOURS[colour], left=_width(label), right=_width(message)
        )
        files[f"{stem}.svg"] = svg.encode()
    return files


def _badges(run: Stored) -> Iterator[_Badge]:
    """Yield a badge for the run, for its stability, for each backend and for each mesh source."""
    checks = run.checks
    yield _Badge("overall", "platecheck", _overall_state(run))
    yield _Badge("stability", "λ₁ ≥ κ", _stability_state(checks))
    for backend in run.manifest["backends"]:
        name = f"backend-{backend}" if backend in ("overall", "stability") else backend
        yield _Badge(name, _with_version(run, backend), _state(concerning(checks, backend)))
    for source, cases in run.manifest.get("mesh_sources", {}).items():
        yield _Badge(source, _with_version(run, source), _state(checks[checks.case.isin(cases)]))


def _overall_state(run: Stored) -> _State:
    if is_failed_by_strictness(run):
        return _State(f"{(run.checks.verdict == 'inconclusive').sum()} inconclusive", "red")
    state = _state(run.checks)
    if state.colour != "red" and run.manifest["status"] not in (0, 1):
        return _State("incomplete", "orange")
    if state.colour == "brightgreen" and run.manifest.get("caveats"):
        return _State(f"{state.message}, with a caveat", "yellow")
    return state


def _stability_state(checks: pd.DataFrame) -> _State:
    """Sum up the checks against κ. A pass against the limit 0 says nothing of κ, and a crash may hide a failure."""
    stability = checks[checks.check == "stability"]
    if stability.empty:
        return _state(stability)
    against_kappa = stability[(stability.limit > 0) | (stability.verdict == "fail")]
    return _state(pd.concat([against_kappa, checks[checks.verdict == "error"]]))


def _state(checks: pd.DataFrame) -> _State:
    counts = checks.verdict.value_counts().to_dict()
    match worst(checks):
        case "fail":
            return _State(f"{counts['fail']} failed", "red")
        case "error":
            return _State("error", "orange")
        case "inconclusive" if "pass" not in counts:
            return _State("nothing verified", "yellow")
        case "inconclusive":
            return _State(f"{counts['pass']} passed, {counts['inconclusive']} inconclusive", "yellow")
        case "pass":
            return _State(f"{counts['pass']} passed", "brightgreen")
    return _State("not run", "lightgrey")


def _with_version(run: Stored, name: str) -> str:
    """Return the name of a backend or a mesh source, with the version of its first library."""
    versions = run.manifest["versions"].get(name, {})
    return f"{name} {next(iter(versions.values()), '')}".strip()


def _width(text: str) -> int:
    """Estimate a text's width in pixels, for 11 px Verdana. The template fits the text to it."""
    return 12 + sum(4 if letter in " .,:il|₁" else 7 for letter in text)
