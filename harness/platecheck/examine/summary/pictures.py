"""A diagnosis as pictures of the mesh. A function returns no picture if it has nothing to show."""

import numpy as np

from platecheck.examine.diagnosis import Diagnosis
from platecheck.examine.fitting.form import FittedForm
from platecheck.examine.wording import kind_text
from platecheck.mesh import EdgeKind
from platecheck.output.illustrations import ALARM, LARGEST_PICTURE, edge_picture
from platecheck.output.pictures import Picture

_LEGEND = (EdgeKind.CLAMPED, EdgeKind.SIMPLY_SUPPORTED, EdgeKind.FREE, EdgeKind.GUIDED)
_MOST_CELLS = 10_000
"""With more cells, a picture of all edges is slow to draw and shows none of them."""


def kinds_picture(form: FittedForm) -> Picture:
    """Draw the condition on each boundary edge."""
    mesh = form.mesh
    # Each edge's entry in the legend, whose last one is "undetermined". Interior edges have −1.
    entries = np.where(np.isnan(form.kinds), len(_LEGEND), -1.0)
    for entry, kind in enumerate(_LEGEND):
        entries[form.kinds == kind] = entry
    is_shown = mesh.edges.on_boundary | (len(mesh.cells) <= _MOST_CELLS)
    return Picture(
        slot="kinds",
        rank=2 * ALARM,
        title="The condition that each edge has",
        label=",".join([*map(kind_text, _LEGEND), "undetermined"]),
        kind="boundary",
        points=mesh.vertices + form.setup.origin,
        elements=mesh.edges.vertices[is_shown],
        values=entries[is_shown],
    )


def misfit_pictures(diagnosis: Diagnosis) -> list[Picture]:
    """Draw where an inconsistent form is wrong."""
    form = diagnosis.form
    misfit = diagnosis.consistency.misfit
    if misfit is None or len(form.mesh.cells) > LARGEST_PICTURE:
        return []
    title = "Where it is wrong" if form.is_known else "What remains unexplained"
    label = "1 is wrong" if form.is_known else "residual"
    return [edge_picture(form.setup, "rest", ALARM, title, label, misfit)]


def sigma_pictures(diagnosis: Diagnosis) -> list[Picture]:
    """Draw σ on the edges on which it is determined."""
    form = diagnosis.form
    is_shown = form.has_slope & ~np.isnan(diagnosis.sigma)
    if not is_shown.any() or len(form.mesh.cells) > _MOST_CELLS:
        return []
    picture = Picture(
        slot="sigma",
        rank=1,
        title="The code's penalty",
        label="σ_E",
        kind="edges",
        points=form.mesh.vertices + form.setup.origin,
        elements=form.mesh.edges.vertices[is_shown],
        values=diagnosis.sigma[is_shown],
    )
    return [picture]
