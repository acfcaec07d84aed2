"""The page's plots and pictures, drawn and put into groups that share a caption.

A title reads "what: where", as in "Deflection: slab, triangles, k = 3". Successive figures of the
same solves stand under one heading that says where, and each says only what it shows.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, islice
from typing import NamedTuple

import numpy as np
from markupsafe import Markup

from platecheck_reports.drawing import Plot, plot_svg
from platecheck_reports.folder import PictureArrays, Stored
from platecheck_reports.images import Image, Raster, field_image, mesh_image, raster
from platecheck_reports.supports import Sketch, sketch

# These keep the page small and quick to draw, however large the run. It says what they leave out.
MOST_PLOTS = 32
_MOST_PICTURE_BYTES = 3_000_000


class Figure(NamedTuple):
    """A plot or a picture that is ready for the page."""

    title: str
    kind: str
    """The kind of a stored picture, or "plot"."""
    label: str
    """The name of the quantity that is shown."""
    image: Image | Sketch | Markup


class Group(NamedTuple):
    """Figures that stand side by side."""

    heading: str
    """What their titles share. It is empty for figures that share nothing."""
    figures: list[Figure]


def plot_figures(plots: Iterable[Plot]) -> list[Figure]:
    """Draw the first plots: one more than the page shows, so that it can tell that there are more."""
    return [
        Figure(plot.title, "plot", f"{plot.y_label} against {plot.x_label}", Markup(plot_svg(plot)))
        for plot in islice(plots, MOST_PLOTS + 1)
    ]


def picture_figures(run: Stored) -> Iterator[Figure]:
    """Draw the stored pictures in their order, until the page is large enough."""
    total_bytes = 0
    rasters = _LastRaster()
    for entry in run.manifest["pictures"]:
        kind = entry["kind"]
        arrays = run.arrays(entry["file"])
        image: Image | Sketch
        if kind in ("boundary", "supports"):
            image = sketch(*arrays, entry["label"])
        elif kind in ("points", "signed", "mode"):
            image = field_image(kind, rasters.of(arrays), arrays.values)
        else:
            image = mesh_image(kind, *arrays)
        total_bytes += len(image.source)
        if total_bytes > _MOST_PICTURE_BYTES:
            return
        yield Figure(entry["title"], kind, entry["label"], image)


def grouped(figures: Sequence[Figure]) -> list[Group]:
    """Move what successive titles share into a heading. A plate's supports join the group after them."""
    groups: list[Group] = []
    for where, alike in groupby(figures, key=lambda figure: figure.title.partition(": ")[2]):
        members = list(alike)
        follows_loose_figures = bool(groups) and not groups[-1].heading
        if where and len(members) > 1:
            members = [figure._replace(title=figure.title.partition(": ")[0]) for figure in members]
            if follows_loose_figures and groups[-1].figures[-1].kind == "supports":
                members.insert(0, groups[-1].figures.pop())
            groups.append(Group(where, members))
        elif follows_loose_figures:
            groups[-1].figures.extend(members)
        else:
            groups.append(Group("", members))
    return [group for group in groups if group.figures]


class _LastRaster:
    """The raster of the last field, which the next field on the same triangles shares."""

    def __init__(self) -> None:
        self._last: tuple[PictureArrays, Raster] | None = None

    def of(self, arrays: PictureArrays) -> Raster:
        """Return the raster of a field's triangles."""
        if self._last:
            previous, pixels = self._last
            if np.array_equal(previous.points, arrays.points) and np.array_equal(previous.elements, arrays.elements):
                return pixels
        pixels = raster(arrays.points, arrays.elements)
        self._last = arrays, pixels
        return pixels
