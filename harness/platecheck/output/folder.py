"""An output folder holds one whole run, and platecheck touches only what it wrote there.

The manifest lists a run's files. New files wait in `.platecheck/` until all are written, and are
then moved into place. For that moment the manifest says that the folder is incomplete.
"""

import contextlib
import itertools
import json
import os
import shutil
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from platecheck.errors import InputError

FORMAT = 1
MANIFEST = "manifest.json"
Draw = Callable[[Path], Mapping[str, bytes]]
"""From a folder with a run to the reports on it, by file name."""

_USUAL = (MANIFEST, "runs.csv", "checks.csv", "index.html", "junit.xml", "badges/overall.svg")


def read_manifest(folder: Path, must_be_complete: bool = True) -> dict[str, Any]:
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
    except FileNotFoundError:
        raise InputError(
            f"{folder} is not an output folder of platecheck: it has no {MANIFEST}"
        ) from None
    except (OSError, ValueError) as error:
        raise InputError(f"{folder / MANIFEST} cannot be read: {error}") from None
    if not isinstance(manifest, dict) or manifest.get("generator") != "platecheck":
        raise InputError(f"{folder / MANIFEST} was not written by platecheck")
    if manifest.get("format") != FORMAT:
        raise InputError(
            f"{folder} has format {manifest.get('format')}: upgrade platecheck to open it"
        )
    if must_be_complete and not manifest.get("complete"):
        raise InputError(f"{folder} is incomplete: writing it was cut short. Repeat the run")
    kinds = {"files": list} | (
        dict.fromkeys(("versions", "inputs"), dict) if must_be_complete else {}
    )
    if damaged := [key for key, kind in kinds.items() if not isinstance(manifest.get(key), kind)]:
        raise InputError(f"{folder / MANIFEST} is damaged: it lacks `{damaged[0]}`")
    return manifest


class Folder:
    """Exclusive use of an output folder, until it is closed. Only to `resume` are finished jobs kept."""

    def __init__(self, path: Path, resume: bool = False) -> None:
        self.path, self.private = path, path / ".platecheck"
        self._stage, self.finished = self.private / "stage", self.private / "finished"
        try:
            self._owned = self._earlier_files()
            self._refuse_foreign(_USUAL)
            self.private.mkdir(parents=True, exist_ok=True)
            self._lock = os.open(self.private / "lock", os.O_RDWR | os.O_CREAT, 0o644)
        except OSError as error:
            raise InputError(f"--out: cannot write to {path}: {error.strerror}") from None
        with contextlib.suppress(ImportError):
            import fcntl

            try:
                fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                os.close(self._lock)
                raise InputError(f"--out: another run is writing to {path}") from None
            except OSError:  # a file system without locks
                pass
        shutil.rmtree(self._stage, ignore_errors=True)
        if not resume:
            shutil.rmtree(self.finished, ignore_errors=True)

    def stage(self, name: str) -> Path:
        """Where to write the file that will be `name`."""
        (self._stage / name).parent.mkdir(parents=True, exist_ok=True)
        return self._stage / name

    def unused(self, stem: str, suffix: str) -> Path:
        """Like `stage`, with a number added if the name is taken."""
        numbered = (self.stage(f"{stem}-{number}{suffix}") for number in itertools.count(2))
        return next(
            p for p in itertools.chain([self.stage(stem + suffix)], numbered) if not p.exists()
        )

    def publish(self, manifest: Mapping[str, Any], draw: Draw | None) -> None:
        """Replace the earlier run by the staged files and the reports on them."""
        manifest = {"generator": "platecheck", "format": FORMAT, **manifest, "complete": True}
        self.stage(MANIFEST).write_text(json.dumps(manifest | {"files": []}))
        start = time.perf_counter()
        reports = self._stage_reports(draw, self._stage) if draw else []
        manifest["seconds"] = {**manifest["seconds"], "reports": time.perf_counter() - start}
        self._swap(manifest | {"reports": reports}, kept=set())

    def redraw(self, draw: Draw) -> None:
        """Replace the reports alone."""
        manifest = read_manifest(self.path)
        kept = self._owned - {MANIFEST, *manifest.get("reports", [])}
        self._swap(manifest | {"reports": self._stage_reports(draw, self.path)}, kept)

    def close(self) -> None:
        shutil.rmtree(self._stage, ignore_errors=True)
        os.close(self._lock)

    def _stage_reports(self, draw: Draw, source: Path) -> list[str]:
        reports = draw(source)
        for name, content in reports.items():
            self.stage(name).write_bytes(content)
        return sorted(reports)

    def _swap(self, manifest: Mapping[str, Any], kept: set[str]) -> None:
        staged = {
            p.relative_to(self._stage).as_posix() for p in self._stage.rglob("*") if p.is_file()
        }
        staged.discard(MANIFEST)
        self._refuse_foreign(sorted(staged))
        # Whatever needs room on the disk comes before the first change.
        final, meanwhile = self.stage(MANIFEST), self.stage("meanwhile.json")
        final.write_text(json.dumps({**manifest, "files": sorted(staged | kept)}, indent=1) + "\n")
        meanwhile.write_text(
            json.dumps({**manifest, "complete": False, "files": sorted(staged | self._owned)})
        )
        for name in staged:
            (self.path / name).parent.mkdir(parents=True, exist_ok=True)

        meanwhile.replace(self.path / MANIFEST)
        for name in staged:
            (self._stage / name).replace(self.path / name)
        for name in self._owned - kept - staged - {MANIFEST}:
            (self.path / name).unlink(missing_ok=True)
            with contextlib.suppress(OSError):
                (self.path / name).parent.rmdir()
        final.replace(self.path / MANIFEST)

    def _earlier_files(self) -> set[str]:
        """The files that the manifest lists, as far as they really lie in the folder."""
        if not (self.path / MANIFEST).exists():
            return set()
        try:
            listed = read_manifest(self.path, must_be_complete=False)["files"]
        except InputError as error:
            raise InputError(f"{error}. Choose another folder with --out") from None
        root = self.path.resolve()
        inside = (n for n in map(str, listed) if (root / n).parent.resolve().is_relative_to(root))
        return {MANIFEST, *(name for name in inside if not (root / name).is_dir())}

    def _refuse_foreign(self, names: tuple[str, ...] | list[str]) -> None:
        for name in names:
            if name not in self._owned and os.path.lexists(self.path / name):
                raise InputError(
                    f"{self.path / name} was not written by platecheck, and would be overwritten. "
                    "Move it, or choose another folder with --out"
                )
