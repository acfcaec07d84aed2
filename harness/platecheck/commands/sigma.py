"""`platecheck sigma`: the penalty for someone's own code."""

from dataclasses import replace

import numpy as np

from platecheck.analysis.local_bound import ROUND_OFF, penalty_of
from platecheck.inputs.settings import Settings
from platecheck.model.penalty import kappa
from platecheck.output.illustrations import LARGEST_PICTURE, caption, edge_picture
from platecheck.output.pictures import Picture
from platecheck.output.rows import check_of
from platecheck.output.vtu import write_vtu
from platecheck.planning.single import single_setup
from platecheck.session.session import Session, Work


def prepare(settings: Settings) -> Work:
    case, setup = single_setup(settings)

    def work(session: Session) -> None:
        session.record.inputs |= case.hashes
        penalty = penalty_of(setup, case.vertex_numbers if setup.level == 0 else None)
        session.record.tables["sigma.csv"] = "σ by edge", penalty.edges
        mesh, bound, limit = setup.mesh, penalty.lower_bound, kappa(setup.a[0]) or 0.0
        weakest = setup.place(mesh.corners[penalty.cell_bounds.argmin()].mean(axis=0))
        claim = f"Guaranteed: λ₁ ≥ {bound:.6g}. The weakest cell is at {weakest}"
        session.record.notes += [*case.notes, claim]
        # A lower bound that is too low proves nothing, so this check cannot say `fail`.
        row = check_of(setup, "bound", "", quantity="lambda_1", value=bound, limit=limit)
        if bound > 0 and bound >= limit - 2 * ROUND_OFF:
            session.record.findings.checks.append(row._replace(verdict="pass", reason=claim))
        else:
            reason = (
                f"the local bound {bound:.6g} is below {limit:.6g}; `verify` computes λ₁ itself"
            )
            session.record.findings.checks.append(
                row._replace(verdict="inconclusive", reason=reason)
            )

        points, sigma = mesh.vertices + setup.origin, penalty.edges.sigma.to_numpy()
        if session.folder:
            by_edge = {"sigma": sigma, "sigma_over_h": penalty.edges.sigma_over_h.to_numpy()}
            write_vtu(session.folder.stage("sigma.vtu"), points, mesh.edges.vertices, None, by_edge)
            by_cell = {"lower_bound": penalty.cell_bounds}
            write_vtu(session.folder.stage("cells.vtu"), points, mesh.cells, None, by_cell)
        title, weakness = f"The weakest cells: {caption(setup)}", (1 - penalty.cell_bounds) ** 2
        cells = Picture(
            "1", 1, title, "μ_T, higher is weaker", "cells", points, mesh.cells, weakness
        )
        if len(mesh.cells) > LARGEST_PICTURE:
            chosen = weakness.argsort()[-LARGEST_PICTURE // 10 :]
            extremes = np.r_[
                points.argmin(axis=0), points.argmax(axis=0)
            ]  # they keep the whole plate in view
            used, corners = np.unique(
                np.r_[mesh.cells[chosen].ravel(), extremes], return_inverse=True
            )
            elements = corners[: -len(extremes)].reshape(len(chosen), -1)
            session.record.findings.offer(
                replace(cells, points=points[used], elements=elements, values=weakness[chosen])
            )
        else:
            session.record.findings.offer(
                cells, edge_picture(setup, "2", 1, f"Penalty: {caption(setup)}", "σ_E", sigma)
            )

    return work
