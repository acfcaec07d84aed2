"""Writing the record of a run into its folder: the tables, the pictures and the manifest."""

import datetime
import itertools
import platform
import tempfile
from dataclasses import asdict
from pathlib import Path

from platecheck.output.findings import Record
from platecheck.output.folder import Draw, Folder
from platecheck.output.headline import headline_of
from platecheck.output.rows import VALUE_ROWS
from platecheck.output.tables import to_csv
from platecheck.output.verification import Verification

_MOST_PICTURES = 60


def write_run(
    folder: Folder, record: Record, verification: Verification, command: str, draw: Draw | None
) -> None:
    """Write all files of a run and publish them. `draw` makes the reports from these files."""
    names = ["runs", "checks", *(name for name in VALUE_ROWS if len(getattr(verification, name)))]
    common_tables = {f"{name}.csv": getattr(verification, name) for name in names}
    own_tables = {file: table for file, (_, table) in record.tables.items()}
    for file, table in (common_tables | own_tables).items():
        folder.stage(file).write_bytes(to_csv(table))
    pictures = _write_pictures(folder, record)
    headline = headline_of(verification.checks, verification.status, record.all_caveats)
    manifest = {
        "command": command,
        "created": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        "status": verification.status,
        "headline": headline._asdict(),
        "rows": {file: len(table) for file, table in common_tables.items()},
        "python": platform.python_version(),
        "inputs": record.inputs,
        "versions": record.versions,
        "backends": record.backends,
        "mesh_sources": record.mesh_sources,
        "answers": [answer._asdict() for answer in record.answers],
        "value_tables": [
            {"heading": heading, "tables": [table._asdict() for table in tables]}
            for heading, tables in record.values
        ],
        "caveats": record.caveat_notes,
        "notes": verification.notes,
        "seconds": record.seconds,
        "tables": [
            {"file": file, "title": title, "rows": len(table)}
            for file, (title, table) in record.tables.items()
        ],
        "charts": [asdict(chart) for chart in record.charts],
        "pictures": pictures,
    }
    folder.publish(manifest, draw)


def _write_pictures(folder: Folder, record: Record) -> list[dict[str, str]]:
    """Write the arrays of the highest-ranking pictures, and return their manifest entries."""
    ranked = sorted(record.findings.pictures.values(), key=lambda p: (-p.rank, p.slot))
    entries = []
    for number, picture in enumerate(ranked[:_MOST_PICTURES], 1):
        file = f"pictures/{number}.npz"
        picture.save(folder.stage(file))
        entries.append(
            {"file": file, "title": picture.title, "label": picture.label, "kind": picture.kind}
        )
    return entries


def write_log(folder: Folder | None, backend: str, text: str) -> Path:
    """Keep what a process has printed, and return where the user will find it.

    A run without an output folder keeps the log in a temporary one.
    """
    stem = "".join(letter if letter.isalnum() else "-" for letter in backend)
    if folder is None:
        path = Path(tempfile.mkdtemp(prefix="platecheck-log-"), f"{stem}-1.log")
        path.write_text(text, encoding="utf-8")
        return path
    names = (f"logs/{stem}-{number}.log" for number in itertools.count(1))
    name = next(name for name in names if not folder.stage(name).exists())
    folder.stage(name).write_text(text, encoding="utf-8")
    return folder.path / name
