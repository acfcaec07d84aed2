"""The check `modes` on one job: none is skipped, none is spurious, and the backends agree."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy.linalg import subspace_angles

from platecheck.analysis.measurements import Measurements
from platecheck.analysis.spectra import KINDS, Spectrum, force_signs
from platecheck.checks.agreement import Pair
from platecheck.checks.allowances import CANCELLED, ONE_EIGENSPACE, SAFETY, Allowances, relative
from platecheck.output.rows import Check, Mode, Verdict, check_of, where_of
from platecheck.planning.setups import Setup

SYMBOLS = {"vibration": "ω²", "buckling": "the load factor"}


def wanted(setup: Setup) -> dict[str, int]:
    """How many modes, by kind."""
    return {kind: count for kind in KINDS if (count := getattr(setup.problem.modes, kind))}


def mode_rows(setup: Setup, backend: str, measured: Measurements) -> Iterator[Mode]:
    for (kind, solve), spectrum in measured.spectra.items():
        columns = np.column_stack(
            [spectrum.eigenvalues, spectrum.round_off, spectrum.energy_ratios]
        )
        for mode, (value, *others) in enumerate(columns[: wanted(setup)[kind]].tolist(), 1):
            frequency = (
                math.sqrt(value) / (2 * math.pi) if kind == "vibration" and value >= 0 else math.nan
            )
            yield Mode(
                *where_of(setup, backend, setup.a[solve]), kind, mode, value, frequency, *others
            )


def modes_alone(setup: Setup, backend: str, measured: Measurements) -> Iterator[Check]:
    for kind in wanted(setup):
        for solve, a in enumerate(setup.a):
            row = check_of(
                setup, "modes", backend, a=a, quantity=f"{kind}_count", verdict="inconclusive"
            )
            if (spectrum := measured.spectra.get((kind, solve))) is None:
                yield row._replace(reason=f"{backend} handed over no matrices")
                continue
            verdict, reason = _count(setup, kind, spectrum)
            found = min(len(spectrum.eigenvalues), wanted(setup)[kind])
            yield row._replace(
                value=found, limit=wanted(setup)[kind], verdict=verdict, reason=reason
            )
            if found or not spectrum.is_definite:
                _, lambda_1, upper = measured.eigenvalues[solve].tolist()
                yield _spurious(
                    row._replace(quantity=f"{kind}_spurious"),
                    kind,
                    spectrum,
                    found,
                    lambda_1,
                    upper,
                )


def modes_agree(
    pair: Pair, one: Measurements, other: Measurements, allowed: Allowances
) -> Iterator[Check]:
    for kind, count in wanted(pair.setup).items():
        for solve, a in enumerate(pair.setup.a):
            first, second = one.spectra.get((kind, solve)), other.spectra.get((kind, solve))
            if (
                first is None
                or second is None
                or math.isnan(first.ceiling)
                or math.isnan(second.ceiling)
            ):
                reason = "without a proved count, the modes cannot be matched"
                yield pair.undecided(f"{kind}_eigenvalues", reason, a=a)
                continue
            mine, theirs = (min(len(spectrum.eigenvalues), count) for spectrum in (first, second))
            if mine != theirs:
                yield pair.row(
                    f"{kind}_eigenvalues", 1, 0, f"it has {mine} {kind} modes against {theirs}", a=a
                )
            elif mine:
                yield _eigenvalues(pair, kind, first, second, mine, allowed)._replace(a=a)
                yield _eigenspaces(pair, kind, first, second, mine, allowed)._replace(a=a)


def _count(setup: Setup, kind: str, spectrum: Spectrum) -> tuple[Verdict, str]:
    found, count, signs = (
        len(spectrum.eigenvalues),
        wanted(setup)[kind],
        force_signs(setup.job.compression),
    )
    verdict: Verdict = "inconclusive"
    if math.isnan(spectrum.ceiling):
        reason = "it could not be proved that no eigenvalue is skipped"
        if not (found or spectrum.is_definite):
            reason = f"A_h is not positive definite, and {SYMBOLS[kind]} has no least value"
    elif kind == "buckling" and 1 not in signs:
        verdict, reason = "pass", "the forces are pure tension, so there is no positive load factor"
    elif found < count:
        reason = f"this mesh has only {found} of the {count} {kind} modes: start at a finer level"
    elif spectrum.ceiling == math.inf:
        verdict, reason = "pass", f"these are all {found} {kind} modes of this mesh"
    else:
        verdict, reason = (
            "pass",
            f"exactly {found} eigenvalue{'s lie' if found > 1 else ' lies'} below {spectrum.ceiling:.6g}",
        )
    if not math.isnan(spectrum.reversed_factor):
        reason += f"; the negative load factor nearest to 0 is {spectrum.reversed_factor:.9g}"
    if motions := len(setup.pins):
        reason += f"; {motions} rigid motion{'s are' if motions > 1 else ' is'} left out"
    return verdict, reason


def _spurious(
    row: Check, kind: str, spectrum: Spectrum, count: int, lambda_1: float, upper: float
) -> Check:
    """`upper` bounds λ₁ from above. The row's value is the least energy ratio."""
    values, ratios = spectrum.eigenvalues[:count], spectrum.energy_ratios[:count]
    row = row._replace(value=float(ratios.min()) if count else None, limit=CANCELLED)
    cause = f"λ₁ = {lambda_1:.3g} shows that the penalty is too small"
    if negatives := int((values < -SAFETY * spectrum.round_off[:count]).sum()):
        which = "mode 1 is" if negatives == 1 else f"modes 1 to {negatives} are"
        reason = (
            f"{kind} {which} spurious: {SYMBOLS[kind]} = {values[0]:.6g} is negative, and {cause}"
        )
        return row._replace(verdict="fail", reason=reason)
    if upper < 0:
        return row._replace(
            verdict="fail", reason=f"a spurious mode is unstable without any load: {cause}"
        )
    if not spectrum.is_definite or (SAFETY * spectrum.round_off[:count] > values).any():
        return row._replace(
            reason=f"round-off hides the sign of {SYMBOLS[kind]}; λ₁ = {lambda_1:.3g}"
        )
    if ratios[weakest := ratios.argmin()] < CANCELLED:
        cancelled = (
            f"J cancels all but {ratios[weakest]:.2g} of its energy, as λ₁ = {lambda_1:.3g} allows"
        )
        return row._replace(
            reason=f"{kind} mode {weakest + 1} may be spurious: {cancelled}. Raise the penalty"
        )
    return row._replace(verdict="pass")


def _eigenvalues(
    pair: Pair, kind: str, first: Spectrum, second: Spectrum, count: int, allowed: Allowances
) -> Check:
    mine, theirs = first.eigenvalues[:count], second.eigenvalues[:count]
    sizes = np.maximum(np.abs(mine), np.abs(theirs))
    misfits = relative(mine - theirs, sizes)
    limits = relative(
        allowed.modal_eigenvalues(sizes, first.round_off[:count] + second.round_off[:count]), sizes
    )
    worst = (misfits > limits).argmax() if (misfits > limits).any() else misfits.argmax()
    fault = (
        f"{SYMBOLS[kind]} of mode {worst + 1} is {mine[worst]:.10g} against {theirs[worst]:.10g}"
    )
    return pair.row(f"{kind}_eigenvalues", misfits[worst], limits[worst], fault)


def _eigenspaces(
    pair: Pair, kind: str, first: Spectrum, second: Spectrum, count: int, allowed: Allowances
) -> Check:
    """By the sine of the largest angle between the nodal values. Modes with close eigenvalues go together."""
    known = min(len(first.eigenvalues), len(second.eigenvalues))
    values, round_off = (
        first.eigenvalues[:known],
        first.round_off[:known] + second.round_off[:known],
    )
    beyond = min(
        first.ceiling, second.ceiling, *first.eigenvalues[known:], *second.eigenvalues[known:]
    )
    gaps = np.abs(np.diff(np.r_[-math.inf, values, beyond]))
    starts = np.flatnonzero(gaps[:-1] > ONE_EIGENSPACE * np.abs(values) + SAFETY**2 * round_off)
    judged = []
    for start, end in pairwise([*starts, known]):
        if start < count:
            sine = math.sin(
                subspace_angles(first.shapes[start:end].T, second.shapes[start:end].T).max()
            )
            size, gap = np.abs(values[start:end]).max(), min(gaps[start], gaps[end])
            limit = allowed.eigenspace(size, round_off[start:end].max(), gap)
            judged.append((sine > limit, sine, limit, start, end))
    _, sine, limit, start, end = max(judged)
    which = (
        f"mode {end} differs"
        if end == start + 1
        else f"the span of modes {start + 1} to {end} differs"
    )
    return pair.row(
        f"{kind}_eigenspaces", sine, limit, f"{kind}: {which} by an angle of {math.asin(sine):.2g}"
    )
