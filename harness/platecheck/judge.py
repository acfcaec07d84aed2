"""From the witnesses of one job to its rows and pictures."""

from collections.abc import Collection, Iterator, Mapping
from itertools import combinations

import numpy as np

from platecheck.arrays import Floats
from platecheck.checks.agreement import Allowances, Pair, relative, with_suspects
from platecheck.checks.estimator import estimator
from platecheck.checks.solution import solution
from platecheck.checks.stability import stability
from platecheck.checks.terms import own_system, terms
from platecheck.output.pictures import Picture, field_arrays
from platecheck.output.store import Findings
from platecheck.plan import Setup
from platecheck.rows import NORMS, Check, Run, run_of
from platecheck.run.witness import Witness

ALARM = 1000.0
"""Pictures of what went wrong outrank all others by this much."""
LARGEST_PICTURE = 200_000  # cells


def judge(setup: Setup, witnesses: Mapping[str, Witness], checks: Collection[str]) -> Findings:
    """Every check but `rates`, which needs several levels."""
    findings = Findings([run for name, w in witnesses.items() for run in _runs(setup, name, w)])
    if "stability" in checks:
        findings.checks += [stability(run, setup) for run in findings.runs]

    allowed, compared = Allowances(setup), list[Check]()
    for (name, one), (against, other) in combinations(witnesses.items(), 2):
        if "solution" in checks:
            compared += solution(Pair(setup, "solution", name, against), one, other, allowed)
        if "terms" in checks:
            for row, by_edge in terms(Pair(setup, "terms", name, against), one, other, allowed):
                compared.append(row)
                if by_edge is not None and row.verdict == "fail":
                    what = f"Where {row.quantity} differs"
                    title = f"{what}: {name} against {against}, {caption(setup)}"
                    slot, rank = f"{what} {setup.case} {setup.mesh.cell_type}", 2 * ALARM + legibility(setup)
                    findings.offer(edge_picture(setup, slot, rank, title, "relative mismatch", by_edge))
    findings.checks += with_suspects(compared)

    for name, witness in witnesses.items():
        if "terms" in checks and len(witnesses) > 1:
            findings.checks += own_system(Pair(setup, "terms", name, ""), witness)
        if "estimator" in checks:
            findings.checks += estimator(Pair(setup, "estimator", name, ""), witness, allowed)
    return findings


def illustrate(setup: Setup, witnesses: Mapping[str, Witness], findings: Findings, only_mode: bool = False) -> None:
    """σ, u_h and the lowest eigenfunction for the least a, from the least stable backend."""
    if not witnesses or len(setup.mesh.cells) > LARGEST_PICTURE:
        return
    name, witness = min(witnesses.items(), key=lambda item: item[1].eigenvalues[0, 1].round(6))
    rank, where = legibility(setup), f"{name}, {caption(setup)}"
    rank += ALARM * any(c.check == "stability" and c.verdict == "fail" for c in findings.checks)
    slot, value = f"{setup.case} {setup.mesh.cell_type} {setup.rule.name}", witness.eigenvalues[0, 1]

    def offer_field(order: int, title: str, label: str, function: Floats) -> None:
        points, triangles, values = field_arrays(setup.space, function)
        findings.offer(
            Picture(
                f"{slot} {order}", rank, f"{title}: {where}", label, "points", points + setup.origin, triangles, values
            )
        )

    if np.isfinite(value):
        peak = witness.mode[np.abs(witness.mode).argmax()]
        offer_field(3, f"Lowest eigenfunction, λ₁ = {value:.4g}", "Φ", witness.mode / peak)
    if only_mode:
        return
    sigma = setup.mesh.edges.from_sides(witness.sigma)
    findings.offer(edge_picture(setup, f"{slot} 1", rank, f"Penalty: {where}", "σ_E", sigma))
    if np.isfinite(witness.solutions[0]).all():
        offer_field(2, "Solution", "u_h", witness.solutions[0])


def legibility(setup: Setup) -> float:
    """Higher for a mesh of some hundred cells, and then for a low degree."""
    return -abs(float(np.log2(len(setup.mesh.cells) / 300))) - setup.space.degree / 100


def caption(setup: Setup) -> str:
    rule = "" if setup.rule.name == "bcs" else f", rule {setup.rule.name}"
    a = "" if setup.a[0] is None else f", a = {setup.a[0]:g}"
    method = f"k = {setup.space.degree}{a}{rule}"
    return f"{setup.case}, {setup.mesh.cell_type}s, {method}, level {setup.level}"


def edge_picture(setup: Setup, slot: str, rank: float, title: str, label: str, values: Floats) -> Picture:
    points = setup.mesh.vertices + setup.origin
    return Picture(slot, rank, title, label, "edges", points, setup.mesh.edges.vertices, values)


def _runs(setup: Setup, backend: str, witness: Witness) -> Iterator[Run]:
    own = sum(spent for stage, spent in witness.seconds.items() if not stage.startswith("harness"))
    for solve, a in enumerate(setup.a):
        height = float(np.abs(witness.solutions[solve]).max())
        drift, *noise = witness.round_off[solve].tolist()
        squares = np.nan if witness.indicators is None else witness.indicators[solve].sum()
        yield run_of(
            setup,
            backend,
            a,
            witness.ndof,
            witness.eigenvalues[solve].tolist(),
            cond_1=float(witness.condition[solve]),
            compliance=float(witness.compliance[solve]),
            deflection=height,
            ranks=witness.ranks,
            eta=float(np.sqrt(squares)),
            seconds=own / len(setup.a),
            round_off=float(relative(drift, height)),
            **dict(zip(("round_off_l2", "round_off_h1", "round_off_h"), noise, strict=True)),
            **dict(zip(NORMS, witness.errors[solve].tolist(), strict=True)),
        )
