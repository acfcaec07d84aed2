"""Other plates whose solution is the one that a solver tends to.

Each candidate differs from the case in one way: a factor on some loads, another ν, or another kind
of support on some edges. The change that this makes in the projections of the solution is compared
with the solver's offset.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from platecheck.arrays import Floats, Mask
from platecheck.black_box.causes import Cause
from platecheck.black_box.diagnosis.sides import straight_sides
from platecheck.black_box.diagnosis.variants import Variants
from platecheck.black_box.series import Series
from platecheck.checks.wording import factor_text, wrong_factor
from platecheck.mesh import EdgeKind
from platecheck.mesh.kinds import BOUNDARY_KINDS
from platecheck.planning.setups import Setup

LARGEST_MISFIT = 0.1
"""A cause may leave this share of the offset unexplained."""
_RIVAL_MISFIT = 2
"""A plate is named beside the best one if it leaves at most this many times as much."""
_SOLVED_POISSON_RATIOS = np.linspace(-0.6, 0.8, 8)
_TRIED_POISSON_RATIOS = np.arange(-60, 81) / 100
"""The solutions for these are interpolated between the solved ones."""
_MOST_SIDES = 8
"""Sides are tried one by one only on a plate that has at most this many."""
_ZERO_FACTOR = 0.01
"""Loads with a factor this near to 0 are missing."""
_NO_OTHER_LOADS = 1e-6
"""The point loads are all loads if the others cause less than this share of the deflection."""


class Lookalike(NamedTuple):
    """Another plate, and how well it explains the offset."""

    misfit: float
    """It leaves this share of the offset."""
    text: str
    """This clause says how it differs from the case."""
    cause: Cause


def lookalikes(series: Series) -> list[Lookalike]:
    """Return the plates that explain the offset about as well as the best one, which is first."""
    variants = Variants.of(series)
    if variants is None:
        return []
    searches = (_with_other_loads, _with_other_poisson_ratio, _with_other_edges)
    plates = sorted(plate for search in searches for plate in search(variants, series.offset))
    return [
        plate
        for plate in plates
        if plate.misfit <= min(_RIVAL_MISFIT * plates[0].misfit, LARGEST_MISFIT)
    ]


def rounded_factor(factor: float) -> float:
    """Round an extrapolated factor to the three digits that it can be trusted for."""
    return float(factor_text(factor, digits=3))


def _misfit(offset: Floats, change: Floats) -> Floats:
    """Return the share of the offset that each (..., projection) change leaves."""
    return np.linalg.norm(offset - change, axis=-1) / np.linalg.norm(offset)


def _with_other_loads(variants: Variants, offset: Floats) -> Iterator[Lookalike]:
    """Yield the best factor on all loads, on the point loads, and on the others."""
    of_all_loads = variants.of_case.of_loads
    of_point_loads = variants.of_case.of_point_loads
    of_other_loads = of_all_loads - of_point_loads
    parts = [("all loads", of_all_loads, Cause.WRONG_FACTOR)]
    has_others = np.linalg.norm(of_other_loads) > _NO_OTHER_LOADS * np.linalg.norm(of_all_loads)
    if of_point_loads.any() and has_others:
        parts.append(("the point loads", of_point_loads, Cause.WRONG_POINT_LOAD))
        parts.append(("the other loads", of_other_loads, Cause.WRONG_LOAD))
    stiffness = variants.setup.problem.material.stiffness
    for subject, part, cause in parts:
        if not part.any():
            continue
        excess = float(offset @ part / (part @ part))  # by least squares
        factor = 1 + excess
        # A tiny factor on all loads is given in full, since it points to a unit.
        margin = 0 if cause == Cause.WRONG_FACTOR else _ZERO_FACTOR
        text = wrong_factor(subject, rounded_factor(factor), "the case's", margin)
        if cause == Cause.WRONG_FACTOR and factor > _ZERO_FACTOR:
            text += f", or D = {stiffness / factor:.3g} in place of {stiffness:.6g}"
        yield Lookalike(float(_misfit(offset, excess * part)), text, cause)


def _with_other_poisson_ratio(variants: Variants, offset: Floats) -> Iterator[Lookalike]:
    """Yield the best ν with the case's D, and the best with the case's Young's modulus.

    ν acts only through free edges, and through the data of supported and guided ones.
    """
    problem = variants.setup.problem
    kinds = variants.setup.mesh.edge_kinds
    has_natural_data = problem.has_exact and (kinds > EdgeKind.CLAMPED).any()
    if not (EdgeKind.FREE in kinds or has_natural_data):
        return
    solved = [variants.with_poisson(ratio) for ratio in _SOLVED_POISSON_RATIOS]
    solution = CubicSpline(_SOLVED_POISSON_RATIOS, [response.total for response in solved])
    of_loads = CubicSpline(_SOLVED_POISSON_RATIOS, [response.of_loads for response in solved])
    own_ratio = problem.material.poisson
    is_in_range = _SOLVED_POISSON_RATIOS[0] <= own_ratio <= _SOLVED_POISSON_RATIOS[-1]
    own_solution = solution(own_ratio) if is_in_range else variants.of_case.total

    def best(changes: Floats, remark: str) -> Lookalike:
        misfits = _misfit(offset, changes)
        ratio = _TRIED_POISSON_RATIOS[misfits.argmin()]
        text = f"ν = {ratio:g} in place of {own_ratio:g}{remark}"
        return Lookalike(float(misfits.min()), text, Cause.WRONG_POISSON_RATIO)

    changes = solution(_TRIED_POISSON_RATIOS) - own_solution  # (ratio, projection)
    yield best(changes, "")
    if own_ratio < 1:  # D = E t³ / (12 (1 − ν²))
        softening = (1 - _TRIED_POISSON_RATIOS**2) / (1 - own_ratio**2) - 1
        yield best(changes + softening[:, None] * of_loads(_TRIED_POISSON_RATIOS), ", also in D")


def _with_other_edges(variants: Variants, offset: Floats) -> Iterator[Lookalike]:
    """Yield the plate with each other kind of support on each group of edges.

    This is for a case with a load, where another kind needs no other data, and with free or guided
    edges.
    """
    setup = variants.setup
    mesh = setup.mesh
    if setup.problem.has_exact or mesh.fixes_deflection[mesh.edges.on_boundary].all():
        return
    for subject, edges in _groups_of_edges(setup).items():
        own_kind = mesh.edge_kinds[edges][0]
        for kind in set(BOUNDARY_KINDS) - {own_kind}:
            changed = variants.with_kind(edges, kind)
            if changed is not None:
                misfit = float(_misfit(offset, changed.total - variants.of_case.total))
                yield Lookalike(misfit, f"{subject} {_words(kind)}", Cause.WRONG_EDGE_KIND)


def _groups_of_edges(setup: Setup) -> dict[str, Mask]:
    """Return (edge,) masks of each kind and of single sides, by a subject with its verb."""
    mesh = setup.mesh
    outer = np.flatnonzero(mesh.edges.on_boundary)
    side_of = straight_sides(mesh, outer)
    kinds = mesh.edge_kinds[outer]
    has_few_sides = side_of.max() < _MOST_SIDES
    groups = {}
    for kind in map(EdgeKind, np.unique(kinds)):
        sides = np.unique(side_of[kinds == kind])
        if len(sides) > 1:
            groups[f"all {_words(kind)} edges are"] = outer[kinds == kind]
        if has_few_sides or len(sides) == 1:
            for side in sides:
                edges = outer[side_of == side]
                middle = setup.place(mesh.edge_midpoints[edges].mean(axis=0))
                groups[f"the {_words(kind)} edge through {middle} is"] = edges
    all_edges = np.arange(len(mesh.edges))
    return {subject: np.isin(all_edges, edges) for subject, edges in groups.items()}


def _words(kind: EdgeKind) -> str:
    return kind.key.replace("_", " ")
