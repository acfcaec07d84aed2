"""The case that adaptive refinement starts from."""

from dataclasses import replace

from platecheck.errors import InputError
from platecheck.mesh.refine import refine
from platecheck.model.case import Case
from platecheck.model.plate import Modes
from platecheck.planning.points import are_vertices

_MOST_REFINEMENTS = 6


def to_adapt(case: Case) -> Case:
    """It has no modes, and is refined until its point supports are vertices, but not past its first level."""
    problem, mesh, notes = case.problem, case.mesh, case.notes
    if problem.modes:
        if not problem.is_loaded:
            raise InputError(
                f"{case.source}: `adapt` refines for the deflection, and this case has no load"
            )
        notes += (f"{case.name}: `adapt` computes no modes. `verify` does",)
    for _ in range(min(case.levels[0], _MOST_REFINEMENTS)):
        if not are_vertices(mesh, problem.point_supports):
            mesh = refine(mesh)
    return replace(case, mesh=mesh, problem=replace(problem, modes=Modes()), notes=notes)
