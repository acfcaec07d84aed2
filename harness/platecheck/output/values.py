"""The summary's tables of deflections, moments, frequencies and buckling factors.

Each case shows one series of solves: the one with the most dofs among those on which no check
failed. Its values are limits with error bars if it has them, and else those of its finest level.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

from platecheck.model.problem import Problem
from platecheck.output.findings import Findings, Values, ValueTable
from platecheck.output.rows import READINGS, Estimate, Run, solve_of
from platecheck.output.series import failed_series, grouped, series_of
from platecheck.planning.setups import Setup

# These keep the summary within about one screen.
_MOST_CASES = 3
_MOST_COMPLIANCES = 10
_MOST_PROBES = 4
_MOST_MODES = 6
_SIGN_CONVENTION = "Moments are m = −M(u): positive where a load along u makes the plate sag."


def stated_values(setups: Sequence[Setup], findings: Findings) -> list[Values]:
    """Return the tables of each case that asks for probes or modes, and one for the other cases.

    Those show only their compliance, and in a suite only if their solution is not known.
    """
    problems = {setup.case: setup.problem for setup in setups}
    failed = failed_series(findings)
    finest_runs = [runs[-1] for runs in grouped(findings.runs).values()]
    detailed: list[Values] = []
    compliances: list[Estimate] = []
    for case, problem in problems.items():
        candidates = [run for run in finest_runs if run.case == case]
        if not candidates:
            continue
        sound = [run for run in candidates if series_of(run) not in failed]
        run = max(sound or candidates, key=_preference)
        limits = [row for row in findings.estimates if series_of(row) == series_of(run)]
        if problem.probes or problem.modes:
            detailed.append(_values_of_case(problem, run, limits, findings, has_failed=not sound))
        elif len(problems) == 1 or not problem.has_exact:
            compliances += limits

    shown = detailed[:_MOST_CASES]
    if compliances:
        shown.append(_compliances(compliances[:_MOST_COMPLIANCES]))
    if len(detailed) > _MOST_CASES or len(compliances) > _MOST_COMPLIANCES:
        shown.append(Values("Further cases are in estimates.csv, probes.csv and modes.csv."))
    return shown


def plus_minus(value: float, uncertainty: float) -> str:
    """Write a value and its error bar, both rounded to the bar's second digit.

    The bar is widened by the rounding of the value, so the printed interval holds the true one.
    """
    if not uncertainty:
        return f"{value:.10g}"
    last_place = math.floor(math.log10(uncertainty)) - 1
    unit = 10.0**last_place
    value_units = round(value / unit)
    bar_units = math.ceil((uncertainty + abs(value - value_units * unit)) / unit)
    if abs(value_units) < bar_units / 10:
        return f"0 ± {(bar_units + abs(value_units)) * unit:.3g}"
    first_place = last_place + len(str(max(abs(value_units), bar_units))) - 1
    needs_exponent = not -3 < first_place < 5 or last_place > 0
    exponent = first_place if needs_exponent else 0
    decimals = exponent - last_place
    text = " ± ".join(
        f"{units * 10.0**-decimals:.{decimals}f}" for units in (value_units, bar_units)
    )
    return f"({text})e{exponent}" if exponent else text


def _preference(run: Run) -> tuple[object, ...]:
    """Rank a solve by its dofs, its degree, a penalty near a = 2, and being the reference's."""
    distance_from_usual_penalty = abs(math.log((run.a or 2) / 2))
    return (
        run.ndof,
        run.degree,
        -distance_from_usual_penalty,
        run.backend == "reference",
        repr(series_of(run)),
    )


def _describe_series(row: Run | Estimate) -> str:
    a = f", a = {row.a:g}" if row.a else ""
    rule = f", rule {row.rule}" if row.rule != "bcs" else ""
    return f"{row.case}, {row.backend}, {row.cells}s, k = {row.degree}{a}{rule}"


def _compliances(limits: Sequence[Estimate]) -> Values:
    rows = [(_describe_series(row), _number(row)) for row in limits]
    remarks = _on_missing_bars(limits, [row.case for row in limits])
    table = _table(("case", "compliance"), rows, remarks)
    return Values("Limits as h → 0, with error bars.", [table])


def _values_of_case(
    problem: Problem, run: Run, limits: list[Estimate], findings: Findings, has_failed: bool
) -> Values:
    """Return the tables of one series, of which `run` is the finest solve."""
    if limits:
        origin = f"limits as h → 0 with error bars, from the levels up to {run.level}"
    else:
        why = "A check failed on it" if has_failed else "Error bars need three uniform levels"
        origin = f"level {run.level}. {why}"
    estimates = limits or list(_values_on_level(problem, run, findings))

    def of_quantity(*names: str) -> list[Estimate]:
        return [row for row in estimates if row.quantity in names]

    tables = [
        _table(("quantity", "value"), [("compliance", _number(row))], _on_missing_bars([row], [""]))
        for row in of_quantity("compliance")
    ]
    if of_quantity(*READINGS):
        tables.append(_probe_table(of_quantity(*READINGS)))
    if of_quantity("vibration"):
        tables.append(_frequency_table(of_quantity("vibration"), problem))
    if of_quantity("buckling"):
        factors = of_quantity("buckling")
        tables.append(_mode_table("buckling factor", factors, list(map(_number, factors))))
    elif problem.modes.buckling:
        tables.append(ValueTable((), (), [_on_no_buckling(run, findings)]))
    return Values(f"Values of {_describe_series(run)}: {origin}.", tables)


def _values_on_level(problem: Problem, run: Run, findings: Findings) -> Iterator[Estimate]:
    """Yield the values of one solve, as estimates without a limit and without a bar."""
    series = series_of(run)
    if problem.is_loaded:
        yield Estimate(*series, "compliance", finest=run.compliance)
    for probe in findings.probes:
        if solve_of(probe) == solve_of(run):
            for name in READINGS:
                yield Estimate(*series, name, probe.x, probe.y, finest=getattr(probe, name))
    for mode in findings.modes:
        if solve_of(mode) == solve_of(run):
            yield Estimate(*series, mode.kind, mode=mode.mode, finest=mode.eigenvalue)


def _probe_table(estimates: Sequence[Estimate]) -> ValueTable:
    """Return a row for each of the first probes, with the deflection and the three moments."""
    by_point: dict[tuple[float, float], dict[str, Estimate]] = defaultdict(dict)
    for row in estimates:
        by_point[row.x, row.y].setdefault(row.quantity, row)
    rows = []
    shown: list[Estimate] = []
    names: list[str] = []
    for (x, y), readings in list(by_point.items())[:_MOST_PROBES]:
        place = f"({x:.9g}, {y:.9g})"
        rows.append((place, *(_number(readings[name]) for name in READINGS)))
        shown += readings.values()
        names += [f"{name} at {place}" for name in readings]
    remarks = [_SIGN_CONVENTION, *_on_missing_bars(shown, names)]
    if len(by_point) > _MOST_PROBES:
        remarks.append(f"All {len(by_point)} probes are in probes.csv.")
    return _table(("at", *READINGS), rows, remarks)


def _frequency_table(estimates: Sequence[Estimate], problem: Problem) -> ValueTable:
    """Return the frequencies in Hz if the case gives a mass, and else as ω."""
    if problem.material.mass is None:
        return _mode_table("frequency ω", estimates, [_frequency(row, 1) for row in estimates])
    in_hertz = [_frequency(row, 2 * math.pi) for row in estimates]
    return _mode_table("frequency in Hz", estimates, in_hertz)


def _mode_table(heading: str, estimates: Sequence[Estimate], numbers: Sequence[str]) -> ValueTable:
    shown = estimates[:_MOST_MODES]
    rows = [(str(row.mode), number) for row, number in zip(shown, numbers, strict=False)]
    remarks = _on_missing_bars(shown, [f"mode {row.mode}" for row in shown])
    if len(estimates) > _MOST_MODES:
        remarks.append(f"All {len(estimates)} modes are in modes.csv.")
    return _table(("mode", heading), rows, remarks)


def _on_no_buckling(run: Run, findings: Findings) -> str:
    """Say that a solve has no buckling factor, with the reason from the check that counts them."""
    for check in findings.checks:
        is_of_run = (check.case, check.backend, check.level) == (run.case, run.backend, run.level)
        if is_of_run and check.quantity == "buckling_count":
            return f"No buckling factor: {check.reason}."
    return "No buckling factor."


def _on_missing_bars(estimates: Sequence[Estimate], names: Sequence[str]) -> list[str]:
    """Return a sentence for each reason why some of a table's values, named so, have no bar."""
    names_by_reason = defaultdict(list)
    for row, name in zip(estimates, names, strict=True):
        if row.reason:
            names_by_reason[row.reason].append(name)
    sentences = []
    for reason, affected in names_by_reason.items():
        which = "" if len(affected) == len(estimates) else " for " + ", ".join(affected)
        sentences.append(f"No bar{which}, only the finest level: {reason}.")
    return sentences


def _table(
    columns: Sequence[str], rows: Sequence[Sequence[str]], remarks: Sequence[str]
) -> ValueTable:
    labels, *numbers = zip(*rows, strict=True)
    return ValueTable(columns, list(zip(labels, *map(_aligned, numbers), strict=True)), remarks)


def _aligned(column: Sequence[str]) -> list[str]:
    """Indent numbers so that their signs ± line up, or without any bar their decimal points."""
    mark = " ±" if any("±" in text for text in column) else "."
    leads = [len(text.partition(mark)[0]) for text in column]
    return [" " * (max(leads) - lead) + text for text, lead in zip(column, leads, strict=True)]


def _number(row: Estimate) -> str:
    if math.isnan(row.uncertainty):
        return f"{row.finest:.6g}"
    return plus_minus(row.value, row.uncertainty)


def _frequency(row: Estimate, radians_per_unit: float) -> str:
    """Write the frequency that belongs to an estimate of ω², with a bar that covers both ends."""
    if not row.finest > 0:
        return f"none (ω² = {row.finest:.6g})"

    def frequency(square: float) -> float:
        return math.sqrt(max(square, 0)) / radians_per_unit

    value = frequency(row.value)
    below = value - frequency(row.value - row.uncertainty)
    above = frequency(row.value + row.uncertainty) - value
    return _number(
        row._replace(value=value, uncertainty=max(below, above), finest=frequency(row.finest))
    )
