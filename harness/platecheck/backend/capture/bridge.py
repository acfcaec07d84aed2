"""`platecheck.examine` in a Python that has a library and NumPy, but not what the harness needs.

The harness writes a description of itself with `describe`. The other Python passes that to
`connect`, which replaces `platecheck.examine` there. The replacement takes the plate, writes it to
a file, and runs this module as a program in the harness's own Python. The request and the answer
are JSON, on that program's standard input and output.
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
from platecheck.backend.capture.own_forms import captured_form
from platecheck.backend.program import Program
from platecheck.errors import InputError

_REQUIRED_ARRAYS = ("matrix", "nodes", "vertices", "cells")
ARRAYS = (*_REQUIRED_ARRAYS, "load", "solution", "fixed", "fixed_values")
"""The arguments of `platecheck.examine` that hold a code's arrays. The others are options."""


def describe(captures: Iterable[Capture]) -> str:
    """Return what another Python must know of the harness, as JSON."""
    modules = {capture.library: capture.module for capture in captures}
    # The last word of a worker's command is the folder of its module's package.
    package_folders = [python_worker(name)[-1] for name in (__name__, *modules.values())]
    harness = {
        "prefix": sys.prefix,
        "command": [sys.executable, "-P", "-m", __name__],
        "path": os.pathsep.join(_harness_python_path()),
        "modules": modules,
        "packages": list(dict.fromkeys(package_folders)),
    }
    return json.dumps(harness)


def _harness_python_path() -> list[str]:
    """Return the folders of PYTHONPATH that hold platecheck. The others are for the library."""
    entries = os.environ.get("PYTHONPATH", "").split(os.pathsep)
    folders = [Path(entry).absolute() for entry in entries if entry]
    return [str(folder) for folder in folders if any(folder.glob("platecheck*/__init__.py"))]


def connect(description: str) -> None:
    """Send `platecheck.examine` through the harness's Python, unless this is that Python.

    The files that `platecheck path python` has written into users' caches call this by name.
    """
    harness = json.loads(description)
    if harness["prefix"] != sys.prefix:
        vars(sys.modules["platecheck"])["examine"] = partial(_examine, harness)


class RemoteExamination:
    """An `Examination` whose attributes are plain values: a table is a list of dicts."""

    def __init__(self, answer: Mapping[str, Any]) -> None:
        vars(self).update(answer["attributes"])
        self._answer = answer

    def __repr__(self) -> str:
        return str(self._answer["text"])

    def assert_sound(self, allow_inconclusive: bool = False) -> None:
        """Raise the `AssertionError` that `Examination.assert_sound` raises, if any."""
        __tracebackhide__ = True  # pytest then shows the caller's line
        strict_message, lenient_message = self._answer["complaints"]
        message = lenient_message if allow_inconclusive else strict_message
        if message:
            raise AssertionError(message)


def _examine(harness: Mapping[str, Any], *form: Any, **options: Any) -> RemoteExamination:
    """Do what `platecheck.examine` does, by way of the harness's Python."""
    with tempfile.TemporaryDirectory(prefix="platecheck-") as folder:
        if not form:
            source = Path(folder, "plate")
            arrays = {name: options.pop(name, None) for name in ARRAYS}
            wire.write(source, _entries_of(arrays))
        elif isinstance(form[0], str | os.PathLike):
            source = Path(form[0])
        else:
            solution = options.pop("solution", None)
            exact = _exact_program(harness, options.get("exact"))
            library, entries = captured_form(harness["modules"], form, solution, exact)
            source = Path(folder, library)
            wire.write(source, entries)
        answer = _ask(harness, {"source": source, "options": options})
    if "error" in answer:
        raise InputError(answer["error"].removeprefix(f"{source}: "))
    return RemoteExamination(answer)


def _exact_program(harness: Mapping[str, Any], formula: str | None) -> Program | None:
    """Have the harness parse the exact solution. It reports a bad one when it examines the form."""
    if formula is None:
        return None
    answer = _ask(harness, {"formula": formula})
    return Program.from_json(answer["program"]) if "program" in answer else None


def _ask(harness: Mapping[str, Any], request: Mapping[str, Any]) -> dict[str, Any]:
    """Have the harness's Python run `_answer`, and return its result."""
    process = subprocess.run(
        harness["command"],
        input=json.dumps(request, default=_for_json),
        env=os.environ | {"PYTHONPATH": harness["path"]},
        capture_output=True,
        text=True,
    )
    if process.returncode:
        raise RuntimeError(f"platecheck's own Python failed: {process.stderr[-2000:]}")
    return json.loads(process.stdout.splitlines()[-1])


def _entries_of(arrays: Mapping[str, Any]) -> wire.Entries:
    """Convert the caller's arrays to the entries of a file that `examine` reads."""
    missing = [name for name in _REQUIRED_ARRAYS if arrays[name] is None]
    if missing:
        raise InputError(
            "give a form, or a matrix with its nodes, vertices and cells. "
            f"Missing: {', '.join(missing)}"
        )
    entries = {
        name: np.asarray(array)
        for name, array in arrays.items()
        if name != "matrix" and array is not None
    }
    if "fixed" in entries and entries["fixed"].dtype == bool:
        entries["fixed"] = np.flatnonzero(entries["fixed"])
    return entries | compressed(arrays["matrix"])._asdict()


def _for_json(value: Any) -> Any:
    """Convert a table or an array to lists and dicts, and anything else to its text."""
    if hasattr(value, "to_json"):
        orient = "records" if value.ndim == 2 else "index"
        return json.loads(value.to_json(orient=orient, double_precision=15))
    return value.tolist() if hasattr(value, "tolist") else str(value)


def _answer(request: Mapping[str, Any]) -> dict[str, Any]:
    """Examine the requested file, or parse a formula. This runs in the harness's Python."""
    try:
        if "formula" in request:
            parse = import_module("platecheck.model.problem").solution_formula
            return {"program": parse(str(request["formula"])).to_json()}
        examination = import_module("platecheck").examine(request["source"], **request["options"])
    except (InputError, TypeError) as error:
        return {"error": str(error)}
    complaints = [
        _assertion_message(examination, allow_inconclusive=False),
        _assertion_message(examination, allow_inconclusive=True),
    ]
    public = {
        name: getattr(examination, name) for name in dir(examination) if not name.startswith("_")
    }
    attributes = {name: value for name, value in public.items() if not callable(value)}
    return {"text": str(examination), "complaints": complaints, "attributes": attributes}


def _assertion_message(examination: Any, allow_inconclusive: bool) -> str:
    """Return the message with which `assert_sound` fails, or "" if it does not."""
    try:
        examination.assert_sound(allow_inconclusive=allow_inconclusive)
    except AssertionError as error:
        return str(error)
    return ""


if __name__ == "__main__":
    print(json.dumps(_answer(json.load(sys.stdin)), default=_for_json))
