"""The commands and their flags."""

import argparse
from typing import Any

_SWITCH = {"action": "store_true"}
_FLAGS: dict[str, tuple[str, dict[str, Any]]] = {
    "backend": (
        "backends to run (default: every installed one; audit: reference)",
        {"metavar": "NAME,…"},
    ),
    "degree": ("polynomial degrees k", {"metavar": "K,…"}),
    "poisson": (
        "Poisson's ratio ν: 0 is the Hessian form, 1 the Laplacian form",
        {"metavar": "NU"},
    ),
    "a": ("values of the penalty parameter a", {"metavar": "A,…"}),
    "levels": ("numbers of uniform refinements", {"metavar": "L,…"}),
    "rule": (
        "σ rule: bcs, sharp, another name, a constant, or 'INTERIOR; BOUNDARY' (repeatable)",
        {"metavar": "NAME", "action": "append"},
    ),
    "cells": ("triangle (splits quadrilaterals) or quadrilateral", {"metavar": "TYPE"}),
    "check": (
        "self, stability, solution, rates, terms, modes, estimator, parallel",
        {"metavar": "NAME,…"},
    ),
    "weld": ("merge a mesh's coincident vertices, closing its slits", _SWITCH),
    "baseline": ("compare with the run stored in this folder", {"metavar": "DIR"}),
    "resume": ("skip the jobs that the output folder holds as finished", _SWITCH),
    "strict": ("end with status 1 if a check is inconclusive", _SWITCH),
    "vtu": ("write each solution for ParaView", _SWITCH),
    "out": (
        "output folder (default: %(default)s)",
        {"metavar": "DIR", "default": "platecheck-out"},
    ),
    "jobs": ("processes at a time (default: one for each core)", {"metavar": "N"}),
    "ranks": (
        "run the backends that have MPI on this many ranks, and compare with serial",
        {"metavar": "N"},
    ),
    "scheduler": ("send the jobs to this Dask cluster", {"metavar": "ADDRESS"}),
    "timeout": ("for one job on one backend (default: 3600)", {"metavar": "SECONDS"}),
    "max-memory": ("memory to plan with (default: what is available)", {"metavar": "GB"}),
}
_METHOD = ("degree", "poisson", "a", "levels", "rule", "cells", "weld")
_RUN = ("backend", "strict", "out", "jobs", "scheduler", "timeout", "max-memory")
_LIMIT = "refuse larger jobs (default: 2,000,000)"
_MESH_FORMATS = "gmsh (2.2, the default), vtu, vtk, xdmf or medit"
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
    flags: tuple[str, ...] = (*_METHOD, "check", "ranks", *_RUN, "baseline", "resume", "vtu")
    verify = command("verify", summary, *flags, max_ndof=_LIMIT)
    verify.add_argument(
        "sources",
        nargs="*",
        metavar="CASE|MESH",
        help="case files, built-in cases or mesh files (default: the built-in suite)",
    )

    black_box = verify.add_argument_group("any plate solver, as a black box")
    black_box.add_argument(
        "--solver", metavar="'COMMAND {mesh} {solution}'", help="run this once for each level"
    )
    black_box.add_argument("--order", metavar="RATE", help="the rate in L² that the solver claims")
    black_box.add_argument("--mesh-format", metavar="NAME", help=_MESH_FORMATS)

    summary = "say what method your own code is, and whether it is sound"
    examine = command(
        "examine",
        summary,
        "levels",
        "cells",
        "weld",
        "strict",
        "out",
        "timeout",
        "max-memory",
        max_ndof=_LIMIT,
    )
    examine.add_argument(
        "sources",
        nargs=1,
        metavar="SCRIPT|FILE|MESH|CASE",
        help="a Python script, which is run as code with your rights; a .mat or .npz file with mesh, nodes and matrix; "
        "or the mesh of --matrix",
    )
    examine.add_argument(
        "--matrix", metavar="FILE", help="the system matrix: a file, or a variable of the .mat file"
    )
    examine.add_argument("--nodes", metavar="FILE", help="x and y for each row")
    examine.add_argument(
        "--solution", metavar="FILE", help="the code's solution, one value for each node"
    )
    examine.add_argument(
        "--exact",
        metavar="FORMULA",
        help="the solution that its load and boundary data are made for",
    )
    examine.add_argument("--args", metavar="'WORDS'", help="the script's own command line")
    claims = examine.add_argument_group("claims, each of which must then hold")
    claims.add_argument("--rule", metavar="NAME", action="append", help="the σ rule")
    claims.add_argument("--a", metavar="A", help="the rule's parameter")
    claims.add_argument("--degree", metavar="K", help="the polynomial degree")
    claims.add_argument(
        "--poisson",
        metavar="NU",
        help="Poisson's ratio: 0 is the Hessian form, 1 the Laplacian form",
    )
    examine.set_defaults(has_backends=False)

    export = command(
        "export",
        "write a case's meshes and formulas for another solver",
        "poisson",
        "levels",
        "cells",
        "weld",
        "out",
        "max-memory",
        max_ndof=_LIMIT,
    )
    export.add_argument("sources", nargs=1, metavar="CASE")
    export.add_argument(
        "--language",
        required=True,
        metavar="NAME",
        help="python, c, cpp, fortran, matlab, julia, ufl or muparser",
    )
    export.add_argument("--mesh-format", metavar="NAME", help=_MESH_FORMATS)
    export.set_defaults(has_backends=False, out="platecheck-export")

    flags = ("degree", "poisson", "a", "levels", "cells", "ranks", *_RUN, "resume")
    command(
        "reproduce", "compute published numbers again", *flags, max_ndof="for the last two"
    ).add_argument(
        "target",
        metavar="NAME",
        help="bcs-table, step-47, plates, modes, bcs-adaptive or bcs-stability",
    )

    flags = ("degree", "poisson", "a", "rule", "cells", "weld", "check", "ranks", *_RUN, "vtu")
    adapt = command(
        "adapt", "refine adaptively", *flags, max_ndof="the largest mesh (default: 20,000)"
    )
    adapt.add_argument("sources", nargs=1, metavar="CASE|MESH")
    adapt.add_argument("--theta", default="0.5", help="Dörfler's bulk parameter (default: 0.5)")

    command(
        "audit", "ask whether penalty rules are safe", *_METHOD, *_RUN, max_ndof=_LIMIT
    ).add_argument(
        "sources", nargs="*", metavar="MESH", help="(default: stretched and sheared L-shapes)"
    )
    commands.choices["audit"].set_defaults(backend="reference")

    sigma = command(
        "sigma",
        "write σ for each edge, with its guarantee",
        *_METHOD,
        "strict",
        "out",
        "max-memory",
    )
    sigma.add_argument("sources", nargs=1, metavar="MESH")
    sigma.set_defaults(has_backends=False)

    flags = (*_METHOD, "strict", "out", "timeout", "max-memory")
    diagnose = command("diagnose", "say what is off in a system matrix", *flags, max_ndof=_LIMIT)
    diagnose.add_argument("sources", nargs=1, metavar="MESH")
    diagnose.add_argument("--matrix", required=True, metavar="FILE", help="the system matrix")
    diagnose.add_argument("--nodes", required=True, metavar="FILE", help="x and y for each row")
    diagnose.set_defaults(has_backends=False)

    selftest = command("selftest", "plant faults, and show which check catches each", *_RUN)
    selftest.add_argument("--fault", metavar="NAME,…", help="the faults to plant (default: all)")
    selftest.add_argument(
        "--meshes", metavar="N", default="200", help="random meshes (default: 200)"
    )

    command("report", "redraw the reports of a stored run").add_argument("folder", metavar="DIR")
    command("path", "print a folder that your own code needs").add_argument(
        "name",
        metavar="python|dealii",
        help="python: for PYTHONPATH, so that another Python can call platecheck.examine; dealii: the header's folder",
    )
    command("backends", "show which backends are found, with their versions")
    command("install", "install backends or sources of meshes").add_argument(
        "names", nargs="+", metavar="NAME"
    )
    return parser
