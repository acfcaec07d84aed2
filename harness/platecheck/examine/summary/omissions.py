"""What the verdicts on a fitted form do not cover."""

from collections.abc import Iterator

from platecheck.examine.fitting.form import FittedForm
from platecheck.examine.verdicts.data import vanishing_data
from platecheck.model.problem import Problem


def list_omissions(
    form: FittedForm, problem: Problem | None, case_problem: Problem | None
) -> Iterator[str]:
    """Yield what the verdicts do not cover, with the options that would cover it."""
    system = form.system
    if problem is None:
        flags = _flags_for_data(form, case_problem)
        yield f"the load and the boundary data are unchecked ({flags} would check them)"
    else:
        vanishing = vanishing_data(form, problem)
        if vanishing:
            source = "this exact solution" if problem.has_exact else "the case"
            yield f"non-zero {_listed(vanishing)}, of which {source} has none"
        if system.solution is None:
            yield "the solver, and how it imposes the boundary values (--solution would check them)"
    if case_problem and case_problem.point_loads and problem is not case_problem:
        yield "the case's point loads"
    if case_problem and case_problem.modes:
        yield "the case's modes"
    if system.imposition == "assumed" and (problem is None or system.solution is None):
        assumed = "the case's supports were" if case_problem else "the whole boundary was"
        yield f"where u is imposed: the matrix does not show it, so {assumed} assumed"


def _flags_for_data(form: FittedForm, case_problem: Problem | None) -> str:
    if case_problem and case_problem.is_loaded:
        return "--solution"
    if form.system.load is None and form.system.solution is None:
        return "--solution and --exact"
    return "--exact"


def _listed(names: list[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last
