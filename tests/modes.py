"""Plates with modes: measured by the reference in this process, and their eigenvalues by dense linear algebra."""

from dataclasses import replace

import numpy as np
from scipy import linalg

from platecheck.analysis.analyse import analyse
from platecheck.backend.terms import FORM
from platecheck.checks.judge import analyses_for
from platecheck.fem.forms import Forms
from platecheck.fem.space import Space
from platecheck_backends.reference.plate import Plate
from tests.kirchhoff import setups_of, square_case


def square_with(modes, edges="CCCC", problem="", **others):
    """The finest setup of the unit square with this table `[modes]`, and no load."""
    return setups_of(square_case(edges, problem, modes=modes, **others))[-1]


def buckling(count=1, **forces):
    return f"buckling = {count}\ncompression = {{ {', '.join(f'{key} = {n}' for key, n in forces.items())} }}"


def measured(setup, job=None, spoil=lambda result: result):
    """The reference's work on `job`, spoilt on its way back."""
    modes = setup.problem.modes
    analyses = replace(analyses_for(["self", "modes"]), modes=(modes.vibration, modes.buckling), pins=setup.pins)
    return analyse(setup.job, spoil(Plate(job or setup.job).run()), analyses)


def whole_pencil(setup, term):
    """A_h and the modal term as dense matrices without the pins, and the free dofs."""
    supports = tuple(vertex for vertex in setup.mesh.point_supports if vertex not in setup.pins)
    free = ~Space(replace(setup.mesh, point_supports=supports), setup.space.degrees).is_fixed
    forms = Forms(setup.job)
    dense = {
        name: setup.space.restricted_matrix(product.matrix()).toarray()[np.ix_(free, free)]
        for name, product in (forms.terms() | forms.modal_terms()).items()
    }
    return FORM.matrix(dense), dense[term], free


def all_frequencies(setup):
    """ω², rising, without those of the rigid motions."""
    values = linalg.eigvalsh(*whole_pencil(setup, "mass")[:2])
    return np.delete(values, np.argsort(np.abs(values))[: len(setup.pins)])
