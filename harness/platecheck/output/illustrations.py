"""Which pictures a job offers to the report, and their captions."""

from collections.abc import Mapping

import numpy as np

from platecheck.analysis.measurements import Measurements
from platecheck.arrays import Floats
from platecheck.output.findings import Findings
from platecheck.output.pictures import Picture
from platecheck.output.pieces import pieces_for_a_picture
from platecheck.output.rows import Check
from platecheck.planning.setups import Setup

ALARM = 1000.0
"""Pictures of what went wrong outrank all others by this much."""
LARGEST_PICTURE = 200_000  # cells


def illustrate(
    setup: Setup,
    measurements: Mapping[str, Measurements],
    findings: Findings,
    only_mode: bool = False,
) -> None:
    """σ, u_h and the lowest eigenfunction for the least a, from the least stable backend."""
    if not measurements or len(setup.mesh.cells) > LARGEST_PICTURE:
        return
    name, measured = min(measurements.items(), key=lambda item: item[1].eigenvalues[0, 1].round(6))
    rank, where = legibility(setup), f"{name}, {caption(setup)}"
    is_alarming = any(c.check == "stability" and c.verdict == "fail" for c in findings.checks)
    rank, pieces = rank + ALARM * is_alarming, pieces_for_a_picture(setup.space)
    slot, value = (
        f"{setup.case} {setup.mesh.cell_type} {setup.rule.name}",
        measured.eigenvalues[0, 1],
    )

    def offer_field(order: int, title: str, label: str, function: Floats) -> None:
        arrays = pieces.points + setup.origin, pieces.triangles, pieces.values(function)
        findings.offer(
            Picture(f"{slot} {order}", rank, f"{title}: {where}", label, "points", *arrays)
        )

    if np.isfinite(value):
        peak = measured.mode[np.abs(measured.mode).argmax()]
        offer_field(3, f"Lowest eigenfunction, λ₁ = {value:.4g}", "Φ", measured.mode / peak)
    if only_mode:
        return
    sigma = setup.mesh.edges.from_sides(measured.sigma)
    findings.offer(edge_picture(setup, f"{slot} 1", rank, f"Penalty: {where}", "σ_E", sigma))
    is_wanted = setup.problem.is_loaded and (is_alarming or not has_portrait(setup))
    if is_wanted and np.isfinite(measured.solutions[0]).all():
        offer_field(2, "Solution", "u_h", measured.solutions[0])


def has_portrait(setup: Setup) -> bool:
    """A manufactured solution on a plate that is clamped all round only tests the method, and gets none."""
    problem, mesh = setup.problem, setup.mesh
    is_plain = (mesh.fixes_slope & mesh.fixes_deflection)[
        mesh.edges.on_boundary
    ].all() and not mesh.point_supports
    return not (problem.has_exact and is_plain) or bool(problem.probes or problem.modes)


def legibility(setup: Setup) -> float:
    """Higher for a mesh of some hundred cells, and then for a low degree."""
    return -abs(float(np.log2(len(setup.mesh.cells) / 300))) - setup.space.degree / 100


def caption(setup: Setup, solve: int = 0) -> str:
    rule = "" if setup.rule.name == "bcs" else f", rule {setup.rule.name}"
    a = "" if setup.a[solve] is None else f", a = {setup.a[solve]:g}"
    method = f"k = {setup.space.degree}{a}{rule}"
    return f"{setup.case}, {setup.mesh.cell_type}s, {method}, level {setup.level}"


def edge_picture(
    setup: Setup, slot: str, rank: float, title: str, label: str, values: Floats
) -> Picture:
    points = setup.mesh.vertices + setup.origin
    return Picture(slot, rank, title, label, "edges", points, setup.mesh.edges.vertices, values)


def mismatch_picture(setup: Setup, failed: Check, by_edge: Floats) -> Picture:
    what = f"Where {failed.quantity} differs"
    title = f"{what}: {failed.backend} against {failed.against or 'the harness'}, {caption(setup)}"
    slot, rank = f"{what} {setup.case} {setup.mesh.cell_type}", 2 * ALARM + legibility(setup)
    return edge_picture(setup, slot, rank, title, "relative mismatch", by_edge)
