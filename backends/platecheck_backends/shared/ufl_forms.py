"""The method in UFL. A library supplies its spaces, its constants and its edge geometry."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import ufl
from ufl import as_matrix, as_vector, avg, div, dot, grad, inner

from platecheck.backend import Job, Program

Expr = Any
Form = Any

_FUNCTIONS = ("sin", "cos", "tan", "sinh", "cosh", "tanh", "exp", "asin", "acos", "atan")
OPERATIONS = {
    **{name: getattr(ufl, name) for name in _FUNCTIONS},
    "number": ufl.as_ufl,
    "log": ufl.ln,
    "atan2": getattr(ufl, "atan2", None) or ufl.atan_2,
    "min": ufl.min_value,
    "max": ufl.max_value,
    "less": lambda left, right: ufl.conditional(ufl.lt(left, right), 1.0, 0.0),
}


@dataclass(frozen=True)
class Forms:
    """A_h(u,v) = a_pw(u,v) − J(u,v) − J(v,u) + c(u,v) = F(v), term by term.

    Whatever differs between jobs of one degree is a constant or a coefficient, so that neither
    a nor the mesh causes a recompile.
    """

    job: Job
    mesh: Any
    constant: Callable[[float], Expr]
    h: Expr
    area: Expr
    diameter: Expr
    trace_constant: Expr
    supported_mark: Expr
    """Continuous and quadratic: 1 at the midpoints of simply supported edges, 0 at other nodes."""

    def terms(self, u: Expr, v: Expr) -> dict[str, Form]:
        dx = self.measure("dx", self.job.cell_order)
        dS, ds = self.measure("dS", self.job.edge_order), self.measure("ds", self.job.edge_order)
        interior_weight, boundary_weight = self.weights
        return {
            "cell": self.energy(u, v) * dx,
            "consistency_interior": self.mean(u) * self.jump(v) * dS,
            "consistency_boundary": self.clamped * self.bending(u) * self.slope(v) * ds,
            "penalty_interior": interior_weight * self.jump(u) * self.jump(v) * dS,
            "penalty_boundary": boundary_weight * self.slope(u) * self.slope(v) * ds,
        }

    def gradient(self, v: Expr) -> Expr:
        return grad(v)

    def hessian(self, v: Expr) -> Expr:
        return self.gradient(self.gradient(v))

    def energy(self, u: Expr, v: Expr) -> Expr:
        """D²u : D²v"""
        return inner(self.hessian(u), self.hessian(v))

    def slope(self, v: Expr) -> Expr:
        """∂ₙv"""
        return dot(self.gradient(v), self.n)

    def bending(self, v: Expr) -> Expr:
        """∂ₙₙv"""
        return dot(self.hessian(v) * self.n, self.n)

    def jump(self, v: Expr) -> Expr:
        """[∂ₙv]"""
        return ufl.jump(self.gradient(v), self.n)

    def mean(self, v: Expr) -> Expr:
        """⟨∂ₙₙv⟩"""
        return avg(self.bending(v))

    @cached_property
    def sigma(self) -> tuple[Expr, Expr]:
        """σ_E on interior edges and on the boundary."""
        k = self.constant(self.job.degree)
        common = {"a": self.constant(self.job.a), "k": k, "k_p": k, "k_m": k}
        of_cell = {"area": self.area, "diameter": self.diameter, "ct": self.trace_constant}
        inside = {f"{n}_{s}": v(r) for n, v in of_cell.items() for s, r in ("p+", "m-")}
        outside = {f"{name}_p": value for name, value in of_cell.items()}
        interior = self._translate(self.job.rule, "interior", h=self.h("+"), **common, **inside)
        boundary = self._translate(self.job.rule, "boundary", h=self.h, **common, **outside)
        return interior[0], self.clamped * boundary[0]

    @cached_property
    def weights(self) -> tuple[Expr, Expr]:
        """σ_E / h_E"""
        return self.sigma[0] / self.h("+"), self.sigma[1] / self.h

    def source(self, v: Expr, dx: Any) -> Form:
        """∫ f v"""
        return self.data["f"] * v * dx

    def boundary_load(self, v: Expr, factor: Expr) -> Form:
        """∫ ∂ₙu (σ_E/h_E ∂ₙv − ∂ₙₙv) on clamped edges, and ∫ ∂ₙₙu ∂ₙv on simply supported ones."""
        test = factor * self.weights[1] * self.slope(v) - self.clamped * self.bending(v)
        moment = (1 - self.clamped) * self.given_bending * self.slope(v)
        return (self.given_slope * test + moment) * self.measure("ds", self.job.load_order)

    def error_densities(self, u_h: Expr) -> Expr:
        """The squares of u − u_h, of its gradient and of its Hessian."""
        given = self.data
        gradient = self.gradient(u_h)
        errors = given["u"] - u_h, given["gradient"] - gradient, given["hessian"] - self.gradient(gradient)
        return as_vector([inner(error, error) for error in errors])

    def jump_error(self, u_h: Expr) -> Form:
        """c(u − u_h, u − u_h)"""
        dS, ds = self.measure("dS", self.job.error_order), self.measure("ds", self.job.error_order)
        interior_weight, boundary_weight = self.weights
        misfit = self.slope(u_h) - self.given_slope
        return interior_weight * self.jump(u_h) ** 2 * dS + boundary_weight * misfit**2 * ds

    def indicators(self, u_h: Expr, factor: Expr, cell: Expr, dx: Any) -> Form:
        """η²(T), tested with the piecewise constant `cell`."""
        order, h = 2 * self.job.degree + 1, self.h
        interior_sigma, boundary_sigma = (factor * sigma for sigma in self.sigma)
        residual = self.data["f"] - div(grad(div(grad(u_h))))
        interior = (
            interior_sigma**2 / h("+") * self.jump(u_h) ** 2
            + h("+") * ufl.jump(self.bending(u_h)) ** 2
            + h("+") ** 3 * ufl.jump(grad(div(grad(u_h))), self.n) ** 2
        )
        boundary = (
            boundary_sigma**2 / h * (self.slope(u_h) - self.given_slope) ** 2
            + (1 - self.clamped) * h * (self.bending(u_h) - self.given_bending) ** 2
        )
        return (
            (self.area * residual) ** 2 * cell * dx
            + interior * (cell("+") + cell("-")) * self.measure("dS", order)
            + boundary * cell * self.measure("ds", order)
        )

    def on_edges(self, interior: Expr, boundary: Expr, v: Expr) -> Form:
        """Σ_E ∫_E value · v, from which an edge's value can be read off."""
        return interior * avg(v) * self.measure("dS", 2) + boundary * v * self.measure("ds", 2)

    def measure(self, kind: str, order: int) -> Any:
        return ufl.Measure(kind, domain=self.mesh, metadata={"quadrature_degree": order})

    @cached_property
    def n(self) -> Expr:
        return ufl.FacetNormal(self.mesh)

    @cached_property
    def clamped(self) -> Expr:
        """1 or 0 on a boundary edge. At Gauss points, a marked edge's parabola exceeds 1e-3."""
        return ufl.conditional(ufl.lt(self.supported_mark, 1e-6), 1.0, 0.0)

    @cached_property
    def formulas(self) -> list[Expr]:
        """f, u and u's derivatives"""
        return self.formulas_at(ufl.SpatialCoordinate(self.mesh))

    def formulas_at(self, x: Expr) -> list[Expr]:
        return self._translate(self.job.problem, "f", "u", "u_x", "u_y", "u_xx", "u_xy", "u_yy", x=x[0], y=x[1])

    @cached_property
    def data(self) -> dict[str, Expr]:
        f, u, u_x, u_y, u_xx, u_xy, u_yy = self.formulas
        hessian = as_matrix([[u_xx, u_xy], [u_xy, u_yy]])
        return {"f": f, "u": u, "gradient": as_vector([u_x, u_y]), "hessian": hessian}

    @property
    def given_slope(self) -> Expr:
        return dot(self.data["gradient"], self.n)

    @property
    def given_bending(self) -> Expr:
        return dot(self.data["hessian"] * self.n, self.n)

    def _translate(self, program: Program, *names: str, **variables: Expr) -> list[Expr]:
        """Plain numbers become constants: UFL would drop a form that is multiplied by 0."""
        literal = ufl.classes.ScalarValue, ufl.classes.Zero
        values = program.translate(names, variables, OPERATIONS)
        return [self.constant(float(v)) if isinstance(v, literal) else v for v in values]
