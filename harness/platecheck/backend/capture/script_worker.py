"""The worker that runs a user's script, unchanged, and replies with its plate."""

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


def main() -> None:
    sys.stdin.readline()
    request, reply = wire.read(Path("request")), Path("reply").absolute()
    _end_with_harness()
    script = request["script"]
    os.chdir(request["working_folder"])
    sys.argv, sys.dont_write_bytecode = [script, *shlex.split(request["arguments"])], True

    watch = Watch(request["root"], int(request["preferred_size"]))
    import_module(request["module"]).watch(watch)
    watch_solvers(watch)
    go_headless()
    bridge.connect(request["harness"])
    sys.path.insert(0, str(Path(script).parent))

    answer = _run(script, watch, request["root"])
    wire.write(reply, answer)
    os._exit(0)


def _end_with_harness() -> None:
    """Standard input ends when the harness does. The script gets an empty one."""
    pipe = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def wait() -> None:
        os.read(pipe, 1)
        os._exit(1)

    threading.Thread(target=wait, daemon=True).start()


def _run(script: str, watch: Watch, root: str) -> wire.Entries:
    ending = ""
    try:
        runpy.run_path(script, run_name="__main__")
    except SystemExit as stop:
        ending = f"ended with sys.exit({stop.code!r})" if stop.code else ""
    except BaseException as error:
        if error is not watch.solver_error:
            return {"error": _described(error, root)}
        ending = f"failed in its solver, and has no solution: {_described(error, root)}"
    try:
        entries = watch.outcome().to_entries()
    except Unsuited as error:
        return (
            {"error": f"it {ending}", "shows_log": 1}
            if ending
            else {"error": str(error), "is_refusal": 1}
        )
    return entries | ({"notes": f"{entries['notes']}\nThe script {ending}"} if ending else {})


def _described(error: BaseException, root: str) -> str:
    """The error, at the innermost of the user's own lines."""
    text = f"{type(error).__name__}: {' '.join(str(error).split())[:1000]}"
    own = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if frame.filename.startswith(root)
    ]
    return (
        f"{text}, at {Path(own[-1].filename).name}:{own[-1].lineno} in `{own[-1].line}`"
        if own
        else text
    )


if __name__ == "__main__":
    main()
