"""The worker that runs a user's script, unchanged, and replies with its plate.

It answers one request, which has these entries:

- `script`, `arguments` and `working_folder` say what to run, and where.
- `root` is the folder of the user's own files, and `preferred_size` is as for `Watch`.
- `module` is the `Capture.module` of the script's library.
- `harness` is what `bridge.describe` returns, for a script that calls `platecheck.examine` itself.

The reply has the entries of a `Captured`, or the text `error`. An error comes with `is_refusal` if
the script ran well but has no plate, and with `shows_log` if the script's output may explain it.
"""

import os
import runpy
import shlex
import sys
import threading
import traceback
from importlib import import_module
from pathlib import Path

from platecheck.backend import wire
from platecheck.backend.capture import bridge
from platecheck.backend.capture.captured import Unsuited
from platecheck.backend.capture.headless import go_headless
from platecheck.backend.capture.linear_solvers import watch_solvers
from platecheck.backend.capture.watch import Watch

_LONGEST_MESSAGE = 1000
"""The most characters of an exception's message that are passed on."""


def main() -> None:
    """Answer the request, and end at once, whatever threads the script has left running."""
    sys.stdin.readline()
    request = wire.read(Path("request"))
    reply_path = Path("reply").absolute()
    _end_with_harness()
    script = request["script"]
    os.chdir(request["working_folder"])
    sys.argv = [script, *shlex.split(request["arguments"])]
    sys.dont_write_bytecode = True

    watch = Watch(request["root"], int(request["preferred_size"]))
    import_module(request["module"]).watch(watch)
    watch_solvers(watch)
    go_headless()
    bridge.connect(request["harness"])
    sys.path.insert(0, str(Path(script).parent))

    wire.write(reply_path, _run(script, watch, request["root"]))
    os._exit(0)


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


def _run(script: str, watch: Watch, root: str) -> wire.Entries:
    """Run the script, and return the reply.

    The plate is examined even if the script called `sys.exit`, or if its solver failed on it.
    """
    bad_ending = ""
    try:
        runpy.run_path(script, run_name="__main__")
    except SystemExit as stop:
        if stop.code:
            bad_ending = f"ended with sys.exit({stop.code!r})"
    except BaseException as error:
        if error is not watch.solver_error:
            return {"error": _describe(error, root)}
        bad_ending = f"failed in its solver, and has no solution: {_describe(error, root)}"
    try:
        entries = watch.outcome().to_entries()
    except Unsuited as error:
        if bad_ending:
            return {"error": f"it {bad_ending}", "shows_log": 1}
        return {"error": str(error), "is_refusal": 1}
    if bad_ending:
        entries["notes"] += f"\nThe script {bad_ending}"
    return entries


def _describe(error: BaseException, root: str) -> str:
    """Describe an error in one line, with the innermost of the user's own lines that led to it."""
    message = " ".join(str(error).split())[:_LONGEST_MESSAGE]
    text = f"{type(error).__name__}: {message}"
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        if frame.filename.startswith(root):
            return f"{text}, at {Path(frame.filename).name}:{frame.lineno} in `{frame.line}`"
    return text


if __name__ == "__main__":
    main()
