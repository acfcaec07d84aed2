"""The rows of runs.csv and checks.csv. Columns may be added at the end, and never changed."""

from typing import Any, Literal, NamedTuple

from platecheck.plan import Setup

Verdict = Literal["pass", "fail", "inconclusive", "unsupported", "missing", "error"]


class Run(NamedTuple):
    case: str
    backend: str
    cells: str
    degree: int
    a: float | None
    rule: str
    level: int
    ndof: int
    h: float
    lambda_1: float
    lambda_lower: float
    kappa: float | None
    cond_1: float
    compliance: float
    error_l2: float
    error_h1: float
    error_h2: float
    error_h: float
    eta: float
    seconds: float
    lambda_upper: float
    round_off: float
    round_off_l2: float
    round_off_h1: float
    round_off_h: float
    refinement: str
    deflection: float


class Check(NamedTuple):
    case: str
    check: str
    backend: str
    against: str = ""
    cells: str = ""
    degree: int | None = None
    a: float | None = None
    rule: str = ""
    level: int | None = None
    value: float | None = None
    limit: float | None = None
    verdict: Verdict = "error"
    reason: str = ""
    quantity: str = ""
    suspect: str = ""
    """The backend that disagrees with all others, while they agree."""


def check_of(setup: Setup, check: str, backend: str, **columns: Any) -> Check:
    known: dict[str, Any] = {
        "cells": setup.mesh.cell_type,
        "degree": setup.space.degree,
        "a": setup.a[0],
    }
    known |= {"rule": setup.rule.name, "level": setup.level}
    return Check(setup.case, check, backend, **known | columns)


def check_on(run: Run, check: str, **columns: Any) -> Check:
    known = {name: getattr(run, name) for name in ("cells", "degree", "a", "rule", "level")}
    return Check(run.case, check, run.backend, **known | columns)
