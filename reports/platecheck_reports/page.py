"""index.html: one file that needs nothing else."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from platecheck_reports import plots
from platecheck_reports.answers import answers
from platecheck_reports.comparison import to_html
from platecheck_reports.drawing import Plot, plot_svg
from platecheck_reports.folder import WORST_FIRST, Stored, concerning, is_failed_by_strictness, setting, tally, worst
from platecheck_reports.images import Image, field_image, mesh_image, raster
from platecheck_reports.supports import Sketch, sketch
from platecheck_reports.templating import template

# These keep the page small and quick to draw, however large the run. It says what they leave out.
_MOST_PLOTS = 32
_MOST_ROWS = 400
_MOST_FINDINGS = 100
_PICTURE_BYTES = 3_000_000

_VALUES = {"estimates.csv": "Limits as h → 0", "probes.csv": "Probes", "modes.csv": "Modes"}
_SIGNS = {"pass": "✓", "fail": "✗", "error": "!", "inconclusive": "?", "unsupported": "–", "missing": "∅"}


def page(run: Stored, comparisons: Mapping[str, pd.DataFrame]) -> bytes:
    checks, manifest = run.checks, run.manifest
    own = [(t["title"], t["file"], run.table(t["file"], _MOST_ROWS), t["rows"]) for t in manifest["tables"]]
    shared = [(name.capitalize(), f"tables/{name}.csv", t, len(t)) for name, t in comparisons.items() if len(t)]
    sections = {"Results": plots.own_plots(run)}
    if not manifest["charts"]:
        sections["Convergence"] = plots.convergence_plots(run)
        sections["Adaptive refinement"] = plots.adaptive_plots(run)
        sections["Stability"] = plots.stability_plots(run)
    text = template("index.html").render(
        manifest=manifest,
        headline=_headline(run),
        answers=manifest.get("answers") or answers(run.runs, checks),
        tally=tally(checks),
        solves=len(run.runs),
        signs=_SIGNS,
        failures=_findings(checks[checks.verdict.isin(["fail", "error"])]),
        doubts=_findings(checks[checks.verdict == "inconclusive"]),
        gaps=_findings(checks[checks.verdict == "unsupported"].drop_duplicates(["case", "backend", "reason"])),
        matrix=_matrix(run),
        own_tables=[_table(*entry, index=False) for entry in own],
        tables=[_table(*entry, index=True) for entry in shared],
        sections={name: _figures(made) for name, made in sections.items()},
        pictures=list(_pictures(run)),
        value_tables=list(_values(run)),
    )
    return text.encode(errors="replace")


def _headline(run: Stored) -> tuple[str, str]:
    verdict = worst(run.checks)
    if verdict == "fail":
        return verdict, "Failed"
    if is_failed_by_strictness(run):
        return "fail", "Failed under --strict: some checks are inconclusive"
    if run.manifest["status"] != 0:
        return "error", "Incomplete"
    if "pass" not in set(run.checks.verdict):
        return "inconclusive", "Nothing was verified"
    return verdict, "Passed" if verdict == "pass" else "No check failed, but some are inconclusive"


def _findings(checks: pd.DataFrame) -> dict[str, Any]:
    """One of each kind before the second of any."""
    if checks.empty:
        return {"count": 0, "rows": []}
    turn = checks.groupby(["case", "check", "quantity", "backend"]).cumcount()
    ordered = checks.assign(turn=turn, order=checks.verdict.map(WORST_FIRST.index))
    shown = ordered.sort_values(["turn", "order"], kind="stable").head(_MOST_FINDINGS)
    return {"count": len(checks), "rows": [(check, setting(check)) for check in shown.itertuples()]}


def _matrix(run: Stored) -> dict[str, Any]:
    checks = run.checks[run.checks.case != ""]
    absent = set(checks.backend[checks.verdict == "missing"])
    backends = sorted(run.manifest["backends"], key=lambda name: name in absent)
    rows = []
    for case, of_case in checks.groupby("case"):
        cells = [concerning(of_case, backend) for backend in backends]
        rows.append((case, [(worst(own), tally(own)) if len(own) else None for own in cells], worst(of_case)))
    return {"backends": backends, "rows": sorted(rows, key=lambda row: WORST_FIRST.index(row[2]))}


def _table(title: str, file: str, table: pd.DataFrame, count: int, index: bool) -> dict[str, Any]:
    shown = table.head(_MOST_ROWS).dropna(axis="columns", how="all")
    markup = Markup(to_html(shown, index))
    return {"title": title, "file": file, "html": markup, "count": count, "shown": len(shown)}


def _values(run: Stored) -> Iterator[dict[str, Any]]:
    for file, title in _VALUES.items():
        if file in (counts := run.manifest["rows"]):
            table = run.table(file, _MOST_ROWS)
            table = table.drop(columns=[name for name in table if name.startswith(("round_off", "scatter"))])
            yield _table(title, file, table, counts[file], index=False)


def _figures(made: Iterable[Plot]) -> dict[str, Any]:
    chosen = list(islice(made, _MOST_PLOTS + 1))
    drawn = [(plot, Markup(plot_svg(plot))) for plot in chosen[:_MOST_PLOTS]]
    return {"drawn": drawn, "has_more": len(chosen) > _MOST_PLOTS}


def _pictures(run: Stored) -> Iterator[dict[str, Any]]:
    size, last = 0, None
    for entry in run.manifest["pictures"]:
        kind, (points, elements, values) = entry["kind"], run.arrays(entry["file"])
        image: Image | Sketch
        if kind in ("boundary", "supports"):
            image = sketch(points, elements, values, entry["label"])
        elif kind in ("points", "signed", "mode"):
            if not (last and np.array_equal(last[0], points) and np.array_equal(last[1], elements)):
                last = points, elements, raster(points, elements)
            image = field_image(kind, last[2], values)
        else:
            image = mesh_image(kind, points, elements, values)
        if (size := size + len(image.source)) > _PICTURE_BYTES:
            return
        yield {**entry, "image": image}
