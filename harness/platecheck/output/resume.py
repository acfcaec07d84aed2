"""Keeping finished jobs for `--resume`, under keys that change with all that they depend on."""

import hashlib
import json
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from pathlib import Path

import numpy as np

from platecheck.backend import wire
from platecheck.execution.loaded_code import is_current, search_paths
from platecheck.execution.provenance import backend_digest, code_digest, own_versions
from platecheck.output.findings import Findings
from platecheck.output.pictures import Picture
from platecheck.output.rows import VALUE_ROWS, Check, Run
from platecheck.planning.setups import Setup
from platecheck.plugins import Found

_ARRAYS = ("points", "elements", "values")
_ROWS: dict[str, Callable[..., object]] = {"runs": Run, "checks": Check, **VALUE_ROWS}


def fingerprint(setup: Setup, backends: Sequence[Found], settings: object) -> str:
    """Hash all that a job's findings depend on.

    That is the job, the command's `settings`, platecheck's code, and each backend's code and
    library versions.
    """
    digest = hashlib.sha256()

    def add(*parts: object) -> None:
        digest.update(repr(parts).encode())

    for name, value in setup.job.to_entries().items():
        add(name, np.shape(value))
        digest.update(np.asarray(value).tobytes())
    problem = setup.problem
    add(setup.case, setup.level, setup.rule.name, setup.a, setup.origin, setup.pins)
    add(problem.alpha, problem.probes, problem.modes, problem.material)
    add(settings, code_digest("platecheck"), own_versions(), search_paths())
    for found in backends:
        programs = [Path(word) for word in found.installation.command if Path(word).is_file()]
        builds = [(path.stat().st_size, path.stat().st_mtime_ns) for path in programs]
        add(found.name, found.installation, backend_digest(found.backend), builds)
    return digest.hexdigest()[:32]


class Store:
    """A folder with the findings of finished jobs, each in a file that is named by its key.

    A job's file also names the lists of the code that its workers had loaded. Many jobs share one
    list, so each list has a file of its own.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._is_current = cache(self._check_code)

    def save(self, key: str, findings: Findings, code: Iterable[str]) -> None:
        """Store a job's findings, with the `Measurements.code` of each of its backends."""
        self._folder.mkdir(exist_ok=True)
        entries: wire.Entries = {"code": " ".join(map(self._save_code, set(code)))}
        labels = []
        for index, picture in enumerate(findings.pictures.values()):
            labels.append({name: v for name, v in vars(picture).items() if name not in _ARRAYS})
            entries |= {f"{index}.{name}": getattr(picture, name) for name in _ARRAYS}
        tables = {name: getattr(findings, name) for name in _ROWS}
        entries["rows"] = json.dumps([tables, labels], default=lambda number: number.item())
        wire.write(self._folder / key, entries)

    def load(self, key: str) -> Findings | None:
        """Return a job's findings, or None if they are absent, damaged or from other code."""
        try:
            entries = wire.read(self._folder / key)
            if not all(map(self._is_current, entries["code"].split())):
                return None
            tables, labels = json.loads(entries["rows"])
            findings = Findings()
            for name, row_type in _ROWS.items():
                getattr(findings, name).extend(row_type(*cells) for cells in tables[name])
            for index, label in enumerate(labels):
                arrays = {name: entries[f"{index}.{name}"] for name in _ARRAYS}
                findings.offer(Picture(**label, **arrays))
        except (OSError, KeyError, TypeError, ValueError):
            return None
        return findings

    def _save_code(self, stamps: str) -> str:
        """Store a list of loaded code unless it is there already, and return its file's name."""
        name = f"code-{hashlib.sha256(stamps.encode()).hexdigest()[:32]}"
        if not (self._folder / name).exists():
            wire.write(self._folder / name, {"stamps": stamps})
        return name

    def _check_code(self, name: str) -> bool:
        return is_current(wire.read(self._folder / name)["stamps"])
