"""The case that adaptive refinement starts from."""

from dataclasses import replace

from platecheck.errors import InputError
from platecheck.mesh.refine import refine
from platecheck.model.case import Case, Scope
from platecheck.model.plate import Modes
from platecheck.planning.points import are_vertices

_MOST_REFINEMENTS = 6


def to_adapt(case: Case) -> Case:
    """Return the case without its modes, on a mesh that has its point supports as vertices.

    The mesh is refined uniformly to that end, but not past the case's first level.
    """
    if case.general_part:
        raise InputError(
            f"{case.source}: the estimator of `adapt` does not cover {case.general_part}. "
            "`verify` gives error bars on uniform levels"
        )
    problem = case.problem
    notes = case.notes
    if problem.modes:
        if not problem.is_loaded:
            raise InputError(
                f"{case.source}: `adapt` refines for the deflection, and this case has no load"
            )
        notes += (f"{case.name}: `adapt` computes no modes. `verify` does",)
    mesh = case.mesh
    for _ in range(min(case.levels[0], _MOST_REFINEMENTS)):
        if not are_vertices(mesh, problem.point_supports):
            mesh = refine(mesh)
    caveats = [each for each in case.caveats if each.scope not in (Scope.MODES, Scope.BUCKLING)]
    static = replace(problem, modes=Modes())
    return replace(case, mesh=mesh, problem=static, notes=notes, caveats=tuple(caveats))
