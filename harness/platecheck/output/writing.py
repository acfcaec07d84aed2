"""From the record of a run to the files of its folder."""

import datetime
import itertools
import platform
import tempfile
from dataclasses import asdict
from pathlib import Path

from platecheck.output.findings import Record
from platecheck.output.folder import Draw, Folder
from platecheck.output.rows import VALUE_ROWS
from platecheck.output.tables import to_csv
from platecheck.output.verification import Verification

_MOST_PICTURES = 60


def write_run(
    folder: Folder, record: Record, verification: Verification, command: str, draw: Draw | None
) -> None:
    names = ["runs", "checks", *(name for name in VALUE_ROWS if len(getattr(verification, name)))]
    usual = {f"{name}.csv": getattr(verification, name) for name in names}
    for name, table in (
        usual | {name: table for name, (_, table) in record.tables.items()}
    ).items():
        folder.stage(name).write_bytes(to_csv(table))
    ranked = sorted(record.findings.pictures.values(), key=lambda p: (-p.rank, p.slot))
    pictures = []
    for index, picture in enumerate(ranked[:_MOST_PICTURES], 1):
        picture.save(folder.stage(file := f"pictures/{index}.npz"))
        pictures.append(
            {"file": file, "title": picture.title, "label": picture.label, "kind": picture.kind}
        )
    manifest = {
        "command": command,
        "created": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        "status": verification.status,
        "rows": {name: len(table) for name, table in usual.items()},
        "python": platform.python_version(),
        "inputs": record.inputs,
        "versions": record.versions,
        "backends": record.backends,
        "mesh_sources": record.mesh_sources,
        "answers": [answer._asdict() for answer in record.answers],
        "values": [answer._asdict() for answer in record.values],
        "notes": verification.notes,
        "seconds": record.seconds,
        "tables": [
            {"file": name, "title": title, "rows": len(table)}
            for name, (title, table) in record.tables.items()
        ],
        "charts": [asdict(chart) for chart in record.charts],
        "pictures": pictures,
    }
    folder.publish(manifest, draw)


def write_log(folder: Folder | None, backend: str, text: str) -> Path:
    """Keep what a process has printed, and return where the user will find it."""
    stem = "".join(letter if letter.isalnum() else "-" for letter in backend)
    if folder is None:
        (path := Path(tempfile.mkdtemp(prefix="platecheck-log-"), f"{stem}-1.log")).write_text(
            text, encoding="utf-8"
        )
        return path
    names = (f"logs/{stem}-{number}.log" for number in itertools.count(1))
    name = next(name for name in names if not folder.stage(name).exists())
    folder.stage(name).write_text(text, encoding="utf-8")
    return folder.path / name
