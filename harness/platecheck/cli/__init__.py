"""The command line. Nothing heavy is imported before the arguments are parsed."""

import os
import shlex
import signal
import sys
from collections.abc import Sequence

from platecheck.cli.loading import collect_seldom
from platecheck.cli.parser import build_parser
from platecheck.errors import InputError, MissingLibrary


def main(arguments: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if arguments is None else arguments)
    options = vars(build_parser().parse_args(words))
    # The workers get the cores. This process only waits, compares and draws.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    collect_seldom()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a terminal without λ must not end the run
    try:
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
