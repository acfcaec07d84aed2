"""How the solution changes with the plate, in the moments in which a solver's offset is measured."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse.linalg import splu

from platecheck.arrays import Floats, Mask
from platecheck.backend.terms import total
from platecheck.black_box.levels import Level
from platecheck.black_box.series import Series
from platecheck.fem.forms import Forms
from platecheck.fem.natural_data import natural_load
from platecheck.fem.operators import gather
from platecheck.fem.points import PointSamples, point_samples
from platecheck.fem.space import Space
from platecheck.mesh import EdgeKind, rigid
from platecheck.model.penalty import named_rule
from platecheck.planning.setups import Setup

_DEGREE = 3
_CELLS = range(100, 2500)  # enough for changes to a few percent, and quick
_MOST_POINTS = 100_000


@dataclass(frozen=True, eq=False)
class Variants:
    """The harness's own solutions on a coarse mesh. All results are (moment,)."""

    setup: Setup
    level: Level
    """At whose points the moments are taken."""
    height: float

    @classmethod
    def of(cls, series: Series) -> "Variants | None":
        """None if the solver's meshes or its sets of points are all too large, or too small."""
        setups = [level.setup for level in series.levels if len(level.setup.mesh.cells) in _CELLS]
        levels = [level for level in series.levels if len(level.points) <= _MOST_POINTS]
        if not (setups and levels):
            return None
        mesh = setups[0].mesh
        setup = replace(
            setups[0], space=Space.uniform(mesh, _DEGREE), rule=named_rule("sharp", mesh.cell_type)
        )
        return cls(setup, levels[-1], series.target.height)

    @cached_property
    def own(self) -> Floats:
        """For the case's plate: (3, moment), of u, of its share from all forces, and of that from the point loads."""
        return self._solved(self.setup)

    def with_poisson(self, poisson: float) -> Floats:
        """The same for another ν, under the forces and moments of the case's."""
        problem = self.setup.problem
        return self._solved(
            replace(
                self.setup,
                problem=replace(problem, material=replace(problem.material, poisson=poisson)),
            )
        )

    def with_kind(self, edges: Mask, kind: EdgeKind) -> Floats | None:
        """Of u, with these edges of another kind. None if the plate could then move."""
        mesh = self.setup.mesh.with_kind(kind, edges[self.setup.mesh.edges.of_cell])
        if rigid.rigid_motions(mesh).size or (
            kind == EdgeKind.FREE and self.setup.problem.material.poisson == 1
        ):
            return None
        return self._solved(replace(self.setup, space=Space.uniform(mesh, _DEGREE)))[0]

    @cached_property
    def _forces(self) -> Floats:
        """(dof,)"""
        return Forms(self.setup.job, self.setup.space).source() + natural_load(
            self.setup.job, self.setup.space
        )

    @cached_property
    def _points(self) -> PointSamples:
        return point_samples(self.setup.mesh, _DEGREE, self.level.points)

    def _solved(self, setup: Setup) -> Floats:
        space, forms = setup.space, Forms(setup.job, setup.space)
        terms = {name: term.matrix() for name, term in forms.terms().items()}
        means = total(terms, "consistency")
        matrix = (terms["cell"] + total(terms, "penalty") - means - means.T).tocsr()
        (x, y), free = space.nodes.T, ~space.is_fixed
        lift = np.where(free, 0, setup.problem.program.evaluate(["u"], x=x, y=y)[0])
        slopes = np.sum(forms.boundary_loads(), axis=0) - natural_load(setup.job, space)
        loads = np.column_stack(
            [self._forces + slopes - matrix @ lift, self._forces, forms.point_loads()]
        )
        solutions = np.outer(lift, [1, 0, 0])
        solutions[free] = splu(matrix[free][:, free].tocsc()).solve(loads[free])
        return np.array([self._moments(solution[space.cell_dofs]) for solution in solutions.T])

    def _moments(self, local: Floats) -> Floats:
        at = self._points
        values = (at.basis.derivative()[:, 0] * local[at.cells].T).sum(axis=0) * at.shares
        return self.level.moments(gather(values, at.points, len(self.level.points)), self.height)
