"""Functions and meshes as PNG images with a palette.

An image has twice the pixels that the page shows, so that the browser smooths it.
"""

import base64
import io
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from PIL import Image as Bitmap
from PIL import ImageColor, ImageDraw

from platecheck_reports.drawing import COLOURS

# The longer side of an image, and its margin
_FIELD_PIXELS = 520
_LINE_PIXELS = 900
_MESH_PIXELS = 1350
_MARGIN = 6

_RISING = ("#414487", "#345f8d", "#29798e", "#1f928c", "#25ab82", "#4cc26c", "#8bd646", "#d8e219")
"""Colours along viridis. Their lightness rises, between ends that show on both light and dark pages."""
_NEGATIVE = ("#2465ab", "#5ba3cf", "#cfe3ef")
_POSITIVE = ("#f9d9c4", "#e58267", "#b2262f")
_BANDS = 14
"""The number of colours of a field."""
_SHADES = 64
"""The number of colours for values on edges or cells."""
_SINGULAR_BELOW = 0.4
"""A field's peak is cut off if all but 0.5 % of the plate stay below this share of it."""
_MOST_OUTLINED_CELLS = 3000

_FIXED_COLOURS = ("#ffffff", "#808080", "#1b1f24", COLOURS[0])
"""The first entries of every palette. The colours of the scale follow."""
_CLEAR, _GREY, _BLACK, _BLUE, _FIRST_OF_SCALE = range(5)


@dataclass(frozen=True)
class Image:
    """An image as a data URL, with its colour scale."""

    source: str
    low: float = 0
    high: float = 0
    remark: str = ""
    gradient: str = ""
    """The colours from `low` to `high`, as CSS colour stops."""


class Raster(NamedTuple):
    """The pixels that some triangles cover. Functions on the same triangles share it."""

    inside: np.ndarray
    """(row, column): whether a triangle covers the pixel."""
    corners: np.ndarray
    """(3, pixel): the points of each covered pixel's triangle."""
    weights: np.ndarray
    """(3, pixel): the pixel's barycentric coordinates."""

    def interpolate(self, values: np.ndarray) -> np.ndarray:
        """Return the values at the covered pixels, from those at the points."""
        return np.einsum("ij,ij->j", values.astype(np.float32).take(self.corners), self.weights)


class _Canvas(NamedTuple):
    points: np.ndarray
    """(point, 2), in pixels from the top left."""
    size: tuple[int, int]


def raster(points: np.ndarray, triangles: np.ndarray) -> Raster:
    """Find the triangle of each pixel, by drawing each triangle with its index as its colour."""
    points, size = _canvas(points, _FIELD_PIXELS)
    bitmap = Bitmap.new("I", size, -1)
    draw = ImageDraw.Draw(bitmap)
    for index, corners in _visible_shapes(points[triangles]):
        draw.polygon(corners, fill=index)
    indices = np.asarray(bitmap)
    inside = indices >= 0
    triangle_of_pixel = indices[inside].astype(np.intp)
    y, x = (axis.astype(np.float32) for axis in np.nonzero(inside))
    weights = _barycentric(points[triangles], triangle_of_pixel, x, y)
    return Raster(inside, triangles.T.astype(np.int32).take(triangle_of_pixel, axis=1), weights)


def field_image(kind: str, pixels: Raster, values: np.ndarray) -> Image:
    """Draw values at points in bands of colour.

    The kind "points" has one rising scale. "signed" and "mode" are red above 0 and blue below, and
    a mode also gets its nodal lines.
    """
    if kind == "points":
        return _rising_field(pixels, values)
    return _signed_field(pixels, values, with_nodal_lines=kind == "mode")


def mesh_image(kind: str, points: np.ndarray, elements: np.ndarray, values: np.ndarray) -> Image:
    """Draw values on "edges" or on "cells" as colours, or for the kind "mesh" the edges alone."""
    points, size = _canvas(points, _MESH_PIXELS if kind == "mesh" else _LINE_PIXELS)
    bitmap = Bitmap.new("P", size, _CLEAR)
    draw = ImageDraw.Draw(bitmap)
    line_width = float(np.clip(200 / math.sqrt(len(elements)), 1, 9))
    if kind == "mesh":
        for _, ends in _visible_shapes(points[elements]):
            draw.line(ends, _BLUE, round(0.75 * line_width))
        return Image(_png(bitmap, np.zeros((0, 3), int)))

    finite = values[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 0.0)
    values = np.nan_to_num(values, nan=low).clip(low, high)
    is_logarithmic = 0 < 30 * low < high
    scale = np.log if is_logarithmic else np.asarray
    span = max(scale(high) - scale(low), 1e-9 * abs(scale(low)), 1e-300)  # a constant must not show its round-off
    order = np.argsort(values)  # the largest are drawn last, on top
    shares = (scale(values[order]) - scale(low)) / span
    shades = (_FIRST_OF_SCALE + np.rint(shares * (_SHADES - 1))).astype(int)
    widths = np.rint(line_width * (0.5 + shares)).astype(int)
    outline = _GREY if len(elements) < _MOST_OUTLINED_CELLS else None
    for index, corners in _visible_shapes(points[elements[order]]):
        if kind == "edges":
            draw.line(corners, int(shades[index]), int(widths[index]))
        else:
            draw.polygon(corners, int(shades[index]), outline)
    remark = "The scale is logarithmic." if is_logarithmic else ""
    return Image(_png(bitmap, _blend(_RISING, _SHADES)), low, high, remark, ",".join(_RISING))


def _rising_field(pixels: Raster, values: np.ndarray) -> Image:
    low = float(values.min())
    high = float(values.max())
    top = max(high, low + 1e-9 * abs(low) + 1e-300)  # a constant must not show its round-off
    bands = _BANDS * pixels.interpolate((values - low) / (top - low))
    colours = _blend(_RISING, _BANDS)
    return Image(_banded_png(pixels, bands, colours), low, high, "", _gradient(colours))


def _signed_field(pixels: Raster, values: np.ndarray, with_nodal_lines: bool) -> Image:
    """Draw a field on a scale that is symmetric about 0, of which only the bands in use are shown."""
    low = float(values.min())
    high = float(values.max())
    peak = max(-low, high) or 1
    heights = pixels.interpolate(values / peak)
    remark = ""
    usual_height = float(np.quantile(np.abs(heights[::7]), 0.995))
    if 0 < usual_height < _SINGULAR_BELOW:  # a singularity would wash out the rest
        heights = heights / usual_height
        peak *= usual_height
        remark = f"The extremes are {low:.3g} and {high:.3g}."

    half = _BANDS // 2
    below, above = (min(math.ceil(half * max(end, 0) / peak - 1e-6), half) for end in (-low, high))
    all_colours = np.concatenate([_blend(_NEGATIVE, half), _blend(_POSITIVE, half)])
    colours = all_colours[half - below :][: max(below + above, 1)]
    lines = _nodal_lines(pixels, heights) if with_nodal_lines else None
    source = _banded_png(pixels, half * heights + below + 1e-6, colours, lines)
    return Image(source, max(low, -peak) if below else 0, min(high, peak) if above else 0, remark, _gradient(colours))


def _canvas(points: np.ndarray, longer_side: int) -> _Canvas:
    """Fit points into an image. An odd offset keeps a plate's lines of symmetry off the pixels' centres."""
    extent = np.ptp(points, axis=0)
    width, height = np.ceil(longer_side * extent / extent.max()).astype(int) + 2 * _MARGIN + 1
    from_top_left = (points - [points[:, 0].min(), points[:, 1].max()]) * [1, -1]
    in_pixels = longer_side * from_top_left / extent.max() + _MARGIN + [0.31, 0.17]
    return _Canvas(in_pixels, (int(width), int(height)))


def _barycentric(corners: np.ndarray, triangle_of_pixel: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return the coordinates (3, pixel) in triangles (triangle, corner, 2), moved inside if a pixel lies just out."""
    first_x, first_y = corners[:, 0].T.astype(np.float32)
    x_1, y_1 = (corners[:, 1] - corners[:, 0]).T
    x_2, y_2 = (corners[:, 2] - corners[:, 0]).T
    with np.errstate(all="ignore"):
        inverse_jacobians = np.array([y_2, -x_2, -y_1, x_1]) / (x_1 * y_2 - x_2 * y_1)
        inverse_jacobians = np.nan_to_num(inverse_jacobians.astype(np.float32))
        xi_x, xi_y, eta_x, eta_y = inverse_jacobians.take(triangle_of_pixel, axis=1)
        x = x - first_x.take(triangle_of_pixel)
        y = y - first_y.take(triangle_of_pixel)
        xi = xi_x * x + xi_y * y
        eta = eta_x * x + eta_y * y
        weights = np.fmin(np.fmax(np.array([1 - xi - eta, xi, eta]), np.float32(1e-30)), np.float32(1))
    return weights / weights.sum(axis=0)


def _visible_shapes(shapes: np.ndarray) -> list[tuple[int, list[int]]]:
    """Return the index and the flat pixel coordinates of shapes (shape, corner, 2).

    Of those that fall on the same pixels, only the last is kept, since it would cover the others.
    """
    rounded = np.rint(shapes).astype(np.int64).reshape(len(shapes), -1)
    keys = rounded @ 2053 ** np.arange(rounded.shape[1])  # it may wrap around
    _, last_from_end = np.unique(keys[::-1], return_index=True)
    kept = np.sort(len(keys) - 1 - last_from_end)
    return list(zip(kept.tolist(), rounded[kept].tolist(), strict=True))


def _nodal_lines(pixels: Raster, heights: np.ndarray) -> np.ndarray:
    """Return (row, column): where both signs are near. The zeros along the supports have only one."""
    signs = np.zeros(pixels.inside.shape, np.int8)
    signs[pixels.inside] = np.sign(heights) * (np.abs(heights) > 1e-6)
    return _widened(signs > 0) & _widened(signs < 0) & pixels.inside


def _widened(mask: np.ndarray) -> np.ndarray:
    """Add the pixels that are up to two steps away."""
    for _ in range(2):
        neighbours = [np.roll(mask, step, axis) for step in (1, -1) for axis in (0, 1)]
        mask = np.logical_or.reduce([mask, *neighbours])
    return mask


def _banded_png(pixels: Raster, bands: np.ndarray, colours: np.ndarray, lines: np.ndarray | None = None) -> str:
    """Give each covered pixel the colour with the whole part of `bands` as its index, and the `lines` black."""
    indices = np.full(pixels.inside.shape, _CLEAR, np.uint8)
    indices[pixels.inside] = _FIRST_OF_SCALE + bands.clip(0, len(colours) - 1).astype(np.uint8)
    if lines is not None:
        indices[lines] = _BLACK
    return _png(Bitmap.fromarray(indices), colours)


def _blend(stops: tuple[str, ...], count: int) -> np.ndarray:
    """Return evenly spaced colours (count, 3) from the first of the stops to the last."""
    channels = np.transpose([ImageColor.getrgb(stop) for stop in stops])
    positions = np.linspace(0, len(stops) - 1, count)
    blended = [np.interp(positions, range(len(stops)), channel) for channel in channels]
    return np.transpose(blended).round().astype(int)


def _gradient(colours: np.ndarray) -> str:
    """Write CSS colour stops that show the colours as bands of equal width."""
    step = 100 / len(colours)
    return ",".join(
        f"#{r:02x}{g:02x}{b:02x} {i * step:.1f}% {(i + 1) * step:.1f}%" for i, (r, g, b) in enumerate(colours)
    )


def _png(bitmap: Bitmap.Image, colours: np.ndarray) -> str:
    """Return a bitmap of palette indices as a data URL. `colours` are those of its scale."""
    fixed = [channel for name in _FIXED_COLOURS for channel in ImageColor.getrgb(name)]
    bitmap.putpalette([*fixed, *colours.ravel().tolist()])
    data = io.BytesIO()
    bitmap.save(data, "png", transparency=_CLEAR, compress_level=3)
    return "data:image/png;base64," + base64.b64encode(data.getvalue()).decode()
