"""The formulas that a solver needs of a problem: its load, and the data on each kind of edge."""

from functools import reduce
from typing import Any

from platecheck.backend import Program
from platecheck.model.problem import Problem

WITH_NORMAL = {
    "boundary_slope": "du/dn on clamped and guided edges",
    "boundary_bending": "d2u/dn2 on simply supported edges",
    "boundary_moment": "M_nn on simply supported and free edges",
    "boundary_twist": "M_nt on free and guided edges, with t = (-n_y, n_x)",
    "boundary_shear": "Q_n = D d(u_xx + u_yy)/dn on free and guided edges",
    "boundary_kirchhoff_shear": "Q_n + dM_nt/dt on free and guided edges",
}
"""The functions that also take the outer unit normal n, and their meanings."""
_Direction = tuple[int, int]


def exported_program(problem: Problem) -> Program:
    """f, the boundary data and, if it is the exact solution, u with its derivatives."""
    steps, given = list(problem.program.steps), problem.program.outputs
    stiffness, poisson = problem.material.stiffness, problem.material.poisson

    def emit(*step: Any) -> int:
        steps.append(step)
        return len(steps) - 1

    def combined(*terms: tuple[float, int]) -> int:
        kept = [
            step if factor == 1 else emit("mul", emit("number", factor), step)
            for factor, step in terms
            if factor
        ]
        return (
            reduce(lambda left, right: emit("add", left, right), kept)
            if kept
            else emit("number", 0.0)
        )

    def derivative(*directions: _Direction, by: str = "") -> int:
        if not directions:
            return given["u_" + "".join(sorted(by))]
        parts = (derivative(*directions[1:], by=by + axis) for axis in "xy")
        return emit("add", *(emit("mul", *pair) for pair in zip(parts, directions[0], strict=True)))

    n = emit("variable", "n_x"), emit("variable", "n_y")
    t = combined((-1, n[1])), n[0]
    outputs = {
        "f": given["f"],
        **(given if problem.has_exact else {}),
        "boundary_value": given["u"],
    }
    outputs |= dict.fromkeys(WITH_NORMAL, emit("number", 0.0))
    if not problem.has_exact:  # D²u = s I then stands for the moment, and ∂ₜₜu is 0 on a support
        outputs["boundary_bending"] = combined((1 + poisson, given["u_xx"]))
        outputs["boundary_moment"] = combined((stiffness, outputs["boundary_bending"]))
        return Program(tuple(steps), outputs)

    twisting = stiffness * (1 - poisson)
    outputs["boundary_slope"], outputs["boundary_bending"] = derivative(n), derivative(n, n)
    outputs["boundary_moment"] = combined(
        (stiffness, derivative(n, n)), (stiffness * poisson, derivative(t, t))
    )
    if "u_xxx" in given:  # otherwise the case has no free or guided edge
        shear = combined(*((stiffness, derivative(n, by=twice)) for twice in ("xx", "yy")))
        outputs["boundary_twist"], outputs["boundary_shear"] = (
            combined((twisting, derivative(n, t))),
            shear,
        )
        outputs["boundary_kirchhoff_shear"] = combined((1, shear), (twisting, derivative(n, t, t)))
    return Program(tuple(steps), outputs)
