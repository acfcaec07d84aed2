"""Running a user's script in its library's environment, to take its plate."""

import tempfile
from contextlib import closing
from pathlib import Path

from platecheck import plugins
from platecheck.backend import Capture, python_worker, wire
from platecheck.backend.capture import bridge
from platecheck.budget import Budget
from platecheck.errors import InputError, MissingLibrary
from platecheck.examine.inputs.script_text import ScriptText
from platecheck.examine.script_folder import copy_surroundings
from platecheck.execution.workers import WorkerError, Workers
from platecheck.plugins import Found

_PREFERRED_SIZE = 20_000  # dofs. A finer mesh shows no more, and takes longer
_WITHOUT_CAPTURE = {
    "dune": "DUNE",
    "dolfin": "legacy DOLFIN",
    "fenics": "legacy DOLFIN",
    "skfem": "scikit-fem",
}
_WAY_OUT = (
    "Hand over its arrays, by platecheck.examine(matrix=…, nodes=…, vertices=…, cells=…), "
    "or save them and use --matrix and --nodes"
)


def captures() -> dict[str, Capture]:
    """By the name of their backend. A broken plug-in has none."""
    found = {}
    for name in plugins.names():
        try:
            found[name] = plugins.adapter(name).capture
        except Exception:
            continue
    return {name: capture for name, capture in found.items() if capture}


def harness_description() -> str:
    return bridge.describe(captures().values())


def backend_for(text: ScriptText) -> Found:
    """That of the first library that the script imports and that is installed."""
    names = {capture.library: name for name, capture in captures().items()}
    absent = []
    for library in filter(names.__contains__, text.imports):
        if isinstance(state := plugins.probe(names[library]), Found):
            return state
        absent.append(state)
    if absent:
        raise MissingLibrary(f"it needs {absent[0].name}, which is {absent[0].reason}")
    if others := [
        _WITHOUT_CAPTURE[library] for library in text.imports if library in _WITHOUT_CAPTURE
    ]:
        raise InputError(f"a plate cannot be taken from a script for {others[0]}. {_WAY_OUT}")
    raise InputError(f"it imports none of {', '.join(names)}. {_WAY_OUT}")


def run_script(
    script: Path, text: ScriptText, arguments: str, found: Found, budget: Budget
) -> wire.Entries:
    """The entries of a `Captured`."""
    capture, python = found.backend.capture, found.installation.python
    if capture is None or python is None:
        raise InputError(f"the backend {found.name} does not say which Python has its library")
    command = [
        *python_worker("platecheck.backend.capture.script_worker", python),
        python_worker(capture.module)[-1],
    ]
    with tempfile.TemporaryDirectory(prefix="platecheck-", ignore_cleanup_errors=True) as scratch:
        root = Path(scratch).resolve() / "copy"
        copy = copy_surroundings(script, text, root)
        request = {
            "script": str(copy.script),
            "arguments": arguments,
            "working_folder": str(copy.working_folder),
            "root": str(root),
            "module": capture.module,
            "preferred_size": min(_PREFERRED_SIZE, budget.ndof),
            "harness": harness_description(),
        }
        try:
            with (
                closing(Workers(Path(scratch))) as workers,
                workers.lend(command, found.installation.environment) as one,
            ):
                one.ask(request, budget.timeout)
                reply, log = wire.read(one.reply), one.take_log()
        except WorkerError as error:
            advice = ". --timeout SECONDS gives it longer" if "timed out" in str(error) else ""
            reply, log = {"error": f"it {error}{advice}", "shows_log": 1}, error.log
    if "error" not in reply:
        return reply
    message = reply["error"]
    if "shows_log" in reply and (last_words := " ".join(log.split()[-60:])[-400:]):
        message += f". Its last output: {last_words}"
    if "usage:" in log and not arguments:
        message += ". --args 'WORDS' gives it a command line"
    if message.startswith("ModuleNotFoundError"):
        message += (
            f". It ran in {python}; PLATECHECK_{found.name.upper()}_PYTHON names another Python"
        )
    if copy.left_out and "is_refusal" not in reply:
        message += f". It ran in a copy of its folder, which for its size lacks {copy.left_out} and perhaps more"
    raise InputError(message.replace(str(root), ""))
