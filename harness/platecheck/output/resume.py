"""Finished jobs, kept for `--resume` under a key that anything stale misses."""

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
    """A hash of the job, platecheck's code, and each backend's code and library versions."""
    digest = hashlib.sha256()
    for name, value in setup.job.to_entries().items():
        digest.update(repr((name, np.shape(value))).encode() + np.asarray(value).tobytes())
    problem = setup.problem
    labels = setup.case, setup.level, setup.rule.name, setup.a, setup.origin, problem.alpha
    wishes = problem.probes, problem.modes, problem.material, setup.pins
    digest.update(
        repr(
            (labels, wishes, settings, code_digest("platecheck"), own_versions(), search_paths())
        ).encode()
    )
    for found in backends:
        programs = [Path(word) for word in found.installation.command if Path(word).is_file()]
        builds = [(path.stat().st_size, path.stat().st_mtime_ns) for path in programs]
        digest.update(
            repr((found.name, found.installation, backend_digest(found.backend), builds)).encode()
        )
    return digest.hexdigest()[:32]


class Store:
    """A job's entry names the lists of code that its workers had loaded. Many jobs share one list."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._is_current = folder, cache(self._check)

    def save(self, key: str, findings: Findings, code: Iterable[str]) -> None:
        self._folder.mkdir(exist_ok=True)
        lists = {
            f"code-{hashlib.sha256(stamps.encode()).hexdigest()[:32]}": stamps for stamps in code
        }
        for name, stamps in lists.items():
            if not (self._folder / name).exists():
                wire.write(self._folder / name, {"stamps": stamps})
        entries: wire.Entries = {"code": " ".join(lists)}
        labels = []
        for index, picture in enumerate(findings.pictures.values()):
            labels.append({name: v for name, v in vars(picture).items() if name not in _ARRAYS})
            entries |= {f"{index}.{name}": getattr(picture, name) for name in _ARRAYS}
        rows = json.dumps(
            [{name: getattr(findings, name) for name in _ROWS}, labels], default=lambda n: n.item()
        )
        wire.write(self._folder / key, entries | {"rows": rows})

    def load(self, key: str) -> Findings | None:
        try:
            entries = wire.read(self._folder / key)
            if not all(map(self._is_current, entries["code"].split())):
                return None
            tables, labels = json.loads(entries["rows"])
            findings = Findings()
            for name, row in _ROWS.items():
                getattr(findings, name).extend(row(*cells) for cells in tables[name])
            for index, label in enumerate(labels):
                findings.offer(Picture(**label, **{n: entries[f"{index}.{n}"] for n in _ARRAYS}))
        except (OSError, KeyError, TypeError, ValueError):
            return None
        return findings

    def _check(self, name: str) -> bool:
        return is_current(wire.read(self._folder / name)["stamps"])
