"""Functions and meshes as PNG images. They have twice the pixels that the page shows, so the browser smooths them."""

import base64
import io
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from PIL import Image as Bitmap
from PIL import ImageColor, ImageDraw

from platecheck_reports.drawing import COLOURS

_FIELD_PIXELS, _LINE_PIXELS, _MARGIN = 520, 900, 6
# Lightness rises with the value, between ends that show on both light and dark pages. These lie along viridis.
_RISING = ("#414487", "#345f8d", "#29798e", "#1f928c", "#25ab82", "#4cc26c", "#8bd646", "#d8e219")
_SIGNED = ("#2465ab", "#5ba3cf", "#cfe3ef"), ("#f9d9c4", "#e58267", "#b2262f")
_BANDS, _SHADES = 14, 64
# A palette's first entries
_FIXED = ("#ffffff", "#808080", "#1b1f24", COLOURS[0])
_CLEAR, _GREY, _BLACK, _BLUE, _FIRST = range(5)


@dataclass(frozen=True)
class Image:
    source: str
    low: float = 0
    high: float = 0
    remark: str = ""
    gradient: str = ""
    """The colour scale, as CSS colour stops."""


class Raster(NamedTuple):
    """The pixels that some triangles cover. Functions on the same triangles share it."""

    inside: np.ndarray
    """(row, column)"""
    corners: np.ndarray
    """(3, pixel): the points of the pixel's triangle"""
    weights: np.ndarray


def raster(points: np.ndarray, triangles: np.ndarray) -> Raster:
    points, size = _in_pixels(points, _FIELD_PIXELS)
    draw = ImageDraw.Draw(owners := Bitmap.new("I", size, -1))
    for index, corners in _distinct(points[triangles]):
        draw.polygon(corners, fill=index)
    inside = (by_pixel := np.asarray(owners)) >= 0
    owner = by_pixel[inside].astype(np.intp)
    y, x = (axis.astype(np.float32) for axis in np.nonzero(inside))
    # A corner's weight is the area that the pixel spans with the opposite side.
    first = points[triangles[:, 0]].T.astype(np.float32)
    (x_1, y_1), (x_2, y_2) = ((points[triangles[:, i]] - points[triangles[:, 0]]).T for i in (1, 2))
    with np.errstate(all="ignore"):
        inverse = np.nan_to_num((np.array([y_2, -x_2, -y_1, x_1]) / (x_1 * y_2 - x_2 * y_1)).astype(np.float32))
        x, y = x - first[0].take(owner), y - first[1].take(owner)
        xi, eta = (inverse[i].take(owner) * x + inverse[i + 1].take(owner) * y for i in (0, 2))
        weights = np.array([1 - xi - eta, xi, eta])
        np.fmin(np.fmax(weights, np.float32(1e-30), out=weights), np.float32(1), out=weights)
    weights /= weights.sum(axis=0)
    return Raster(inside, triangles.T.astype(np.int32).take(owner, axis=1), weights)


def field_image(kind: str, pixels: Raster, values: np.ndarray) -> Image:
    """Values at points, in bands. A "signed" field and a "mode" have red above 0 and blue below."""
    low, high, remark = float(values.min()), float(values.max()), ""
    peak = max(-low, high) or 1
    if kind == "points":
        top = max(high, low + 1e-9 * abs(low) + 1e-300)  # a constant must not show its round-off
        bands = _BANDS * _at(pixels, (values - low) / (top - low))
        return Image(_banded(pixels, bands, colours := _blend(_RISING, _BANDS)), low, high, "", _gradient(colours))

    heights, half = _at(pixels, values / peak), _BANDS // 2
    if 0 < (usual := float(np.quantile(np.abs(heights[::7]), 0.995))) < 0.4:  # a singularity would wash out the rest
        heights, peak, remark = heights / usual, peak * usual, f"The extremes are {low:.3g} and {high:.3g}."
    below, above = (min(math.ceil(half * max(end, 0) / peak - 1e-6), half) for end in (-low, high))
    colours = np.concatenate([_blend(side, half) for side in _SIGNED])[half - below : half + max(above, not below)]
    lines = _nodal_lines(pixels, heights) if kind == "mode" else None
    source = _banded(pixels, half * heights + below + 1e-6, colours, lines)
    return Image(source, max(low, -peak) if below else 0, min(high, peak) if above else 0, remark, _gradient(colours))


def mesh_image(kind: str, points: np.ndarray, elements: np.ndarray, values: np.ndarray) -> Image:
    """Values on "edges" or "cells" as colours; for the kind "mesh", the edges alone."""
    points, size = _in_pixels(points, 3 * _LINE_PIXELS // 2 if kind == "mesh" else _LINE_PIXELS)
    draw = ImageDraw.Draw(bitmap := Bitmap.new("P", size, _CLEAR))
    width = float(np.clip(200 / math.sqrt(len(elements)), 1, 9))
    if kind == "mesh":
        for _, ends in _distinct(points[elements]):
            draw.line(ends, _BLUE, round(0.75 * width))
        return Image(_png(bitmap, np.zeros((0, 3), int)))

    known = values[np.isfinite(values)]
    low, high = (float(known.min()), float(known.max())) if len(known) else (0.0, 0.0)
    scale = np.log if (is_log := 0 < 30 * low < high) else np.asarray
    order = np.argsort(values := np.nan_to_num(values, nan=low).clip(low, high))
    shares = (scale(values[order]) - scale(low)) / max(scale(high) - scale(low), 1e-9 * abs(scale(low)), 1e-300)
    shades, widths = (_FIRST + np.rint(shares * (_SHADES - 1))).astype(int), np.rint(width * (0.5 + shares)).astype(int)
    for index, corners in _distinct(points[elements[order]]):
        if kind == "edges":
            draw.line(corners, int(shades[index]), int(widths[index]))
        else:
            draw.polygon(corners, int(shades[index]), _GREY if len(elements) < 3000 else None)
    colours = _blend(_RISING, _SHADES)
    return Image(_png(bitmap, colours), low, high, "The scale is logarithmic." * is_log, ",".join(_RISING))


def _in_pixels(points: np.ndarray, longest: int) -> tuple[np.ndarray, tuple[int, int]]:
    """The offset keeps a plate's lines of symmetry off the pixels' centres."""
    extent = np.ptp(points, axis=0)
    width, height = np.ceil(longest * extent / extent.max()).astype(int) + 2 * _MARGIN + 1
    moved = (points - [points[:, 0].min(), points[:, 1].max()]) * [1, -1]
    return longest * moved / extent.max() + _MARGIN + [0.31, 0.17], (int(width), int(height))


def _distinct(shapes: np.ndarray) -> list[tuple[int, list[int]]]:
    """Indices and flat coordinates, from (shape, corner, 2). Of those that fall on the same pixels, the last one."""
    rounded = np.rint(shapes).astype(np.int64).reshape(len(shapes), -1)
    keys = rounded @ 2053 ** np.arange(rounded.shape[1])  # it may wrap around
    kept = np.sort(len(keys) - 1 - np.unique(keys[::-1], return_index=True)[1])
    return list(zip(kept.tolist(), rounded[kept].tolist(), strict=True))


def _at(pixels: Raster, values: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->j", values.astype(np.float32).take(pixels.corners), pixels.weights)


def _nodal_lines(pixels: Raster, heights: np.ndarray) -> np.ndarray:
    """(row, column): where the sign changes. The zeros on the supports have none."""
    signs = np.zeros(pixels.inside.shape, np.int8)
    signs[pixels.inside] = np.sign(heights) * (np.abs(heights) > 1e-6)
    above, below = signs > 0, signs < 0
    for _ in range(2):
        above, below = (
            m | np.logical_or.reduce([np.roll(m, s, a) for s in (1, -1) for a in (0, 1)]) for m in (above, below)
        )
    return above & below & pixels.inside


def _banded(pixels: Raster, bands: np.ndarray, colours: np.ndarray, lines: np.ndarray | None = None) -> str:
    indices = np.full(pixels.inside.shape, _CLEAR, np.uint8)
    indices[pixels.inside] = _FIRST + bands.clip(0, len(colours) - 1).astype(np.uint8)
    if lines is not None:
        indices[lines] = _BLACK
    return _png(Bitmap.fromarray(indices), colours)


def _blend(stops: tuple[str, ...], count: int) -> np.ndarray:
    """(count, 3)"""
    channels, along = np.transpose([ImageColor.getrgb(stop) for stop in stops]), np.linspace(0, len(stops) - 1, count)
    return np.transpose([np.interp(along, range(len(stops)), channel) for channel in channels]).round().astype(int)


def _gradient(colours: np.ndarray) -> str:
    step = 100 / len(colours)
    return ",".join(
        f"#{r:02x}{g:02x}{b:02x} {i * step:.1f}% {(i + 1) * step:.1f}%" for i, (r, g, b) in enumerate(colours)
    )


def _png(bitmap: Bitmap.Image, colours: np.ndarray) -> str:
    bitmap.putpalette([*(channel for name in _FIXED for channel in ImageColor.getrgb(name)), *colours.ravel().tolist()])
    bitmap.save(data := io.BytesIO(), "png", transparency=_CLEAR, compress_level=3)
    return "data:image/png;base64," + base64.b64encode(data.getvalue()).decode()
