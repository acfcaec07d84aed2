"""The commands and their flags."""

import argparse
from typing import Any

_SWITCH = {"action": "store_true"}
_FLAGS: dict[str, tuple[str, dict[str, Any]]] = {
    "backend": ("backends to run (default: every installed one)", {"metavar": "NAME,…"}),
    "degree": ("polynomial degrees k", {"metavar": "K,…"}),
    "a": ("values of the penalty parameter a", {"metavar": "A,…"}),
    "levels": ("numbers of uniform refinements", {"metavar": "L,…"}),
    "rule": (
        "σ rule: bcs, sharp, another name, a constant, or 'INTERIOR; BOUNDARY' (repeatable)",
        {"metavar": "NAME", "action": "append"},
    ),
    "cells": ("triangle (splits quadrilaterals) or quadrilateral", {"metavar": "TYPE"}),
    "check": ("stability, solution, rates, terms, estimator", {"metavar": "NAME,…"}),
    "weld": ("merge a mesh's coincident vertices, closing its slits", _SWITCH),
    "baseline": ("compare with the run stored in this folder", {"metavar": "DIR"}),
    "resume": ("skip the jobs that the output folder holds as finished", _SWITCH),
    "vtu": ("write each solution for ParaView", _SWITCH),
    "out": (
        "output folder (default: %(default)s)",
        {"metavar": "DIR", "default": "platecheck-out"},
    ),
    "jobs": ("processes at a time (default: one for each core)", {"metavar": "N"}),
    "timeout": ("for one job on one backend (default: 3600)", {"metavar": "SECONDS"}),
    "max-memory": ("memory to plan with (default: what is available)", {"metavar": "GB"}),
}
_METHOD = ("degree", "a", "levels", "rule", "cells", "weld")
_RUN = ("backend", "out", "jobs", "timeout", "max-memory")
_LIMIT = "refuse larger jobs (default: 2,000,000)"
_STATUSES = (
    "exit status: 0 no check failed, 1 a check failed, 2 bad input, "
    "3 a backend is missing, crashed or timed out"
)


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        import platecheck

        print("platecheck", platecheck.__version__)
        parser.exit()


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="platecheck",
        description="Is this C⁰ interior penalty code right, and is its penalty large enough?",
        epilog=_STATUSES,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(
        name: str, summary: str, *flags: str, max_ndof: str = ""
    ) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        for flag in flags:
            sub.add_argument(f"--{flag}", help=_FLAGS[flag][0], **_FLAGS[flag][1])
        if max_ndof:
            sub.add_argument("--max-ndof", metavar="N", help=max_ndof)
        return sub

    summary = "solve cases with every backend, and check the results"
    flags = (*_METHOD, "check", *_RUN, "baseline", "resume", "vtu")
    command("verify", summary, *flags, max_ndof=_LIMIT).add_argument(
        "sources",
        nargs="*",
        metavar="CASE|MESH",
        help="case files, built-in cases or mesh files (default: the built-in suite)",
    )

    command("report", "redraw the reports of a stored run").add_argument("folder", metavar="DIR")
    command("backends", "show which backends are found, with their versions")
    command("install", "install backends").add_argument("names", nargs="+", metavar="NAME")
    return parser
