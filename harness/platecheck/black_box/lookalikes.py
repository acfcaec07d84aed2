"""Other plates whose solution is the one that a solver tends to: another D or ν, other point loads or edges."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from platecheck.arrays import Floats, Mask
from platecheck.black_box.series import Series
from platecheck.black_box.sides import straight_sides
from platecheck.black_box.variants import Variants
from platecheck.mesh import EdgeKind

UNEXPLAINED = 0.1
"""The share of the offset that a cause may leave."""
_SOLVED_POISSONS, _TRIED_POISSONS = np.linspace(-0.6, 0.8, 8), np.arange(-60, 81) / 100
_MOST_SIDES = 8


class Lookalike(NamedTuple):
    misfit: float
    """The share of the offset that it leaves."""
    text: str
    is_factor: bool = False
    """Whether all forces are too large or too small alike."""


def lookalikes(series: Series) -> list[Lookalike]:
    """Those that explain the offset about as well as the best one, which is first."""
    if (variants := Variants.of(series)) is None:
        return []
    offset = series.offset
    found = sorted(
        [*_factors(variants, offset), *_poissons(variants, offset), *_edges(variants, offset)]
    )
    return [one for one in found if one.misfit <= min(2 * found[0].misfit, UNEXPLAINED)]


def factor_text(factor: float) -> str:
    return f"{factor:.{3 + max(int(-np.log10(abs(factor - 1) + 1e-12)) - 1, 0)}g}"


def _misfit(offset: Floats, change: Floats) -> Floats:
    return np.linalg.norm(offset - change, axis=-1) / np.linalg.norm(offset)


def _factors(variants: Variants, offset: Floats) -> Iterator[Lookalike]:
    _, forces, points = variants.own
    parts = {"all forces": forces}
    if points.any() and np.linalg.norm(forces - points) > 1e-6 * np.linalg.norm(forces):
        parts |= {"point loads": points, "other loads": forces - points}
    for name, part in parts.items():
        if part.any():
            excess = float(offset @ part / (part @ part))
            text = (
                f"{factor_text(1 + excess)} times the {name}"
                if abs(1 + excess) > 0.01
                else f"no {name}"
            )
            if is_factor := name == "all forces":
                stiffness = variants.setup.problem.material.stiffness
                text = f"{factor_text(1 + excess)} times the forces"
                text += (
                    f", or D = {stiffness / (1 + excess):.3g} in place of {stiffness:.6g}"
                    if excess > -0.99
                    else ""
                )
            yield Lookalike(float(_misfit(offset, excess * part)), text, is_factor)


def _poissons(variants: Variants, offset: Floats) -> Iterator[Lookalike]:
    """ν acts through free edges, and through the data of supported and guided ones."""
    problem, kinds = variants.setup.problem, variants.setup.mesh.edge_kinds
    if not (EdgeKind.FREE in kinds or (problem.has_exact and (kinds > EdgeKind.CLAMPED).any())):
        return
    curve = CubicSpline(
        _SOLVED_POISSONS, [variants.with_poisson(poisson) for poisson in _SOLVED_POISSONS]
    )
    own, tried = problem.material.poisson, curve(_TRIED_POISSONS)
    changes = (
        tried[:, 0]
        - (curve(own) if _SOLVED_POISSONS[0] <= own <= _SOLVED_POISSONS[-1] else variants.own)[0]
    )
    ways = {"": changes}
    if own < 1:  # D = E t³ / (12 (1 − ν²))
        softening = (1 - _TRIED_POISSONS**2) / (1 - own**2) - 1
        ways[", also in D"] = changes + softening[:, None] * tried[:, 1]
    for remark, change in ways.items():
        misfits = _misfit(offset, change)
        yield Lookalike(
            float(misfits.min()),
            f"ν = {_TRIED_POISSONS[misfits.argmin()]:g} in place of {own:g}{remark}",
        )


def _edges(variants: Variants, offset: Floats) -> Iterator[Lookalike]:
    """Without an exact solution, an edge of another kind needs no other data."""
    setup, mesh = variants.setup, variants.setup.mesh
    if setup.problem.has_exact or mesh.fixes_deflection[mesh.edges.on_boundary].all():
        return
    outer = np.flatnonzero(mesh.edges.on_boundary)
    side_of, kinds = straight_sides(mesh, outer), mesh.edge_kinds[outer]
    groups: dict[str, Mask] = {}
    for kind in map(EdgeKind, np.unique(kinds)):
        sides = np.unique(side_of[kinds == kind])
        if len(sides) > 1:
            groups[f"all {_words(kind)} edges"] = kinds == kind
        for side in sides if side_of.max() < _MOST_SIDES or len(sides) == 1 else ():
            middle = mesh.edge_midpoints[outer[side_of == side]].mean(axis=0)
            groups[f"the {_words(kind)} edge through {setup.place(middle)}"] = side_of == side
    for name, chosen in groups.items():
        edges = np.isin(np.arange(len(mesh.edges)), outer[chosen])
        for kind in set(EdgeKind) - {EdgeKind.INTERIOR, kinds[chosen][0]}:
            if (changed := variants.with_kind(edges, kind)) is not None:
                yield Lookalike(
                    float(_misfit(offset, changed - variants.own[0])), f"{name} {_words(kind)}"
                )


def _words(kind: EdgeKind) -> str:
    return kind.key.replace("_", " ")
