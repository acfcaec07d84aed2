"""A code's linear system, with what its library has measured of the form behind it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from platecheck.arrays import Floats, Mask
from platecheck.backend import Matrix
from platecheck.backend.capture.measured_form import Facets, MeasuredForm, Outline
from platecheck.examine.inputs.system import ForeignSystem
from platecheck.examine.wording import places_text

TOLERANCE = 1e-5
"""Terms that agree to this are equal. A script may have a constant with six digits in one term."""
_FACET_NAMES = {1: "point", 2: "edge", 3: "face"}


@dataclass(frozen=True, eq=False)
class MeasuredSystem:
    """The system of a UFL form in any space. Its attributes are those of a `Captured`."""

    name: str
    form: MeasuredForm
    matrix: sparse.csr_array
    load: Floats | None
    solution: Floats | None
    fixed_values: Floats
    """(dof,): the imposed values, with NaN elsewhere and where they are not known."""
    is_free: Mask
    are_conditions_known: bool
    """Whether it was seen where the code imposes values. If not, all dofs count as free."""
    plain: ForeignSystem | None = None
    """The same system for the fit, if that can take its space."""
    hashes: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    versions: Mapping[str, Mapping[str, str]] = field(default_factory=dict)

    @classmethod
    def of(cls, name: str, form: MeasuredForm, entries: Mapping[str, Any]) -> "MeasuredSystem":
        """Read the system from the entries of a `Captured`, whose matrix is whole."""
        matrix = sparse.csr_array(entries["matrix"])
        fixed = entries.get("fixed")
        is_free = np.ones(matrix.shape[0], bool)
        values = np.full(matrix.shape[0], np.nan)
        if fixed is not None:
            is_free[fixed] = False
            if entries.get("fixed_values") is not None:
                values[fixed] = entries["fixed_values"]
        load, solution = entries.get("load"), entries.get("solution")
        return cls(name, form, matrix, load, solution, values, is_free, fixed is not None)

    @property
    def outline(self) -> Outline:
        """What can be read off the form without evaluating it."""
        return self.form.outline

    @property
    def facets(self) -> Facets:
        """The form's terms at the centre of each facet."""
        return self.form.facets

    @property
    def dimension(self) -> int:
        """The dimension of the mesh."""
        return self.facets.centres.shape[1]

    @property
    def facet_name(self) -> str:
        """What a facet is called in this dimension."""
        return _FACET_NAMES[self.dimension]

    @cached_property
    def size(self) -> float:
        """The diagonal of the box round the mesh."""
        diagonal = np.linalg.norm(np.ptp(self.facets.centres, axis=0))
        return float(max(diagonal, self.facets.heights.max()))

    @cached_property
    def on_boundary(self) -> Mask:
        """(facet, field): whether the facet is on the boundary."""
        return np.broadcast_to(self.facets.on_boundary[:, None] > 0, self.facets.penalty.shape)

    @cached_property
    def is_stiff(self) -> Mask:
        """(facet, field): where all cells at the facet resist a bend across it."""
        sizes = np.abs(self.facets.stiffness)
        largest = np.nan_to_num(sizes, posinf=0).max(axis=(0, 2))
        is_stiff = np.isfinite(sizes) & (sizes > 1e-14 * largest[:, None])
        return is_stiff[:, :, 0] & (is_stiff[:, :, 1] | self.on_boundary)

    @cached_property
    def sigma(self) -> Floats:
        """(facet, field): the penalty's weight times h over the stiffness.

        In the plane h is the edge's length, and else the cell's height over the facet.
        """
        lengths = self.facets.sizes if self.dimension == 2 else self.facets.heights
        return self.facets.penalty * lengths[:, None]

    @property
    def has_means(self) -> bool:
        """Whether any inner facet has consistency terms."""
        return bool(differs(self.facets.means_factor, 0)[~self.on_boundary].any())

    @cached_property
    def shows_mesh_size(self) -> bool:
        """Whether the penalty has h from UFL's geometry, so that its growth with 1/h is known."""
        return bool((self.facets.penalty_power[~self.on_boundary] > 0.5).any())

    def part(self, matrix: Matrix) -> sparse.csr_array:
        """Convert one of the library's matrices, which has a column for each dof."""
        shape = (len(matrix.indptr) - 1, len(self.is_free))
        return sparse.csr_array((matrix.data, matrix.indices, matrix.indptr), shape)

    def place(self, point: Floats) -> str:
        """Write a point of the mesh."""
        rounded = np.where(np.abs(point) < 1e-12 * self.size, 0, point)
        text = ", ".join(f"{coordinate:.9g}" for coordinate in rounded)
        return f"x = {text}" if self.dimension == 1 else f"({text})"

    def where(self, facets: Mask) -> str:
        """Name the facets that a mask (facet, field) marks, and the field if there are several."""
        text = places_text(self, self.facet_name, self.facets.centres[facets.any(axis=1)])
        return text + self.for_fields(facets)

    def for_fields(self, facets: Mask) -> str:
        """Return a phrase such as " for component 1", unless the mask has all fields."""
        has_field = facets.any(axis=0)
        if has_field.all():
            return ""
        numbers = [self.outline.fields[index].component for index in np.flatnonzero(has_field)]
        return f" for component {' and '.join(map(str, numbers))}"


def equals(values: Floats, target: float | Floats) -> Mask:
    """Tell where pure numbers have the target's value. NaN has none."""
    return np.abs(values - target) <= TOLERANCE


def differs(values: Floats, target: float | Floats) -> Mask:
    """Tell where pure numbers have another value than the target. NaN has none."""
    return np.abs(values - target) > TOLERANCE
