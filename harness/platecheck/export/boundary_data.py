"""The formulas that a solver needs of a problem: its load, and the data on each kind of edge.

With the outer unit normal n and the tangent t = (−n_y, n_x), an exact solution u gives

    M_nn = D (∂ₙₙu + ν ∂ₜₜu),    M_nt = D (1 − ν) ∂ₙₜu,    Q_n = D ∂ₙΔu,

and Kirchhoff's shear force Q_n + ∂ₜM_nt on a straight edge.
"""

from functools import reduce
from typing import Any, NamedTuple

from platecheck.backend import Program
from platecheck.fem.isotropic import Isotropic
from platecheck.model.problem import Problem

WITH_NORMAL = {
    "boundary_slope": "du/dn on clamped and guided edges",
    "boundary_bending": "d2u/dn2 on simply supported edges",
    "boundary_moment": "M_nn on simply supported and free edges",
    "boundary_twist": "M_nt on free and guided edges, with t = (-n_y, n_x)",
    "boundary_shear": "Q_n = D d(u_xx + u_yy)/dn on free and guided edges",
    "boundary_kirchhoff_shear": "Q_n + dM_nt/dt on free and guided edges",
}
"""These functions also take the outer unit normal n. Each has its meaning, for a comment."""


class _Direction(NamedTuple):
    """The steps that give the components of a unit vector."""

    x: int
    y: int


class _ProgramBuilder:
    """A problem's program, to which steps are added. Each method returns the index of a step."""

    def __init__(self, program: Program) -> None:
        self.steps = list(program.steps)
        self.outputs = program.outputs

    def add_step(self, *step: Any) -> int:
        self.steps.append(step)
        return len(self.steps) - 1

    def linear_combination(self, *terms: tuple[float, int]) -> int:
        """Add Σ factor · step for pairs (factor, step), without the factors 0 and 1."""
        products = [self._scaled(factor, step) for factor, step in terms if factor]
        if not products:
            return self.add_step("number", 0.0)
        return reduce(lambda left, right: self.add_step("add", left, right), products)

    def derivative(self, *directions: _Direction, by: str = "") -> int:
        """Add the derivative of u along each of the `directions` and the axes `by`, as in "xx"."""
        if not directions:
            return self.outputs["u_" + "".join(sorted(by))]
        first, *others = directions
        products = [
            self.add_step("mul", self.derivative(*others, by=by + axis), component)
            for axis, component in zip("xy", first, strict=True)
        ]
        return self.add_step("add", *products)

    def _scaled(self, factor: float, step: int) -> int:
        if factor == 1:
            return step
        return self.add_step("mul", self.add_step("number", factor), step)


def exported_program(problem: Problem) -> Program:
    """Return f, the boundary data and, if it is the exact solution, u with its derivatives.

    Boundary data that the case does not have are 0.
    """
    builder = _ProgramBuilder(problem.program)
    given = problem.program.outputs
    normal = _Direction(builder.add_step("variable", "n_x"), builder.add_step("variable", "n_y"))
    tangent = _Direction(builder.linear_combination((-1, normal.y)), normal.x)

    outputs = {"f": given["f"]}
    if problem.has_exact:
        outputs |= given
    outputs["boundary_value"] = given["u"]
    outputs |= dict.fromkeys(WITH_NORMAL, builder.add_step("number", 0.0))
    if problem.has_exact:
        outputs |= _data_of_exact_solution(builder, problem.material, normal, tangent)
    else:
        outputs |= _data_of_edge_moment(builder, problem.material)
    return Program(tuple(builder.steps), outputs)


def _data_of_edge_moment(builder: _ProgramBuilder, material: Isotropic) -> dict[str, int]:
    """Return the data of a case with a load, whose program holds the moment as D²u = s I.

    That gives M_nn = D (1 + ν) s. Along a support ∂ₜₜu is 0, so there ∂ₙₙu = M_nn / D.
    """
    bending = builder.linear_combination((1 + material.poisson, builder.outputs["u_xx"]))
    moment = builder.linear_combination((material.stiffness, bending))
    return {"boundary_bending": bending, "boundary_moment": moment}


def _data_of_exact_solution(
    builder: _ProgramBuilder, material: Isotropic, n: _Direction, t: _Direction
) -> dict[str, int]:
    stiffness = material.stiffness
    twisting_stiffness = stiffness * (1 - material.poisson)
    combine = builder.linear_combination
    derivative = builder.derivative
    data = {
        "boundary_slope": derivative(n),
        "boundary_bending": derivative(n, n),
        "boundary_moment": combine(
            (stiffness, derivative(n, n)), (stiffness * material.poisson, derivative(t, t))
        ),
    }
    if "u_xxx" in builder.outputs:  # otherwise the case has no free or guided edge
        shear = combine((stiffness, derivative(n, by="xx")), (stiffness, derivative(n, by="yy")))
        data["boundary_shear"] = shear
        data["boundary_twist"] = combine((twisting_stiffness, derivative(n, t)))
        data["boundary_kirchhoff_shear"] = combine(
            (1, shear), (twisting_stiffness, derivative(n, t, t))
        )
    return data
