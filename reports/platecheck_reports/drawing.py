"""Line plots as inline SVG that follows the page's colours.

A template draws them: importing a plotting library takes longer than all the rest of a small run's reports.
"""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from platecheck_reports.templating import template

# Okabe and Ito's colours. Each has a marker of its own, so colour is never the only signal.
COLOURS = ("#2a86c8", "#d55e00", "#009e73", "#cc79a7", "#c98f00", "#56b4e9", "#8d8d8d", "#9467bd")
MARKERS = {
    "circle": "m-2.4 0a2.4 2.4 0 1 0 4.8 0a2.4 2.4 0 1 0-4.8 0",
    "square": "m-2.2-2.2h4.4v4.4h-4.4z",
    "up": "m0-3 2.7 4.8h-5.4z",
    "diamond": "m0-3.1 3.1 3.1-3.1 3.1-3.1-3.1z",
    "down": "m0 3 2.7-4.8h-5.4z",
    "plus": "m-3 0h6m-3-3v6",
    "cross": "m-2.4-2.4 4.8 4.8m0-4.8-4.8 4.8",
    "star": "m0-3.2 1.9 5.8-4.9-3.6h6l-4.9 3.6z",
}
"""Paths around the current point."""
_DASHES = ("none", "4.4 2", "1.2 2", "7.7 2 1.2 2", "6 1.2 1.2 1.2 1.2 1.2", "9.6 4.8")
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_WIDTH, _LEFT, _RIGHT, _TOP, _BOTTOM, _LEGEND, _LINE = 266, 52, 254, 6, 160, 200, 13


@dataclass(frozen=True)
class Curve:
    x: Any
    y: Any
    family: str
    """Curves of one family share a colour and a marker."""
    variant: str = ""
    """Curves of one variant share a dash pattern."""
    slope: float | None = None
    """The slope of a guide beside the curve's end."""


@dataclass(frozen=True)
class Plot:
    title: str
    x_label: str
    y_label: str
    curves: list[Curve]
    log_x: bool = True
    log_y: bool = True
    bounds: list[Curve] = field(default_factory=list)
    """Curves from theory, drawn in the text's colour."""


class _Stroke(NamedTuple):
    colour: str = "currentColor"
    dashes: str = "none"
    marker: str = ""
    width: float = 1.2
    opacity: float = 1


class _Line(NamedTuple):
    x: np.ndarray
    y: np.ndarray
    stroke: _Stroke
    label: str = ""


_BOUND, _GUIDE = _Stroke(width=3, opacity=0.45), _Stroke(width=0.7, opacity=0.7)


@dataclass(frozen=True)
class _Axis:
    """From the values `low` … `high`, which are logarithms if `is_log`, to the page's `start` … `end`."""

    low: float
    high: float
    start: float
    end: float
    is_log: bool

    @classmethod
    def around(cls, parts: list[np.ndarray], start: float, end: float, is_log: bool) -> "_Axis":
        values = np.concatenate([np.zeros(0), *parts])
        low, high = (values.min(), values.max()) if len(values) else (0, 1)
        is_constant = high - low <= 1e-9 * abs(high)
        margin = 0.05 * ((1 if is_log else abs(high) or 1) if is_constant else high - low)
        return cls(low - margin, high + margin, start, end, is_log)

    def place(self, values: Any) -> Any:
        return np.round(self.start + (values - self.low) / (self.high - self.low) * (self.end - self.start), 1).tolist()

    def ticks(self) -> list[tuple[float, str]]:
        low, high = self.low, self.high
        if self.is_log and high - low > 2.5:
            powers = _round_values(low, high, least_step=1)
            return [(self.place(power), "10" + str(round(power)).translate(_SUPERSCRIPTS)) for power in powers]
        if not self.is_log:
            return [(self.place(value), f"{value:.10g}") for value in _round_values(low, high)]
        values = np.outer(10.0 ** np.arange(math.floor(low), high + 1), [1, 2, 5]).ravel()
        values = values[(np.log10(values) >= low) & (np.log10(values) <= high)]
        values = values if len(values) > 1 else _round_values(10**low, 10**high)
        return [(self.place(np.log10(value)), f"{value:.10g}") for value in values]


def plot_svg(plot: Plot) -> str:
    families = {name: _family(i) for i, name in enumerate(dict.fromkeys(curve.family for curve in plot.curves))}
    dashes = {name: _DASHES[i % len(_DASHES)] for i, name in enumerate(dict.fromkeys(c.variant for c in plot.curves))}
    lines = [_Line(*_scaled(plot, curve), _BOUND) for curve in plot.bounds]
    for curve in plot.curves:
        lines.append(
            line := _Line(*_scaled(plot, curve), families[curve.family]._replace(dashes=dashes[curve.variant]))
        )
        if curve.slope is not None and len(line.x) > 1:
            lines.append(_guide(line, curve.slope))
    across = _Axis.around([line.x for line in lines], _LEFT, _RIGHT, plot.log_x)
    up = _Axis.around([line.y for line in lines], _BOTTOM, _TOP, plot.log_y)

    keys = [(name, stroke._replace(width=0)) for name, stroke in families.items() if name]
    keys += [(name, _Stroke(dashes=pattern, width=1)) for name, pattern in dashes.items() if name]
    keys += [(curve.family, _BOUND) for curve in plot.bounds]
    columns = 3 if max((len(name) for name, _ in keys), default=0) < 11 else 2
    rows = math.ceil(len(keys) / columns)
    return template("plot.svg").render(
        plot=plot,
        size=(_WIDTH, _LEGEND + _LINE * rows),
        across=across,
        up=up,
        lines=[(list(zip(across.place(x), up.place(y), strict=True)), *look) for x, y, *look in lines if len(x)],
        keys=[
            (14 + i // rows * (_WIDTH - 14) // columns, _LEGEND + i % rows * _LINE + 2, name[:24], stroke)
            for i, (name, stroke) in enumerate(keys)
        ],
    )


def _family(index: int) -> _Stroke:
    marker = list(MARKERS.values())[(index + index // len(COLOURS)) % len(MARKERS)]
    return _Stroke(COLOURS[index % len(COLOURS)], marker=marker)


def _scaled(plot: Plot, curve: Curve) -> tuple[np.ndarray, np.ndarray]:
    x, y = np.asarray(curve.x, float), np.asarray(curve.y, float)
    with np.errstate(all="ignore"):
        x, y = np.log10(x) if plot.log_x else x, np.log10(y) if plot.log_y else y
    is_finite = np.isfinite(x) & np.isfinite(y)
    return x[is_finite], y[is_finite]


def _guide(line: _Line, slope: float) -> _Line:
    span = np.array([line.x[-1] + 0.3 * (line.x[0] - line.x[-1]), line.x[-1]])
    return _Line(span, line.y[-1] - 0.35 + slope * (span - line.x[-1]), _GUIDE, f"{abs(slope):.3g}")


def _round_values(low: float, high: float, least_step: float = 0) -> np.ndarray:
    """At most seven multiples of 1, 2 or 5 times a power of ten."""
    needed = max((high - low) / 7, least_step)
    step = next(step for step in 10.0 ** math.floor(math.log10(needed)) * np.array([1, 2, 5, 10, 20]) if step >= needed)
    return step * np.arange(math.ceil(low / step), math.floor(high / step) + 1)
