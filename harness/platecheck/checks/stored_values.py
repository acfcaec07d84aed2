"""The part of the check `baseline` that is on probes and eigenvalues."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from platecheck.checks.allowances import BASE, SAFETY
from platecheck.output.rows import MOMENTS, READINGS, Check, Mode, Probe, Run, check_on, solve_of
from platecheck.output.tables import read_rows


class Value(NamedTuple):
    value: float
    scale: float
    noise: float


Values = Mapping[tuple[Any, ...], Mapping[tuple[str, str], Value]]
"""By solve, and then by quantity and place."""


def values_of(probes: Sequence[Probe], modes: Sequence[Mode]) -> Values:
    values: dict[tuple[Any, ...], dict[tuple[str, str], Value]] = defaultdict(dict)
    for probe in probes:
        place, bending = (
            f"at ({probe.x:.15g}, {probe.y:.15g})",
            max(abs(getattr(probe, name)) for name in MOMENTS),
        )
        for name in READINGS:
            sizes = (
                (bending, probe.round_off_m)
                if name in MOMENTS
                else (abs(probe.deflection), probe.round_off)
            )
            values[solve_of(probe)][name, place] = Value(getattr(probe, name), *sizes)
    for mode in modes:
        value = Value(mode.eigenvalue, abs(mode.eigenvalue), mode.round_off)
        values[solve_of(mode)][mode.kind, f"mode {mode.mode}"] = value
    return dict(values)


def read_values(folder: Path, manifest: Mapping[str, Any]) -> Values:
    probes = read_rows(folder / "probes.csv", Probe) if "probes.csv" in manifest["files"] else []
    return values_of(
        probes, read_rows(folder / "modes.csv", Mode) if "modes.csv" in manifest["files"] else []
    )


def moved_values(run: Run, stored: Values, found: Values) -> Iterator[Check]:
    before, now = stored.get(solve_of(run), {}), found.get(solve_of(run), {})
    for (quantity, place), old in before.items():
        row = check_on(run, "baseline", quantity=quantity, verdict="fail")
        if (new := now.get((quantity, place))) is None:
            yield row._replace(reason=f"the baseline has {quantity} {place}, and this run does not")
            continue
        limit = SAFETY * (BASE * old.scale + float(np.nan_to_num(old.noise + new.noise, posinf=0)))
        if not (change := abs(new.value - old.value)) <= limit and not np.isnan(old.value):
            reason = f"{quantity} {place} moved from {old.value:.12g} to {new.value:.12g}"
            yield row._replace(value=change, limit=limit, reason=reason)
    if added := [key for key in now if key not in before]:
        reason = f"the baseline lacks {' '.join(added[0])}"
        yield check_on(run, "baseline", quantity=added[0][0], verdict="inconclusive", reason=reason)
