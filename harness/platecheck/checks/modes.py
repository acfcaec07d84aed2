"""The check `modes` on one job: none is skipped, none is spurious, and the backends agree."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.linalg import subspace_angles

from platecheck.analysis.measurements import Measurements
from platecheck.analysis.spectra import KINDS, Spectrum, force_signs
from platecheck.checks.agreement import Pair
from platecheck.checks.allowances import CANCELLED, ONE_EIGENSPACE, SAFETY, Allowances, relative
from platecheck.checks.causes import Cause
from platecheck.output.rows import Check, Mode, Verdict, check_of, where_of
from platecheck.planning.setups import Setup

SYMBOLS = {"vibration": "ω²", "buckling": "the load factor"}
"""What messages call the eigenvalue of each kind of mode."""


class _Cluster(NamedTuple):
    """The comparison of the modes from `start` up to `end`, which span one eigenspace."""

    is_wrong: bool
    sine: float
    limit: float
    start: int
    end: int


def mode_rows(setup: Setup, backend: str, measured: Measurements) -> Iterator[Mode]:
    """Yield a backend's rows of modes.csv."""
    for (kind, solve), spectrum in measured.spectra.items():
        where = where_of(setup, backend, setup.a[solve])
        table = np.column_stack([spectrum.eigenvalues, spectrum.round_off, spectrum.energy_ratios])
        rows = table[: _wanted(setup)[kind]].tolist()
        for mode, (eigenvalue, round_off, energy_ratio) in enumerate(rows, 1):
            has_frequency = kind == "vibration" and eigenvalue >= 0
            frequency = math.sqrt(eigenvalue) / (2 * math.pi) if has_frequency else math.nan
            yield Mode(*where, kind, mode, eigenvalue, frequency, round_off, energy_ratio)


def modes_alone(setup: Setup, backend: str, measured: Measurements) -> Iterator[Check]:
    """Yield the rows on whether a backend's modes are complete, and whether one is spurious."""
    for kind, wanted in _wanted(setup).items():
        for solve, a in enumerate(setup.a):
            row = check_of(setup, "modes", backend, a=a, quantity=f"{kind}_count")
            spectrum = measured.spectra.get((kind, solve))
            if spectrum is None:
                reason = f"{backend} handed over no matrices"
                yield _judged(row, "inconclusive", Cause.NOT_HANDED_OVER, reason)
                continue
            found = min(len(spectrum.eigenvalues), wanted)
            counted = _count(row._replace(value=found, limit=wanted), setup, kind, spectrum)
            yield counted._replace(reason=counted.reason + _remarks(setup, spectrum))
            if found or not spectrum.is_definite:
                _, lambda_1, upper_end = measured.eigenvalues[solve].tolist()
                row = row._replace(quantity=f"{kind}_spurious")
                yield _spurious(row, kind, spectrum, found, lambda_1, upper_end)


def compare_modes(
    pair: Pair, one: Measurements, other: Measurements, allowed: Allowances
) -> Iterator[Check]:
    """Yield the rows that compare two backends' eigenvalues and eigenspaces."""
    for kind, wanted in _wanted(pair.setup).items():
        quantity = f"{kind}_eigenvalues"
        for solve, a in enumerate(pair.setup.a):
            first, second = one.spectra.get((kind, solve)), other.spectra.get((kind, solve))
            if first is None or second is None or np.isnan([first.ceiling, second.ceiling]).any():
                reason = "without a proved count, the modes cannot be matched"
                yield pair.undecided(quantity, Cause.MODES_NOT_COUNTED, reason, a=a)
                continue
            count = min(len(first.eigenvalues), wanted)
            other_count = min(len(second.eigenvalues), wanted)
            if count != other_count:
                fault = f"it has {count} {kind} modes against {other_count}"
                yield pair.row(quantity, 1, 0, Cause.EIGENVALUES_DIFFER, fault, a=a)
            elif count:
                yield _eigenvalues(pair, kind, first, second, count, allowed)._replace(a=a)
                yield _eigenspaces(pair, kind, first, second, count, allowed)._replace(a=a)


def _wanted(setup: Setup) -> dict[str, int]:
    """Return the number of modes that the case asks for, by kind."""
    counts = {kind: getattr(setup.problem.modes, kind) for kind in KINDS}
    return {kind: count for kind, count in counts.items() if count}


def _judged(row: Check, verdict: Verdict, cause: Cause, reason: str = "") -> Check:
    return row._replace(verdict=verdict, code=cause, reason=reason)


def _count(row: Check, setup: Setup, kind: str, spectrum: Spectrum) -> Check:
    """Judge whether the lowest eigenvalues were all found."""
    found, wanted = len(spectrum.eigenvalues), _wanted(setup)[kind]
    if math.isnan(spectrum.ceiling):
        if found or spectrum.is_definite:
            reason = "it could not be proved that no eigenvalue is skipped"
            return _judged(row, "inconclusive", Cause.MODES_NOT_COUNTED, reason)
        reason = f"A_h is not positive definite, and {SYMBOLS[kind]} has no least value"
        return _judged(row, "inconclusive", Cause.INDEFINITE, reason)

    if kind == "buckling" and 1 not in force_signs(setup.job.compression):
        reason = "the forces are pure tension, so there is no positive load factor"
    elif found < wanted:
        reason = f"this mesh has only {found} of the {wanted} {kind} modes: start at a finer level"
        return _judged(row, "inconclusive", Cause.TOO_FEW_DOFS, reason)
    elif spectrum.ceiling == math.inf:
        reason = f"these are all {found} {kind} modes of this mesh"
    else:
        lie = "eigenvalues lie" if found > 1 else "eigenvalue lies"
        reason = f"exactly {found} {lie} below {spectrum.ceiling:.6g}"
    return _judged(row, "pass", Cause.OK, reason)


def _remarks(setup: Setup, spectrum: Spectrum) -> str:
    """Mention the eigenvalues that the count leaves out."""
    remarks = ""
    if not math.isnan(spectrum.reversed_factor):
        remarks += f"; the negative load factor nearest to 0 is {spectrum.reversed_factor:.9g}"
    if setup.pins:
        motions = "motions are" if len(setup.pins) > 1 else "motion is"
        remarks += f"; {len(setup.pins)} rigid {motions} left out"
    return remarks


def _spurious(
    row: Check, kind: str, spectrum: Spectrum, count: int, lambda_1: float, upper_end: float
) -> Check:
    """Judge whether one of the first `count` modes is an artefact of the penalty.

    `upper_end` bounds λ₁ from above. The row's value is the least energy ratio.
    """
    eigenvalues, ratios = spectrum.eigenvalues[:count], spectrum.energy_ratios[:count]
    round_off = SAFETY * spectrum.round_off[:count]
    row = row._replace(value=float(ratios.min()) if count else None, limit=CANCELLED)
    too_small = f"λ₁ = {lambda_1:.3g} shows that the penalty is too small"
    negatives = int((eigenvalues < -round_off).sum())
    if negatives:
        which = "mode 1 is" if negatives == 1 else f"modes 1 to {negatives} are"
        evidence = f"{SYMBOLS[kind]} = {eigenvalues[0]:.6g} is negative"
        reason = f"{kind} {which} spurious: {evidence}, and {too_small}"
        return _judged(row, "fail", Cause.SPURIOUS_MODE, reason)
    if upper_end < 0:
        reason = f"a spurious mode is unstable without any load: {too_small}"
        return _judged(row, "fail", Cause.SPURIOUS_MODE, reason)
    if not spectrum.is_definite or (round_off > eigenvalues).any():
        reason = f"round-off hides the sign of {SYMBOLS[kind]}; λ₁ = {lambda_1:.3g}"
        return _judged(row, "inconclusive", Cause.NO_DIGIT_LEFT, reason)
    if ratios.min() < CANCELLED:
        reason = (
            f"{kind} mode {ratios.argmin() + 1} may be spurious: J cancels all but "
            f"{ratios.min():.2g} of its energy, as λ₁ = {lambda_1:.3g} allows. Raise the penalty"
        )
        return _judged(row, "inconclusive", Cause.SUSPECT_MODE, reason)
    return _judged(row, "pass", Cause.OK)


def _eigenvalues(
    pair: Pair, kind: str, first: Spectrum, second: Spectrum, count: int, allowed: Allowances
) -> Check:
    """Compare the first `count` eigenvalues. The row is on the first wrong one, if there is one."""
    values, others = first.eigenvalues[:count], second.eigenvalues[:count]
    sizes = np.maximum(np.abs(values), np.abs(others))
    round_off = first.round_off[:count] + second.round_off[:count]
    misfits = relative(values - others, sizes)
    limits = relative(allowed.modal_eigenvalues(sizes, round_off), sizes)
    is_wrong = misfits > limits
    mode = is_wrong.argmax() if is_wrong.any() else misfits.argmax()
    fault = f"{SYMBOLS[kind]} of mode {mode + 1} is {values[mode]:.10g} against {others[mode]:.10g}"
    quantity = f"{kind}_eigenvalues"
    return pair.row(quantity, misfits[mode], limits[mode], Cause.EIGENVALUES_DIFFER, fault)


def _eigenspaces(
    pair: Pair, kind: str, first: Spectrum, second: Spectrum, count: int, allowed: Allowances
) -> Check:
    """Compare the modes' nodal values by the sine of the largest angle between their spans.

    Modes with close eigenvalues are compared together, as one cluster.
    """
    known = min(len(first.eigenvalues), len(second.eigenvalues))
    values = first.eigenvalues[:known]
    round_off = first.round_off[:known] + second.round_off[:known]
    further = [*first.eigenvalues[known:], *second.eigenvalues[known:]]
    next_value = min(first.ceiling, second.ceiling, *further)
    gaps = np.abs(np.diff(np.r_[-math.inf, values, next_value]))  # Gap i lies below mode i.
    starts = np.flatnonzero(gaps[:-1] > ONE_EIGENSPACE * np.abs(values) + SAFETY**2 * round_off)

    clusters = []
    for start, end in pairwise([*starts, known]):
        if start >= count:
            break
        modes = slice(start, end)
        sine = math.sin(subspace_angles(first.shapes[modes].T, second.shapes[modes].T).max())
        gap = min(gaps[start], gaps[end])
        limit = allowed.eigenspace(np.abs(values[modes]).max(), round_off[modes].max(), gap)
        clusters.append(_Cluster(sine > limit, sine, limit, start, end))

    worst = max(clusters)
    if worst.end == worst.start + 1:
        which = f"mode {worst.end}"
    else:
        which = f"the span of modes {worst.start + 1} to {worst.end}"
    fault = f"{kind}: {which} differs by an angle of {math.asin(worst.sine):.2g}"
    return pair.row(f"{kind}_eigenspaces", worst.sine, worst.limit, Cause.MODE_SHAPES_DIFFER, fault)
