"""The names of a plate's coefficients, and their formulas for a uniform isotropic plate."""

from platecheck.backend.program import Program

MODULI = ("d11", "d22", "d12", "d66", "d16", "d26")
"""The entries of the symmetric 𝔻 in (M_xx, M_yy, M_xy) = 𝔻 (u_xx, u_yy, 2 u_xy)."""


def slopes_of_moduli(axis: str) -> list[str]:
    """Return the names of the moduli's derivatives along the axis "x" or "y"."""
    return [f"{name}_{axis}" for name in MODULI]


def isotropic_coefficients(stiffness: float, poisson: float, mass: float) -> Program:
    """Build the `Job.coefficients` of a uniform isotropic plate, whose numbers are parameters."""
    numbers = (stiffness, poisson * stiffness, (1 - poisson) * stiffness / 2, mass, 0.0)
    outputs = {"d11": 0, "d22": 0, "d12": 1, "d66": 2, "mass": 3}
    zeros = ("d16", "d26", *slopes_of_moduli("x"), *slopes_of_moduli("y"))
    steps = tuple(("number", float(number)) for number in numbers)
    return Program(steps, outputs | dict.fromkeys(zeros, 4), parameters=(0, 1, 2, 3))
