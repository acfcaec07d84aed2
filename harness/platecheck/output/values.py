"""The summary's lines on deflections, moments and modes, from each case's finest sound series."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

from platecheck.model.problem import Problem
from platecheck.output.findings import Answer, Findings
from platecheck.output.rows import READINGS, Estimate, Run
from platecheck.output.series import failed_series, grouped
from platecheck.planning.setups import Setup

_MOST_LINES, _MOST_PROBES, _MOST_MODES = 10, 4, 6
_REST = Answer("", "… and more in estimates.csv, probes.csv and modes.csv")


def stated_values(setups: Sequence[Setup], findings: Findings) -> list[Answer]:
    """A case that asks for neither probes nor modes gets one line, and in a suite only if its solution is not known."""
    problems, failed = {setup.case: setup.problem for setup in setups}, failed_series(findings)
    lines: list[Answer] = []
    last_levels = [runs[-1] for runs in grouped(findings.runs).values()]
    for case, problem in sorted(
        problems.items(), key=lambda item: not (item[1].probes or item[1].modes)
    ):
        if not (candidates := [run for run in last_levels if run.case == case]):
            continue
        run = max(candidates, key=lambda run: (run[:6] not in failed, *_preference(run)))
        limits = [row for row in findings.estimates if row[:6] == run[:6]]
        if problem.probes or problem.modes:
            lines += _on_a_case(problem, run, limits, findings, has_failed=run[:6] in failed)
        elif limits and (len(problems) == 1 or not problem.has_exact):
            lines.append(Answer("Compliance", f"{_method(run)}: {_line(limits, _number)}"))
    return lines if len(lines) <= _MOST_LINES else [*lines[: _MOST_LINES - 1], _REST]


def plus_minus(value: float, uncertainty: float) -> str:
    """To the bar's second digit. Rounding never shrinks the bar."""
    if not uncertainty:
        return f"{value:.10g}"
    last = math.floor(math.log10(uncertainty)) - 1
    steps = round(value / 10.0**last)
    width = math.ceil((uncertainty + abs(value - steps * 10.0**last)) / 10.0**last)
    if abs(steps) < width / 10:
        return f"0 ± {(width + abs(steps)) * 10.0**last:.3g}"
    first = last + len(str(max(abs(steps), width))) - 1
    power = 0 if -3 < first < 5 and last <= 0 else first
    text = " ± ".join(
        f"{count * 10.0 ** (last - power):.{power - last}f}" for count in (steps, width)
    )
    return f"({text})e{power}" if power else text


def _preference(run: Run) -> tuple[object, ...]:
    return (
        run.ndof,
        run.degree,
        -abs(math.log((run.a or 2) / 2)),
        run.backend == "reference",
        repr(run[:6]),
    )


def _method(run: Run) -> str:
    a, rule = f", a = {run.a:g}" if run.a else "", f", rule {run.rule}" if run.rule != "bcs" else ""
    return f"{run.case}, {run.backend}, {run.cells}s, k = {run.degree}{a}{rule}"


def _on_a_case(
    problem: Problem, run: Run, limits: list[Estimate], findings: Findings, has_failed: bool
) -> Iterator[Answer]:
    what = f"limits as h → 0 with error bars, from the levels up to {run.level}"
    if not limits:
        limits = list(_on_one_level(problem, run, findings))
        what = f"level {run.level}. " + (
            "A check failed on it" if has_failed else "Error bars need three uniform levels"
        )
    yield Answer("Values", f"{_method(run)}: {what}.")
    groups: dict[object, list[Estimate]] = defaultdict(list)
    for row in limits:
        groups[(row.x, row.y) if row.quantity in READINGS else row.quantity].append(row)
    if rows := groups.pop("compliance", None):
        yield Answer("Compliance", _line(rows, _number))
    if rows := groups.pop("vibration", None):
        has_mass = problem.material.mass is not None
        line = _line(
            rows[:_MOST_MODES],
            lambda row: _frequency(row, 2 * math.pi if has_mass else 1),
            len(rows),
        )
        yield Answer("Frequencies in Hz" if has_mass else "Frequencies ω", line)
    if rows := groups.pop("buckling", None):
        yield Answer("Buckling factors", _line(rows[:_MOST_MODES], _number, len(rows)))
    elif problem.modes.buckling:
        counts = (
            c
            for c in findings.checks
            if c.quantity == "buckling_count" and (c.case, c.backend) == run[:2]
        )
        yield Answer(
            "Buckling factors",
            next((f"None: {c.reason}." for c in counts if c.level == run.level), "None."),
        )
    for rows in list(groups.values())[:_MOST_PROBES]:
        line = _line(rows[: len(READINGS)], lambda row: f"{row.quantity} {_number(row)}")
        yield Answer(f"At ({rows[0].x:.9g}, {rows[0].y:.9g})", line)
    if len(groups) > _MOST_PROBES:
        yield _REST


def _on_one_level(problem: Problem, run: Run, findings: Findings) -> Iterator[Estimate]:
    if problem.is_loaded:
        yield Estimate(*run[:6], "compliance", finest=run.compliance)
    for probe in (probe for probe in findings.probes if probe[:7] == run[:7]):
        yield from (
            Estimate(*run[:6], name, probe.x, probe.y, finest=getattr(probe, name))
            for name in READINGS
        )
    for mode in (mode for mode in findings.modes if mode[:7] == run[:7]):
        yield Estimate(*run[:6], mode.kind, mode=mode.mode, finest=mode.eigenvalue)


def _line(rows: Sequence[Estimate], shown: Callable[[Estimate], str], total: int = 0) -> str:
    """The values, and then why some have no bar."""
    text = (
        ", ".join(map(shown, rows)) + f" and {total - len(rows)} more" * (total > len(rows)) + "."
    )
    for reason in dict.fromkeys(row.reason for row in rows if row.reason):
        names = [
            f"mode {row.mode}" if row.mode else row.quantity for row in rows if row.reason == reason
        ]
        which = "" if len(names) == len(rows) else " for " + ", ".join(names)
        text += f" No bar{which}, only the finest level: {reason}."
    return text


def _number(row: Estimate) -> str:
    if math.isnan(row.uncertainty):
        return f"{row.finest:.6g}"
    return plus_minus(row.value, row.uncertainty)


def _frequency(row: Estimate, cycle: float) -> str:
    """From ω²."""
    if not row.finest > 0:
        return f"none (ω² = {row.finest:.6g})"
    squares = row.value - row.uncertainty, row.value, row.value + row.uncertainty, row.finest
    low, value, high, finest = (math.sqrt(max(square, 0)) / cycle for square in squares)
    return _number(
        row._replace(value=value, uncertainty=max(value - low, high - value), finest=finest)
    )
