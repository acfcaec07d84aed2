"""The options that commands share, checked once whether they come from flags or from Python."""

import math
import os
import shlex
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from platecheck import limits, plugins
from platecheck.black_box.solver import Function, Solver, as_flag, read_solver
from platecheck.budget import GB, Budget
from platecheck.errors import InputError, located
from platecheck.formats.meshes.sources import Made
from platecheck.inputs import values
from platecheck.model.case import Overrides

T = TypeVar("T")

CHECKS = ("self", "stability", "solution", "rates", "terms", "modes", "estimator", "parallel")
_NOT_WITH_SOLVER = (
    "backend",
    "degree",
    "a",
    "rule",
    "check",
    "ranks",
    "scheduler",
    "resume",
    "vtu",
)
_HIGHEST_ORDER = 20


@dataclass(frozen=True)
class BlackBox:
    """A user's solver, which takes the backends' place."""

    solver: Solver
    order: float | None
    """The rate in L² that it claims."""
    timeout: float


@dataclass(frozen=True)
class Scheduler:
    """A Dask cluster, with the limits that the user sets in place of its workers' own."""

    address: str
    jobs: int | None
    memory: float | None


@dataclass(frozen=True)
class Settings:
    """Only the commands read this. Each hands its parts what they need of it."""

    command: str = "platecheck"
    """The command line that repeats the run."""
    sources: tuple[str | Made, ...] = ()
    """The cases or meshes to work on."""
    own: Mapping[str, Any] = field(default_factory=dict)
    """All options as given, for those that only one command has."""
    overrides: Overrides = field(default_factory=Overrides)
    budget: Budget = field(default_factory=Budget)
    backends: tuple[str, ...] | None = None
    checks: tuple[str, ...] | None = None
    out: Path | None = None
    baseline: Path | None = None
    resume: bool = False
    vtu: bool = False
    ranks: int = 1
    scheduler: Scheduler | None = None
    strict: bool = False
    black_box: BlackBox | None = None

    @property
    def compares_with_serial(self) -> bool:
        return self.ranks > 1 and (self.checks is None or "parallel" in self.checks)


def read_settings(command: str, options: Mapping[str, Any]) -> Settings:
    """`options` has the flags' names with _ for -. What is absent or None keeps its default."""

    def get(name: str, convert: Callable[[Any], T]) -> T | None:
        with located("--" + name.replace("_", "-")):
            return None if options.get(name) is None else convert(options[name])

    def names(kind: str, known: Iterable[str]) -> Callable[[object], tuple[str, ...]]:
        return lambda value: values.several(value, values.choice(kind, known))

    budget: dict[str, Any] = {
        "processes": get("jobs", lambda value: values.whole(value, 1, limits.PROCESSES)),
        "timeout": get("timeout", values.positive),
        "ndof": get("max_ndof", lambda value: values.whole(value, 1, 2**31 - 1)),
        "memory": get("max_memory", lambda value: GB * values.positive(value)),
    }
    _refuse_misplaced(options)
    black_box = None
    if solver := get("solver", read_solver):
        if isinstance(solver, Function) and budget["timeout"]:
            raise InputError(
                "--timeout: a function runs in this process, and cannot be stopped. Give a command"
            )
        # The timeout is the solver's alone: the reference solves a larger problem.
        black_box = BlackBox(solver, get("order", _order), budget.pop("timeout") or Budget.timeout)
    has_backends = options.get("has_backends", True) and not black_box
    scheduler = get(
        "scheduler",
        lambda value: Scheduler(values.address(value), budget["processes"], budget["memory"]),
    )
    if scheduler and not budget["memory"]:
        budget["memory"] = math.inf  # the workers' memory counts, and not this machine's
    ranks = get("ranks", lambda value: values.whole(value, 1, limits.PROCESSES)) or 1
    checks = get("check", names("check", CHECKS))
    if checks and "parallel" in checks and ranks == 1:
        raise InputError("--check: `parallel` needs --ranks 2 or more")
    return Settings(
        command=command,
        sources=tuple(
            s if isinstance(s, Made) else os.fspath(s) for s in options.get("sources") or ()
        ),
        own=options,
        overrides=Overrides(
            degree=get("degree", values.degrees),
            a=get("a", values.penalties),
            levels=get("levels", values.levels),
            rule=get("rule", values.rule_names),
            cells=get("cells", values.cell_types),
            weld=bool(options.get("weld")),
            poisson=get("poisson", values.poisson),
        ),
        budget=Budget(**{name: value for name, value in budget.items() if value is not None}),
        backends=get("backend", names("backend", plugins.names())) if has_backends else (),
        checks=checks,
        out=get("out", Path),
        baseline=get("baseline", Path),
        resume=bool(options.get("resume")),
        vtu=bool(options.get("vtu")),
        ranks=ranks,
        scheduler=scheduler,
        strict=bool(options.get("strict")),
        black_box=black_box,
    )


def _refuse_misplaced(options: Mapping[str, Any]) -> None:
    given = [name for name, value in options.items() if value is not None and value is not False]
    if "solver" in given:
        misplaced: tuple[str, ...] = _NOT_WITH_SOLVER
        reason = "it concerns the backends, and --solver runs in their place"
    else:
        misplaced, reason = (
            ("order", *(() if "language" in options else ("mesh_format",))),
            "it needs --solver",
        )
    if name := next((name for name in misplaced if name in given), None):
        raise InputError(f"--{name.replace('_', '-')}: {reason}")


def _order(value: object) -> float:
    if (order := values.positive(value)) > _HIGHEST_ORDER:
        raise InputError(f"it must be at most {_HIGHEST_ORDER}, not {order:g}")
    return order


def command_line(words: Iterable[object], options: Mapping[str, Any]) -> str:
    """The command that does what a call from Python does."""
    line = ["platecheck", *map(str, words)]
    for name, value in options.items():
        flag = "--" + name.replace("_", "-")
        items = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
        if value is True:
            line.append(flag)
        elif name == "solver" and value is not None:
            line.append(f"{flag}={as_flag(value)}")
        elif name == "rule" and value is not None:
            line += [f"{flag}={item}" for item in items]
        elif value is not None and value is not False:
            line.append(f"{flag}={','.join(map(str, items))}")
    return shlex.join(line)
