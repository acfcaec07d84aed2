"""From the measurements of one job to its rows."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import partial
from itertools import combinations, product

import numpy as np

from platecheck.analysis.measurements import Analyses, Measurements
from platecheck.arrays import Floats
from platecheck.checks.agreement import Pair
from platecheck.checks.allowances import Allowances, relative
from platecheck.checks.coverage import informative
from platecheck.checks.estimator import estimator
from platecheck.checks.load import loads
from platecheck.checks.modes import mode_rows, modes_agree, modes_alone
from platecheck.checks.probes import probe_rows
from platecheck.checks.recomputed import Recomputed
from platecheck.checks.single_solve import single_solves
from platecheck.checks.solution import solution
from platecheck.checks.stability import stability
from platecheck.checks.suspects import with_suspects
from platecheck.checks.terms import backward_errors, modal_terms, terms
from platecheck.fem.shape import shape_moments
from platecheck.output.findings import Findings
from platecheck.output.illustrations import mismatch_picture
from platecheck.output.rows import NORMS, SHAPES, Check, Run, run_of
from platecheck.planning.setups import Setup

_DEPEND_ON_THE_LOAD = ("load", "u_h", "errors", "compliance", "deflection", "moments")


def with_self(checks: Collection[str]) -> set[str]:
    """Each solve answers for itself before any comparison, because two backends can share a fault."""
    return {*checks, "self"} if {"solution", "terms", "modes"} & {*checks} else {*checks}


def analyses_for(
    checks: Collection[str], spectrum: bool = True, estimator: bool = False
) -> Analyses:
    """What must be measured for these checks, besides what a command wants for its tables."""
    has_eta, has_terms = "estimator" in checks, "self" in checks or "terms" in checks
    spectrum = spectrum or "stability" in checks or "modes" in checks
    return Analyses(
        spectrum=spectrum, terms=has_terms, estimator=estimator or has_eta, own_estimator=has_eta
    )


def judge(
    setup: Setup, measurements: Mapping[str, Measurements], checks: Collection[str]
) -> Findings:
    """Every check but `rates` and the settling of `modes`, which need several levels."""
    return judge_beside(Recomputed(setup), measurements, {}, checks)


def judge_beside(
    own: Recomputed,
    judged: Mapping[str, Measurements],
    witnesses: Mapping[str, Measurements],
    checks: Collection[str],
) -> Findings:
    """The `witnesses` are compared with the `judged`, but get no rows of their own. `own` keeps what it works out."""
    setup, allowed, everyone = own.setup, own.allowed, {**judged, **witnesses}
    findings = Findings(
        [run for name, measured in judged.items() for run in _runs(setup, name, measured)]
    )
    findings.probes += [
        row for name, measured in judged.items() for row in probe_rows(setup, name, measured)
    ]
    findings.modes += [
        row for name, measured in judged.items() for row in mode_rows(setup, name, measured)
    ]

    def settled(rows: Iterable[tuple[Check, Floats | None]]) -> Iterator[Check]:
        for row, by_edge in rows:
            if by_edge is not None and row.verdict == "fail":
                findings.offer(mismatch_picture(setup, row, by_edge))
            yield _unless_unresolved(row, everyone, allowed)

    alone = list(settled(single_solves(own, judged))) if "self" in checks else []
    compared: list[Check] = []
    for name, against in (*combinations(judged, 2), *product(judged, witnesses)):
        compared += settled(_comparisons(allowed, name, against, everyone, checks))
    findings.checks += [*alone, *with_suspects(compared, alone)]

    if "stability" in checks:
        findings.checks += [stability(run, setup) for run in findings.runs]
    for name, measured in judged.items():
        if "terms" in checks and len(everyone) > 1:
            findings.checks += backward_errors(Pair(setup, "terms", name), measured)
        if "estimator" in checks:
            findings.checks += estimator(
                Pair(setup, "estimator", name), measured, allowed.of(measured)
            )
        if "modes" in checks:
            findings.checks += modes_alone(setup, name, measured)
    findings.checks = informative(setup, findings.checks)
    return findings


def _comparisons(
    allowed: Allowances,
    name: str,
    against: str,
    measurements: Mapping[str, Measurements],
    checks: Collection[str],
) -> Iterator[tuple[Check, Floats | None]]:
    """Each row for two backends, and for a term that differs, the mismatch by edge."""
    one, other = measurements[name], measurements[against]
    pair = partial(Pair, allowed.setup, backend=name, against=against)
    if "solution" in checks:
        yield from (
            (row, None) for row in solution(pair("solution"), one, other, allowed.of(one, other))
        )
    if "terms" in checks:
        yield from terms(pair("terms"), one.sketches, other.sketches, allowed)
        yield from modal_terms(pair("terms"), one.modal_sketches, other.modal_sketches, allowed)
        yield from (
            (row, None) for row in loads(pair("terms"), one, other.loads, allowed.of(one, other))
        )
    if "modes" in checks:
        yield from ((row, None) for row in modes_agree(pair("modes"), one, other, allowed))


def _unless_unresolved(
    row: Check, measurements: Mapping[str, Measurements], allowed: Allowances
) -> Check:
    """Agreement on a load that nobody has seen is no pass. Errors by such a rule are chance, and cannot fail."""
    if row.quantity not in _DEPEND_ON_THE_LOAD or (
        row.verdict == "fail" and row.quantity != "errors"
    ):
        return row
    reason = allowed.of(
        *(measurements[name] for name in (row.backend, row.against) if name)
    ).unresolved
    return row._replace(verdict="inconclusive", reason=reason) if reason else row


def _runs(setup: Setup, backend: str, measured: Measurements) -> Iterator[Run]:
    own = sum(spent for stage, spent in measured.seconds.items() if not stage.startswith("harness"))
    for solve, a in enumerate(setup.a):
        height = float(np.abs(measured.solutions[solve]).max())
        drift, *noise = measured.round_off[solve].tolist()
        squares = np.nan if measured.indicators is None else measured.indicators[solve].sum()
        shape = shape_moments(setup.space.nodes, measured.solutions[solve], setup.mesh)
        yield run_of(
            setup,
            backend,
            a,
            measured.ndof,
            measured.eigenvalues[solve].tolist(),
            cond_1=float(measured.condition[solve]),
            compliance=float(measured.compliance[solve]),
            deflection=height,
            ranks=measured.ranks,
            eta=float(np.sqrt(squares)),
            seconds=own / len(setup.a),
            round_off=float(relative(drift, height)),
            **dict(zip(("round_off_l2", "round_off_h1", "round_off_h"), noise, strict=True)),
            **dict(zip(SHAPES, shape.tolist(), strict=True)),
            **dict(zip(NORMS, measured.errors[solve].tolist(), strict=True)),
        )
