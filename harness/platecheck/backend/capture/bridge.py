"""`platecheck.examine` in a Python that has a library and NumPy, but not what the harness needs.

The plate is taken here, and examined by the harness's own Python, in a process of its own.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Mapping
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from platecheck.backend import wire
from platecheck.backend.adapter import Capture, python_worker
from platecheck.backend.capture.compressed_rows import compressed
from platecheck.backend.capture.own_forms import captured_entries
from platecheck.errors import InputError

_ARRAYS = ("nodes", "vertices", "cells", "load", "solution", "fixed", "fixed_values")


def describe(captures: Iterable[Capture]) -> str:
    """What another Python must know of the harness."""
    modules = {capture.library: capture.module for capture in captures}
    harness = {
        "prefix": sys.prefix,
        "command": [sys.executable, "-P", "-m", __name__],
        "path": os.pathsep.join(_own_path()),
        "modules": modules,
        "packages": list(
            dict.fromkeys(python_worker(name)[-1] for name in (__name__, *modules.values()))
        ),
    }
    return json.dumps(harness)


def _own_path() -> list[str]:
    """What PYTHONPATH contributes to finding the harness. The rest of it is for the user's library."""
    given = [
        Path(folder).absolute()
        for folder in os.environ.get("PYTHONPATH", "").split(os.pathsep)
        if folder
    ]
    return [str(folder) for folder in given if any(folder.glob("platecheck*/__init__.py"))]


def connect(description: str) -> None:
    """In any Python but the harness's, let `platecheck.examine` go through it."""
    if (harness := json.loads(description))["prefix"] != sys.prefix:
        vars(sys.modules["platecheck"])["examine"] = partial(_examine, harness)


class RemoteExamination:
    """An examination's attributes as plain values: a table is a list of rows, each a dict."""

    def __init__(self, answer: Mapping[str, Any]) -> None:
        vars(self).update(answer["attributes"], _answer=answer)

    def __repr__(self) -> str:
        return str(vars(self)["_answer"]["text"])

    def assert_sound(self, allow_inconclusive: bool = False) -> None:
        __tracebackhide__ = True  # pytest then shows the caller's line
        if complaint := vars(self)["_answer"]["complaints"][bool(allow_inconclusive)]:
            raise AssertionError(complaint)


def _examine(harness: Mapping[str, Any], *form: Any, **options: Any) -> RemoteExamination:
    with tempfile.TemporaryDirectory(prefix="platecheck-") as folder:
        source = Path(folder, "plate")
        if form and isinstance(form[0], str | os.PathLike):
            source = Path(form[0])
        elif form:
            library, entries = captured_entries(
                harness["modules"], form, options.pop("solution", None)
            )
            wire.write(source := Path(folder, library), entries)
        else:
            wire.write(
                source, _entries({name: options.pop(name, None) for name in ("matrix", *_ARRAYS)})
            )
        request = json.dumps({"source": source, "options": options}, default=_plain)
        environment = os.environ | {"PYTHONPATH": harness["path"]}
        done = subprocess.run(
            harness["command"], input=request, env=environment, capture_output=True, text=True
        )
    if done.returncode:
        raise RuntimeError(f"platecheck's own Python failed: {done.stderr[-2000:]}")
    answer = json.loads(done.stdout.splitlines()[-1])
    if "error" in answer:
        raise InputError(answer["error"].removeprefix(f"{source}: "))
    return RemoteExamination(answer)


def _entries(arrays: Mapping[str, Any]) -> wire.Entries:
    if absent := [name for name in ("matrix", *_ARRAYS[:3]) if arrays[name] is None]:
        raise InputError(
            f"give a form, or a matrix with its nodes, vertices and cells. Missing: {', '.join(absent)}"
        )
    entries = {name: np.asarray(arrays[name]) for name in _ARRAYS if arrays[name] is not None}
    if "fixed" in entries and entries["fixed"].dtype == bool:
        entries["fixed"] = np.flatnonzero(entries["fixed"])
    return entries | compressed(arrays["matrix"])._asdict()


def _plain(value: Any) -> Any:
    """For JSON: tables, arrays, paths and formulas."""
    if hasattr(value, "to_json"):
        return json.loads(
            value.to_json(orient="records" if value.ndim == 2 else "index", double_precision=15)
        )
    return value.tolist() if hasattr(value, "tolist") else str(value)


def _answer(request: Mapping[str, Any]) -> dict[str, Any]:
    """The harness's side."""
    try:
        examination = import_module("platecheck").examine(request["source"], **request["options"])
    except (InputError, TypeError) as error:
        return {"error": str(error)}
    complaints = [
        _complaint(examination, allow_inconclusive) for allow_inconclusive in (False, True)
    ]
    public = {
        name: getattr(examination, name) for name in dir(examination) if not name.startswith("_")
    }
    attributes = {name: value for name, value in public.items() if not callable(value)}
    return {"text": str(examination), "complaints": complaints, "attributes": attributes}


def _complaint(examination: Any, allow_inconclusive: bool) -> str:
    try:
        examination.assert_sound(allow_inconclusive=allow_inconclusive)
    except AssertionError as error:
        return str(error)
    return ""


if __name__ == "__main__":
    print(json.dumps(_answer(json.load(sys.stdin)), default=_plain))
