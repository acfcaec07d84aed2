"""Running a user's script in its library's Python, to capture the plate that it solves."""

import tempfile
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from platecheck import plugins
from platecheck.backend import Capture, python_worker, wire
from platecheck.backend.capture import bridge
from platecheck.budget import Budget
from platecheck.errors import InputError, MissingLibrary
from platecheck.examine.inputs.script_folder import Copy, copy_surroundings
from platecheck.examine.inputs.script_text import ScriptText
from platecheck.execution.workers import WorkerError, Workers
from platecheck.plugins import Found

_PREFERRED_DOFS = 20_000
"""Of a script's plates, the largest up to this size is taken. A finer mesh shows no more."""
_LAST_WORDS = 60
_LAST_CHARACTERS = 400
"""A message quotes at most this much from the end of the script's output."""
_LIBRARIES_WITHOUT_CAPTURE = {
    "dune": "DUNE",
    "dolfin": "legacy DOLFIN",
    "fenics": "legacy DOLFIN",
    "skfem": "scikit-fem",
}
_USE_ARRAYS = (
    "Hand over its arrays, by platecheck.examine(matrix=…, nodes=…, vertices=…, cells=…), "
    "or save them and use --matrix and --nodes"
)


class _Outcome(NamedTuple):
    reply: wire.Entries
    log: str
    """What the script printed."""


def captures() -> dict[str, Capture]:
    """Return each backend's way of capturing a plate, by its name. A broken plug-in has none."""
    by_backend = {}
    for name in plugins.names():
        try:
            capture = plugins.adapter(name).capture
        except Exception:
            continue
        if capture:
            by_backend[name] = capture
    return by_backend


def harness_description() -> str:
    """Return what another Python needs to know in order to call this harness."""
    return bridge.describe(captures().values())


def backend_for(text: ScriptText) -> Found:
    """Find the backend of the first library that the script imports and that is installed."""
    backends = {capture.library: name for name, capture in captures().items()}
    missing = []
    for library in text.imports:
        if library in backends:
            state = plugins.probe(backends[library])
            if isinstance(state, Found):
                return state
            missing.append(state)
    if missing:
        raise MissingLibrary(f"it needs {missing[0].name}, which is {missing[0].reason}")
    for library in text.imports:
        if library in _LIBRARIES_WITHOUT_CAPTURE:
            title = _LIBRARIES_WITHOUT_CAPTURE[library]
            raise InputError(f"a plate cannot be taken from a script for {title}. {_USE_ARRAYS}")
    if text.syntax_error:
        raise InputError(text.syntax_error)
    raise InputError(f"it imports none of {', '.join(backends)}. {_USE_ARRAYS}")


def run_script(
    script: Path, text: ScriptText, arguments: str, found: Found, budget: Budget
) -> wire.Entries:
    """Run the script in a temporary copy of its folder, and return the entries of a `Captured`.

    `arguments` is the script's command line, and `found` the backend of its library.
    """
    capture = found.backend.capture
    python = found.installation.python
    if capture is None or python is None:
        raise InputError(f"the backend {found.name} does not say which Python has its library")
    command = [
        *python_worker("platecheck.backend.capture.script_worker", python),
        python_worker(capture.module)[-1],
    ]
    with tempfile.TemporaryDirectory(prefix="platecheck-", ignore_cleanup_errors=True) as scratch:
        root = Path(scratch).resolve() / "copy"
        copy = copy_surroundings(script, text, root)
        request: wire.Entries = {
            "script": str(copy.script),
            "arguments": arguments,
            "working_folder": str(copy.working_folder),
            "root": str(root),
            "module": capture.module,
            "preferred_size": min(_PREFERRED_DOFS, budget.ndof),
            "harness": harness_description(),
        }
        outcome = _ask_worker(command, request, found, budget, Path(scratch))
    if "error" in outcome.reply:
        raise InputError(_failure_message(outcome, arguments, found, copy).replace(str(root), ""))
    return outcome.reply


def _ask_worker(
    command: list[str], request: wire.Entries, found: Found, budget: Budget, scratch: Path
) -> _Outcome:
    """Have a new worker answer one request. A crash or a timeout becomes a reply with an error."""
    try:
        with (
            closing(Workers(scratch)) as workers,
            workers.lend(command, found.installation.environment) as worker,
        ):
            worker.ask(request, budget.timeout)
            return _Outcome(wire.read(worker.reply), worker.take_log())
    except WorkerError as error:
        advice = ". --timeout SECONDS gives it longer" if "timed out" in str(error) else ""
        return _Outcome({"error": f"it {error}{advice}", "shows_log": 1}, error.log)


def _failure_message(outcome: _Outcome, arguments: str, found: Found, copy: Copy) -> str:
    """Say how the script failed, with advice for the causes that can be recognised."""
    error = outcome.reply["error"]
    sentences = [error]
    last_output = " ".join(outcome.log.split()[-_LAST_WORDS:])[-_LAST_CHARACTERS:]
    if "shows_log" in outcome.reply and last_output:
        sentences.append(f"Its last output: {last_output}")
    if "usage:" in outcome.log and not arguments:
        sentences.append("--args 'WORDS' gives it a command line")
    if error.startswith(("ModuleNotFoundError", "SyntaxError")):
        variable = f"PLATECHECK_{found.name.upper()}_PYTHON"
        sentences.append(f"It ran in {found.installation.python}; {variable} names another Python")
    if copy.left_out and "is_refusal" not in outcome.reply:
        sentences.append(
            "It ran in a copy of its folder, "
            f"which for its size lacks {copy.left_out} and perhaps more"
        )
    return ". ".join(sentences)
