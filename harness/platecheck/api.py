"""The Python interface. Arguments take what the flags of the same names take, or lists."""

from collections.abc import Callable, Iterable, Sequence
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from platecheck.analysis.local_bound import Penalty, penalty_of
from platecheck.commands.verify import prepare
from platecheck.examine.command import examination_of, told_by, work_on
from platecheck.examine.examination import Examination
from platecheck.examine.foreign_systems import system_from_arguments
from platecheck.formats.meshes.sources import convert
from platecheck.inputs import values
from platecheck.inputs.settings import command_line, read_settings
from platecheck.mesh.validate import valid_mesh
from platecheck.model.case import Case
from platecheck.model.penalty import named_rule
from platecheck.model.plate import Material
from platecheck.model.problem import plate_problem
from platecheck.output.status import INTERRUPTED
from platecheck.output.verification import Verification, describe, tally
from platecheck.planning.setups import near_origin, setups_on
from platecheck.session.running import run_command

_PathName = str | PathLike[str]
_SHOWN = 20
_ARRAYS = ("matrix", "nodes", "vertices", "cells", "load", "solution", "fixed", "fixed_values")


def verify(
    *cases: object,
    backend: str | Iterable[str] | None = None,
    degree: int | Iterable[int] | None = None,
    a: float | Iterable[float] | None = None,
    levels: int | Iterable[int] | None = None,
    rule: str | Iterable[str] | None = None,
    cells: str | Iterable[str] | None = None,
    check: str | Iterable[str] | None = None,
    weld: bool = False,
    out: _PathName | None = None,
    baseline: _PathName | None = None,
    resume: bool = False,
    vtu: bool = False,
    jobs: int | None = None,
    timeout: float | None = None,
    max_ndof: int | None = None,
    max_memory: float | None = None,
    ranks: int | None = None,
    scheduler: str | None = None,
    strict: bool = False,
    solver: str | Sequence[str] | Callable[..., object] | None = None,
    order: float | None = None,
    mesh_format: str | None = None,
    poisson: float | None = None,
) -> Verification:
    """Solve and check case files, built-in cases or meshes; with none, the default suite.

    Each of `cases` is a path, a name, a PyDealII Triangulation, or a list of these.
    Nothing is written unless `out` names a folder. Bad input raises `InputError`. A failed check
    does not raise: see the result's `status`, or use `assert_verified`.
    """
    options = {name: _listed(value) for name, value in locals().items() if name != "cases"}
    given = [
        s
        for case in cases
        for s in (case if isinstance(case, Iterable) and not isinstance(case, str) else [case])
    ]
    sources = [
        source if isinstance(source, str | PathLike) else convert(source) for source in given
    ]
    settings = read_settings(
        command_line(["verify", *sources], options), options | {"sources": sources}
    )
    verification, _ = run_command(settings, prepare(settings))
    if verification.status == INTERRUPTED:
        raise KeyboardInterrupt
    return verification


def assert_verified(
    *cases: object, allow_inconclusive: bool = False, **options: Any
) -> Verification:
    """`verify`, for a test: raise a readable `AssertionError` unless the checks pass.

    A check that is inconclusive has not passed, and neither has a run without any check.
    """
    __tracebackhide__ = True  # pytest then shows the caller's line
    verification = verify(*cases, **options)
    checks = verification.checks
    bad = ["fail", "error", *([] if allow_inconclusive else ["inconclusive"])]
    problems = [
        check for verdict in bad for _, check in checks[checks.verdict == verdict].iterrows()
    ]
    if verification.status == 0 and not problems and (checks.verdict == "pass").any():
        return verification
    lines = [f"{c.verdict}: {c.check} [{describe(c)}]: {c.reason}" for c in problems[:_SHOWN]]
    if len(problems) > _SHOWN:
        lines.append(f"… and {len(problems) - _SHOWN} more")
    raise AssertionError("\n  ".join([f"platecheck: {tally(checks)}", *lines, *verification.notes]))


def examine(
    *form: Any,
    matrix: Any = None,
    nodes: ArrayLike | None = None,
    vertices: ArrayLike | None = None,
    cells: ArrayLike | None = None,
    load: Any = None,
    solution: Any = None,
    fixed: ArrayLike | None = None,
    fixed_values: ArrayLike | None = None,
    exact: str | None = None,
    rule: str | None = None,
    a: float | None = None,
    degree: int | None = None,
    poisson: float | None = None,
    args: str | None = None,
    weld: bool = False,
    out: _PathName | None = None,
    strict: bool = False,
    timeout: float | None = None,
    max_ndof: int | None = None,
    max_memory: float | None = None,
) -> Examination:
    """Say what method a code is, and whether it is sound. The result prints as the summary.

    Give a library's `a, L, bcs`, the path of a script, or `matrix`, `nodes`, `vertices` and `cells`.
    With `exact`, the `load` or the `solution` is judged too. `rule`, `a`, `degree` and `poisson` are
    claims, each of which must then hold. Bad input raises `InputError`. An unsound code does not
    raise: see the result's `status`, or call its `assert_sound`.
    """
    given = dict(locals())
    arrays = {name: given.pop(name) for name in _ARRAYS}
    options = {name: value for name, value in given.items() if name != "form"}
    paths = [part for part in form if isinstance(part, str | PathLike)]
    settings = read_settings(
        command_line(["examine", *paths], options), options | {"has_backends": False}
    )
    told = told_by(settings)
    system = system_from_arguments(
        *form, **arrays, args=args, weld=weld or None, timeout=timeout, max_ndof=max_ndof
    )
    verification, record = run_command(settings, work_on(system, told, settings.budget))
    if verification.status == INTERRUPTED:
        raise KeyboardInterrupt
    return examination_of(verification, record)


def sigma(
    vertices: ArrayLike,
    cells: ArrayLike,
    *,
    degree: int = 2,
    a: float = 2,
    rule: str = "bcs",
    poisson: float = 0,
) -> Penalty:
    """σ for each edge of a mesh, and the lower bound on λ₁ that it guarantees.

    `vertices` is (n, 2), and `cells` is (m, 3) or (m, 4) with indices from 0, in either direction.
    """
    mesh = valid_mesh(vertices, cells)
    case = Case(
        name="",
        mesh=mesh,
        problem=plate_problem(load="1", material=Material(poisson=values.poisson(poisson))),
        rules=(named_rule(str(rule), mesh.cell_type),),
        degrees=values.degrees([degree]),
        a=values.penalties([a]),
    )
    moved, origin = near_origin(case)
    return penalty_of(next(setups_on(case, moved, 0, origin)), np.unique(np.asarray(cells)))


def _listed(value: object) -> object:
    """An iterator is read twice: for the settings, and for the command that repeats the run."""
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else value
