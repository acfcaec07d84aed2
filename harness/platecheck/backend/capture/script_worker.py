"""The worker that runs a user's script or notebook, unchanged, and replies with its forms.

It answers one request, which has these entries:

- `script`, `arguments` and `working_folder` say what to run, and where, and `timeout` for how long.
- `root` is the folder of the user's own files, and `preferred_size` and `exact` are as for `Watch`.
- `most_forms` is the limit on the number of forms.
- `stops_at_obstacle` says that no form can follow one that is refused.
- `module` is the `Capture.module` of the script's library.
- `harness` is what `bridge.describe` returns, for a script that calls `platecheck.examine` itself.

For the form with the number N, the reply has "N/place", "N/obstacle" and the entries of its
`Captured` as "N/NAME". It has `ending` if the script ended badly. If there is no plate, the reply
is the text `error` instead. That comes with `is_refusal` if the script ran well, and with
`shows_log` if the script's output may explain it.

From the first solve on, the file `SO_FAR` holds the forms, in case the process dies.
"""

import linecache
import os
import runpy
import shlex
import signal
import sys
import threading
import traceback
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import NoReturn

from platecheck.backend import wire
from platecheck.backend.capture import bridge, notebook
from platecheck.backend.capture.captured import Unsuited
from platecheck.backend.capture.headless import go_headless, notebook_builtins
from platecheck.backend.capture.ledger import Ledger
from platecheck.backend.capture.linear_solvers import watch_solvers
from platecheck.backend.capture.places import CELL_MARK, Line
from platecheck.backend.capture.watch import Watch
from platecheck.backend.program import Program

SO_FAR = "so-far"
_LONGEST_MESSAGE = 1000
"""The most characters of an exception's message that are passed on."""
_LONGEST_TIMER = 1e8
"""The seconds that every system's timer can count."""


class _TimedOut(BaseException):
    """The script's time is up. It is no `Exception`, so that the script does not catch it."""


def main() -> None:
    """Answer the request, and end at once, whatever threads the script has left running."""
    sys.stdin.readline()
    request = wire.read(Path("request"))
    folder = Path.cwd()
    _end_with_harness()
    script = request["script"]
    os.chdir(request["working_folder"])
    sys.argv = [script, *shlex.split(request["arguments"])]
    sys.dont_write_bytecode = True

    def reply(entries: wire.Entries) -> NoReturn:
        wire.write(folder / "reply", entries)
        os._exit(0)

    def on_change() -> None:
        if ledger.has_solve:
            wire.write(folder / SO_FAR, _entries_of(ledger))
        elif request["stops_at_obstacle"] and ledger.has_only_obstacles:
            stop = "The script has no terms on inner facets, so it was stopped there"
            reply({"error": f"{ledger.refusal()}. {stop}", "is_refusal": 1})

    ledger = Ledger(int(request["preferred_size"]), int(request["most_forms"]), on_change)
    exact = Program.from_json(request["exact"]) if "exact" in request else None
    watch = Watch(request["root"], int(request["preferred_size"]), exact, ledger)
    import_module(request["module"]).watch(watch)
    watch_solvers(watch)
    go_headless()
    bridge.connect(request["harness"])
    sys.path.insert(0, str(Path(script).parent))

    error = _run(script, float(request["timeout"]))
    reply(_reply_after(error, watch, ledger, request["root"]))


def _end_with_harness() -> None:
    """End this process when standard input ends, as it does with the harness.

    The script gets an empty standard input instead.
    """
    pipe = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def wait() -> None:
        os.read(pipe, 1)
        os._exit(1)

    threading.Thread(target=wait, daemon=True).start()


def _run(script: str, timeout: float) -> BaseException | None:
    """Run the script, and return what it has ended with unless that is success."""
    interruptions = []

    def interrupt(*_: object) -> None:
        interruptions.append(_TimedOut(f"timed out after {timeout:g} s"))
        raise interruptions[0]

    signal.signal(signal.SIGALRM, interrupt)
    signal.setitimer(signal.ITIMER_REAL, min(timeout, _LONGEST_TIMER))
    try:
        if notebook.is_notebook(script):
            _run_notebook(script)
        else:
            runpy.run_path(script, run_name="__main__")
    except BaseException as error:
        if interruptions:  # a library may have turned the interruption into an error of its own
            return interruptions[0]
        return None if isinstance(error, SystemExit) and not error.code else error
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
    return None


def _run_notebook(path: str) -> None:
    """Run the cells of code in their order, as the module `__main__`."""
    module = ModuleType("__main__")
    vars(module).update(notebook_builtins())
    sys.modules["__main__"] = module
    for number, cell in enumerate(notebook.code_cells(Path(path).read_bytes()), 1):
        name = f"{Path(path).with_suffix('')}{CELL_MARK}{number}"
        linecache.cache[name] = (len(cell), None, cell.splitlines(keepends=True), name)
        exec(compile(cell, name, "exec"), vars(module))


def _reply_after(
    error: BaseException | None, watch: Watch, ledger: Ledger, root: str
) -> wire.Entries:
    """Build the reply for a script that has ended, with `error` unless it ran well.

    After an exception, a form that was only assembled does not count: it may be unfinished.
    """
    refusal = ""
    try:
        watch.outcome()
    except Unsuited as unsuited:
        refusal = str(unsuited)
    if error is None:
        return {"error": refusal, "is_refusal": 1} if refusal else _entries_of(ledger)

    if isinstance(error, SystemExit):
        ending = f"ended with sys.exit({error.code!r})"
    elif isinstance(error, _TimedOut):
        ending = str(error)
    elif error is watch.solver_error:
        ending = f"failed in its solver, and has no solution: {_describe(error, root)}"
    else:
        ending = f"failed: {_describe(error, root)}"
    if ledger.has_solve or (isinstance(error, SystemExit) and not refusal):
        return _entries_of(ledger) | {"ending": ending}
    before = f". Before that, {refusal}" if ledger.has_only_obstacles else ""
    if isinstance(error, SystemExit | _TimedOut):
        return {"error": f"it {ending}{before}", "shows_log": 1}
    return {"error": _describe(error, root) + before}


def _entries_of(ledger: Ledger) -> wire.Entries:
    entries: wire.Entries = {}
    for number, (place, plate, obstacle) in enumerate(ledger.entries(), 1):
        own = (plate.to_entries() if plate else {}) | {"place": place, "obstacle": obstacle}
        entries |= {f"{number}/{name}": value for name, value in own.items()}
    return entries


def _describe(error: BaseException, root: str) -> str:
    """Describe an error in one line, with the innermost of the user's own lines that led to it."""
    message = " ".join(str(error).split())[:_LONGEST_MESSAGE]
    text = f"{type(error).__name__}: {message}"
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        if frame.filename.startswith(root):
            return f"{text}, at {Line(frame.filename, frame.lineno or 0)} in `{frame.line}`"
    return text


if __name__ == "__main__":
    main()
