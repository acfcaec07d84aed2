"""The command line. Nothing heavy is imported before the arguments are parsed."""

import os
import shlex
import signal
import sys
from collections.abc import Sequence

from platecheck.cli.parser import build_parser
from platecheck.errors import InputError, MissingLibrary

_USE_WSL = "it does not run on Windows itself. Install it in WSL: `wsl --install -d Debian`"


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command with these arguments, or with those of the process, and return its status."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    options = vars(build_parser().parse_args(words))
    if sys.platform == "win32":
        print(f"platecheck: {_USE_WSL}", file=sys.stderr)
        return 3
    _prepare_process()
    try:
        from platecheck.execution.blas import load_fast_kernels

        load_fast_kernels()  # before any other module imports CVXOPT
        from platecheck.cli.actions import act

        return act(options, shlex.join(["platecheck", *words]))
    except InputError as error:
        message = "".join(c if c.isprintable() else " " for c in str(error))
        print(f"platecheck: {message}", file=sys.stderr)
        return 3 if isinstance(error, MissingLibrary) else 2
    except MemoryError:
        print("platecheck: out of memory. Use a coarser mesh or a lower degree", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("platecheck: interrupted", file=sys.stderr)
        return 130


def _prepare_process() -> None:
    """Set up the threads, the signals and the terminal for a command."""
    # The workers get the cores. This process only waits, compares and draws.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # it acts like Ctrl-C
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a terminal without λ must not end the run
