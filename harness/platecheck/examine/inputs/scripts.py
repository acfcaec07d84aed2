"""Running a user's script in its library's Python, to capture the forms that it solves."""

import tempfile
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from platecheck import plugins
from platecheck.backend import Capture, Program, python_worker, wire
from platecheck.backend.capture import bridge
from platecheck.backend.capture.ledger import MOST_FORMS
from platecheck.backend.capture.script_worker import SO_FAR
from platecheck.budget import Budget
from platecheck.errors import InputError, MissingLibrary
from platecheck.examine.inputs.script_folder import Copy, copy_surroundings
from platecheck.examine.inputs.script_text import ScriptText
from platecheck.execution.workers import WorkerError, Workers
from platecheck.plugins import Found

_PREFERRED_DOFS = 20_000
"""Of a script's plates, the largest up to this size is taken. A finer mesh shows no more."""
_GRACE_SECONDS = 20
"""The worker interrupts the script itself, and has this much longer to start and to reply."""
_LAST_WORDS = 60
_LAST_CHARACTERS = 400
"""A message quotes at most this much from the end of the script's output."""
_LIBRARIES_WITHOUT_CAPTURE = {"skfem": "scikit-fem"}
_USE_ARRAYS = (
    "Hand over its arrays, by platecheck.examine(matrix=…, nodes=…, vertices=…, cells=…), "
    "or save them and use --matrix and --nodes"
)


class ScriptForm(NamedTuple):
    """One of the distinct forms of a script."""

    place: str
    """Where it is used, as " at FILE:LINE"."""
    entries: wire.Entries
    """The entries of its `Captured`. There are none if it could not be taken."""
    obstacle: str
    """Why it is not examined, if it is not."""


class _Outcome(NamedTuple):
    reply: wire.Entries
    log: str
    """What the script printed."""


def captures() -> dict[str, Capture]:
    """Return each backend's way of capturing a plate, by its name. A broken plug-in has none."""
    by_backend = {}
    for name in plugins.adapter_names():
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
    backends = {
        library: name
        for name, capture in captures().items()
        for library in (capture.library, *capture.aliases)
    }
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
    raise InputError(f"it imports none of {', '.join(sorted(backends))}. {_USE_ARRAYS}")


def run_script(
    script: Path,
    text: ScriptText,
    arguments: str,
    found: Found,
    budget: Budget,
    exact: Program | None = None,
    number: int | None = None,
) -> list[ScriptForm]:
    """Run the script in a temporary copy of its folder, and return its forms in their order.

    `arguments` is the script's command line, and `found` the backend of its library. `exact` is the
    program of --exact. The form with the given `number` is taken even if it is over the limit.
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
            "exact": exact.to_json() if exact else None,
            "most_forms": max(MOST_FORMS, number or 0),
            "stops_at_obstacle": not text.may_have_facet_terms,
            "timeout": float(budget.timeout),
            "harness": harness_description(),
        }
        outcome = _ask_worker(command, request, found, budget, Path(scratch))
    if "error" in outcome.reply:
        raise InputError(_failure_message(outcome, arguments, found, copy).replace(str(root), ""))
    return _forms_in(outcome, root)


def _forms_in(outcome: _Outcome, root: Path) -> list[ScriptForm]:
    """Split a reply into its forms. If the script ended badly, each gets a note on that."""
    by_number: dict[int, wire.Entries] = {}
    for key, value in outcome.reply.items():
        number, slash, name = key.partition("/")
        if slash:
            by_number.setdefault(int(number), {})[name] = value
    forms = []
    for entries in by_number.values():
        place, obstacle = entries.pop("place"), entries.pop("obstacle")
        if entries and "ending" in outcome.reply:
            ending = outcome.reply["ending"].replace(str(root), "")
            entries["notes"] += (
                f"\nThe script {ending}\nAny form that it would have come to later is not examined"
            )
        forms.append(ScriptForm(place, entries, obstacle))
    return forms


def _ask_worker(
    command: list[str], request: wire.Entries, found: Found, budget: Budget, scratch: Path
) -> _Outcome:
    """Have a new worker answer one request.

    If it dies or hangs, the reply has the forms that were solved until then, or else an error.
    """
    with (
        closing(Workers(scratch)) as workers,
        workers.lend(command, found.installation.environment) as worker,
    ):
        try:
            worker.ask(request, budget.timeout + _GRACE_SECONDS)
            return _Outcome(wire.read(worker.reply), worker.take_log())
        except WorkerError as error:
            ending = f"timed out after {budget.timeout:g} s" if worker.is_alive else str(error)
        so_far = worker.folder / SO_FAR
        if so_far.exists():
            return _Outcome(wire.read(so_far) | {"ending": ending}, worker.take_log())
        return _Outcome({"error": f"it {ending}", "shows_log": 1}, worker.take_log())


def _failure_message(outcome: _Outcome, arguments: str, found: Found, copy: Copy) -> str:
    """Say how the script failed, with advice for the causes that can be recognised."""
    error = outcome.reply["error"]
    sentences = [error]
    if error.startswith("it timed out"):
        sentences.append("--timeout SECONDS gives it longer")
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
            f"It ran in a copy of its folder, which for its size lacks {copy.left_out} "
            "and perhaps more"
        )
    return ". ".join(sentences)
