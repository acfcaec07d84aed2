"""A diagnosis as method.csv and edges.csv, and as pictures of the mesh."""

import math

import numpy as np
import pandas as pd

from platecheck.examine.diagnosis import Diagnosis
from platecheck.examine.form import DECISIVE, Form
from platecheck.examine.wording import rounded, words_for
from platecheck.mesh import EdgeKind
from platecheck.output.illustrations import ALARM, LARGEST_PICTURE, edge_picture
from platecheck.output.pictures import Picture

_LEGEND = (EdgeKind.CLAMPED, EdgeKind.SIMPLY_SUPPORTED, EdgeKind.FREE, EdgeKind.GUIDED)
_FINE_MESH = (
    10_000  # cells. With more, a picture of all edges is slow to draw and shows none of them
)


def method_table(diagnosis: Diagnosis) -> pd.DataFrame:
    form, stability = diagnosis.form, diagnosis.stability
    is_told = (
        form.fit.is_complete and form.has_stiffness and form.stiffness[1] <= DECISIVE * form.unit
    )
    row = {
        "degree": form.setup.space.degree,
        "stiffness": rounded(*form.stiffness) if is_told else math.nan,
        "poisson": rounded(*form.poisson) if is_told and form.poisson[1] <= DECISIVE else math.nan,
        "consistent": diagnosis.consistency.verdict,
        "stable": stability.verdict,
        "lambda_1": stability.found.value,
        "negative_eigenvalues": math.nan
        if stability.negative_count is None
        else stability.negative_count,
        "stable_factor": stability.least_factor,
        "transpose_factor": form.transpose_factor if is_told else math.nan,
        "formula": diagnosis.formula.text if diagnosis.formula else "",
    }
    return pd.DataFrame([row])


def edge_table(diagnosis: Diagnosis) -> pd.DataFrame:
    setup, sigma = diagnosis.form.setup, diagnosis.sigma
    (x_1, y_1), (x_2, y_2) = (
        setup.mesh.vertices[setup.mesh.edges.vertices] + setup.origin
    ).transpose(1, 2, 0)
    kinds = (
        pd.Series(diagnosis.form.kinds).map({float(kind): kind.key for kind in EdgeKind}).fillna("")
    )
    ends = {"x_1": x_1, "y_1": y_1, "x_2": x_2, "y_2": y_2}
    return pd.DataFrame(
        {**ends, "kind": kinds, "sigma": sigma, "sigma_over_h": sigma / setup.mesh.edge_lengths}
    )


def kinds_picture(form: Form) -> Picture:
    mesh, places = form.setup.mesh, np.where(np.isnan(form.kinds), len(_LEGEND), -1.0)
    for place, kind in enumerate(_LEGEND):
        places[form.kinds == kind] = place
    shown = mesh.edges.on_boundary | (len(mesh.cells) <= _FINE_MESH)
    legend, points = (
        ",".join([*map(words_for, _LEGEND), "not to be told"]),
        mesh.vertices + form.setup.origin,
    )
    title = "The condition that each edge has"
    return Picture(
        "kinds",
        2 * ALARM,
        title,
        legend,
        "boundary",
        points,
        mesh.edges.vertices[shown],
        places[shown],
    )


def misfit_picture(diagnosis: Diagnosis) -> list[Picture]:
    form, misfit = diagnosis.form, diagnosis.consistency.misfit
    if misfit is None or len(form.setup.mesh.cells) > LARGEST_PICTURE:
        return []
    title, label = (
        ("Where it is wrong", "1 is wrong")
        if form.fit.is_complete
        else ("What remains unexplained", "residual")
    )
    return [edge_picture(form.setup, "rest", ALARM, title, label, misfit)]


def sigma_picture(diagnosis: Diagnosis) -> list[Picture]:
    setup, sigma = diagnosis.form.setup, diagnosis.sigma
    if (
        not (shown := diagnosis.form.has_slope & ~np.isnan(sigma)).any()
        or len(setup.mesh.cells) > _FINE_MESH
    ):
        return []
    points, edges = setup.mesh.vertices + setup.origin, setup.mesh.edges.vertices[shown]
    return [Picture("sigma", 1, "The code's penalty", "σ_E", "edges", points, edges, sigma[shown])]
