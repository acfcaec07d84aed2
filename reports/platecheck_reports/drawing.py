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
"""The SVG path of each marker, around the current point."""
_DASHES = ("none", "4.4 2", "1.2 2", "7.7 2 1.2 2", "6 1.2 1.2 1.2 1.2 1.2", "9.6 4.8")
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")

# The layout, in the units of the SVG's view box
_WIDTH = 266
_LEFT = 52
_RIGHT = 254
_TOP = 6
_BOTTOM = 160
_LEGEND_TOP = 200
_LEGEND_INDENT = 14
_LEGEND_LINE_HEIGHT = 13


@dataclass(frozen=True)
class Curve:
    """The points of one line of a plot. Those that are not finite on its axes are left out."""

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
    """What one plot shows."""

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
    """A line to draw. On a logarithmic axis, its coordinates are logarithms."""

    x: np.ndarray
    y: np.ndarray
    stroke: _Stroke
    label: str = ""


class _Key(NamedTuple):
    """An entry of the legend, at its place on the page."""

    x: int
    y: int
    name: str
    stroke: _Stroke


_BOUND = _Stroke(width=3, opacity=0.45)
_GUIDE = _Stroke(width=0.7, opacity=0.7)


@dataclass(frozen=True)
class _Axis:
    """The map from the values `low` … `high`, which are logarithms if `is_log`, to the page's `start` … `end`."""

    low: float
    high: float
    start: float
    end: float
    is_log: bool

    @classmethod
    def around(cls, parts: list[np.ndarray], start: float, end: float, is_log: bool) -> "_Axis":
        """Return an axis that holds all the values, with a margin of 5 %."""
        values = np.concatenate([np.zeros(0), *parts])
        low, high = (values.min(), values.max()) if len(values) else (0, 1)
        span = high - low
        if span <= 1e-9 * abs(high):  # the values are constant
            span = 1 if is_log else abs(high) or 1
        return cls(low - 0.05 * span, high + 0.05 * span, start, end, is_log)

    def place(self, values: Any) -> Any:
        """Return the page's coordinate of a value, or a list for an array."""
        fractions = (values - self.low) / (self.high - self.low)
        return np.round(self.start + fractions * (self.end - self.start), 1).tolist()

    def ticks(self) -> list[tuple[float, str]]:
        """Return the place and the text of each tick. A short logarithmic axis also has 2 and 5 times a power."""
        if not self.is_log:
            return [(self.place(value), f"{value:.10g}") for value in _round_values(self.low, self.high)]
        if self.high - self.low > 2.5:
            powers = _round_values(self.low, self.high, least_step=1)
            return [(self.place(power), "10" + str(round(power)).translate(_SUPERSCRIPTS)) for power in powers]
        values = np.outer(10.0 ** np.arange(math.floor(self.low), self.high + 1), [1, 2, 5]).ravel()
        values = values[(np.log10(values) >= self.low) & (np.log10(values) <= self.high)]
        if len(values) < 2:
            values = _round_values(10**self.low, 10**self.high)
        return [(self.place(np.log10(value)), f"{value:.10g}") for value in values]


def plot_svg(plot: Plot) -> str:
    """Draw a plot with its axes and its legend."""
    families = dict.fromkeys(curve.family for curve in plot.curves)
    variants = dict.fromkeys(curve.variant for curve in plot.curves)
    strokes = {family: _family_stroke(index) for index, family in enumerate(families)}
    dashes = {variant: _DASHES[index % len(_DASHES)] for index, variant in enumerate(variants)}

    lines = [_line(plot, curve, _BOUND) for curve in plot.bounds]
    for curve in plot.curves:
        line = _line(plot, curve, strokes[curve.family]._replace(dashes=dashes[curve.variant]))
        lines.append(line)
        if curve.slope is not None and len(line.x) > 1:
            lines.append(_guide(line, curve.slope))
    x_axis = _Axis.around([line.x for line in lines], _LEFT, _RIGHT, plot.log_x)
    y_axis = _Axis.around([line.y for line in lines], _BOTTOM, _TOP, plot.log_y)
    placed_lines = [
        (list(zip(x_axis.place(line.x), y_axis.place(line.y), strict=True)), line.stroke, line.label)
        for line in lines
        if len(line.x)
    ]

    entries = [(family, stroke._replace(width=0)) for family, stroke in strokes.items() if family]
    entries += [(variant, _Stroke(dashes=pattern, width=1)) for variant, pattern in dashes.items() if variant]
    entries += [(curve.family, _BOUND) for curve in plot.bounds]
    keys = _legend(entries)
    height = _LEGEND_TOP + _LEGEND_LINE_HEIGHT * len({key.y for key in keys})
    return template("plot.svg").render(
        plot=plot, size=(_WIDTH, height), across=x_axis, up=y_axis, lines=placed_lines, keys=keys
    )


def _legend(entries: list[tuple[str, _Stroke]]) -> list[_Key]:
    """Lay the names out in three columns, or in two if one is long."""
    column_count = 3 if all(len(name) < 11 for name, _ in entries) else 2
    row_count = math.ceil(len(entries) / column_count)
    keys = []
    for index, (name, stroke) in enumerate(entries):
        column, row = divmod(index, row_count)
        x = _LEGEND_INDENT + column * (_WIDTH - _LEGEND_INDENT) // column_count
        y = _LEGEND_TOP + row * _LEGEND_LINE_HEIGHT + 2
        keys.append(_Key(x, y, name[:24], stroke))
    return keys


def _family_stroke(index: int) -> _Stroke:
    """Return a colour and a marker. Once the colours repeat, they get other markers."""
    marker = list(MARKERS.values())[(index + index // len(COLOURS)) % len(MARKERS)]
    return _Stroke(COLOURS[index % len(COLOURS)], marker=marker)


def _line(plot: Plot, curve: Curve, stroke: _Stroke) -> _Line:
    x = np.asarray(curve.x, float)
    y = np.asarray(curve.y, float)
    with np.errstate(all="ignore"):
        x = np.log10(x) if plot.log_x else x
        y = np.log10(y) if plot.log_y else y
    is_finite = np.isfinite(x) & np.isfinite(y)
    return _Line(x[is_finite], y[is_finite], stroke)


def _guide(line: _Line, slope: float) -> _Line:
    """Return a straight line of this slope, a little below the last 30 % of a line."""
    x = np.array([line.x[-1] + 0.3 * (line.x[0] - line.x[-1]), line.x[-1]])
    return _Line(x, line.y[-1] - 0.35 + slope * (x - line.x[-1]), _GUIDE, f"{abs(slope):.3g}")


def _round_values(low: float, high: float, least_step: float = 0) -> np.ndarray:
    """Divide a range into at most seven steps of 1, 2 or 5 times a power of ten, and return their ends."""
    needed = max((high - low) / 7, least_step)
    steps = 10.0 ** math.floor(math.log10(needed)) * np.array([1, 2, 5, 10, 20])
    step = steps[steps >= needed][0]
    return step * np.arange(math.ceil(low / step), math.floor(high / step) + 1)
