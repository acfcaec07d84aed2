"""The method in NGSolve's form language."""

from functools import cached_property
from typing import Any

import ngsolve as ng
import numpy as np
from ngsolve import CF, IfPos, InnerProduct, grad

from platecheck.backend import Job, Program
from platecheck_backends.ngsolve.space import Space

Expr = Any
Form = Any

_FUNCTIONS = ("sin", "cos", "tan", "sinh", "cosh", "exp", "log", "asin", "acos", "atan", "atan2")
_OPERATIONS = {
    **{name: getattr(ng, name) for name in _FUNCTIONS},
    "number": lambda value: CF(float(value)),
    "abs": lambda x: IfPos(x, x, -x),
    "min": lambda left, right: IfPos(left - right, right, left),
    "max": lambda left, right: IfPos(left - right, left, right),
    "less": lambda left, right: IfPos(right - left, 1, 0),
    "tanh": lambda x: IfPos(x * x - 400, IfPos(x, 1, -1), ng.sinh(x) / ng.cosh(x)),  # these two overflow
}
n = ng.specialcf.normal(2)


def hessian(v: Expr) -> Expr:
    return v.Operator("hesse")


def slope(v: Expr) -> Expr:
    """∂ₙv"""
    return grad(v) * n


def bending(v: Expr) -> Expr:
    """∂ₙₙv"""
    return InnerProduct(hessian(v), ng.OuterProduct(n, n))


def jump(v: Expr) -> Expr:
    """[∂ₙv]"""
    return slope(v) - slope(v.Other())


def mean(v: Expr) -> Expr:
    """⟨∂ₙₙv⟩"""
    return (bending(v) + bending(v.Other())) / 2


class Forms:
    """A_h(u,v) = a_pw(u,v) − J(u,v) − J(v,u) + c(u,v) = F(v), term by term."""

    def __init__(self, job: Job, space: Space) -> None:
        self.job, self.space, self.mesh = job, space, space.mesh
        self.area = space.from_cells(ng.Integrate(CF(1), self.mesh, order=2, element_wise=True).NumPy())
        # On an edge, mesh_size is the cell's height above it.
        self.h = (2 if job.cell_type == "triangle" else 1) * self.area / ng.specialcf.mesh_size

    def terms(self, u: Expr, v: Expr) -> dict[str, Form]:
        dS, ds = self.inner_edges(self.job.edge_order), self.outer_edges("clamped", self.job.edge_order)
        interior_sigma, boundary_sigma = self.sigma
        return {
            "cell": InnerProduct(hessian(u), hessian(v)) * ng.dx(intrules=self._cell_rule(self.job.cell_order)),
            "consistency_interior": mean(u) * jump(v) * dS,
            "consistency_boundary": bending(u) * slope(v) * ds,
            "penalty_interior": interior_sigma / self.h * jump(u) * jump(v) * dS,
            "penalty_boundary": boundary_sigma / self.h * slope(u) * slope(v) * ds,
        }

    @cached_property
    def sigma(self) -> tuple[Expr, Expr]:
        """σ_E on interior edges and on the boundary."""
        job = self.job
        corners = self.mesh.ngmesh.Coordinates()[job.cells]
        diameters = np.linalg.norm(corners[:, None] - corners[:, :, None], axis=3).max(axis=(1, 2))
        by_cell = {"diameter": diameters, "k": job.degrees, "ct": job.trace_constants}
        of_cell = {"area": self.area} | {name: self.space.from_cells(values) for name, values in by_cell.items()}
        plus = {"a": CF(job.a), "h": self.h} | {f"{name}_p": value for name, value in of_cell.items()}
        minus = {f"{name}_m": value.Other() for name, value in of_cell.items()}
        higher = _OPERATIONS["max"](plus["k_p"], minus["k_m"])
        interior = _translate(job.rule, "interior", k=higher, **plus, **minus)
        return interior, _translate(job.rule, "boundary", k=plus["k_p"], **plus)

    def source(self, v: Expr) -> Form:
        """∫ f v"""
        f = self.given("f")
        return sum(f * v * ng.dx(region, intrules=rule) for region, rule in self.cell_rules(self.job.load_order))

    def boundary_loads(self, v: Expr) -> tuple[Form, Form]:
        """The boundary's share of F without the penalty, and the penalty's share.

        ∫ ∂ₙu (σ_E/h_E ∂ₙv − ∂ₙₙv) on clamped edges, and ∫ ∂ₙₙu ∂ₙv on simply supported ones.
        """
        clamped, supported = (self.outer_edges(kind, self.job.load_order) for kind in ("clamped", "supported"))
        given_bending = InnerProduct(self.given_hessian, ng.OuterProduct(n, n))
        return (
            given_bending * slope(v) * supported - self.given_slope * bending(v) * clamped,
            self.sigma[1] / self.h * self.given_slope * slope(v) * clamped,
        )

    def error_densities(self, u_h: Expr) -> Expr:
        """The squares of u − u_h, of its gradient and of its Hessian."""
        errors = self.given("u") - u_h, self.given("u_x", "u_y") - grad(u_h), self.given_hessian - hessian(u_h)
        return CF(tuple(InnerProduct(error, error) for error in errors)).Compile()

    def jump_error(self, u_h: Expr, v: Expr) -> Form:
        """c(u − u_h, u − u_h), edge by edge, for a test function v that is 1 on its edge."""
        order, gradient = self.job.error_order, grad(u_h)
        inside = self.sigma[0] / self.h * ((gradient - gradient.Other()) * n) ** 2
        outside = self.sigma[1] / self.h * (slope(u_h) - self.given_slope) ** 2
        return inside * v * self.inner_edges(order) + outside * v * self.outer_edges("clamped", order)

    def given(self, *names: str) -> Expr:
        return _translate(self.job.problem, *names, x=ng.x, y=ng.y)

    @cached_property
    def given_slope(self) -> Expr:
        return self.given("u_x", "u_y") * n

    @cached_property
    def given_hessian(self) -> Expr:
        return self.given("u_xx", "u_xy", "u_xy", "u_yy").Reshape((2, 2))

    def inner_edges(self, order: int) -> Any:
        return ng.dx(skeleton=True, intrules=_edge_rule(order))

    def outer_edges(self, kind: str, order: int) -> Any:
        return ng.ds(skeleton=True, definedon=self.mesh.Boundaries(kind), intrules=_edge_rule(order))

    def cell_rules(self, order: int) -> list[tuple[Any, dict[Any, Any]]]:
        """Regions with their rules for the load and the errors."""
        job, rules = self.job, [(self.mesh.Materials("regular"), self._cell_rule(order))]
        if len(job.corner_cells):
            graded = ng.IntegrationRule(list(map(tuple, job.corner_points.tolist())), job.corner_weights.tolist())
            rules.append((self.mesh.Materials("corner"), {self.space.element_type: graded}))
        return rules

    def _cell_rule(self, order: int) -> dict[Any, Any]:
        return {self.space.element_type: ng.IntegrationRule(self.space.element_type, order)}


def _edge_rule(order: int) -> dict[Any, Any]:
    return {ng.SEGM: ng.IntegrationRule(ng.SEGM, order)}


def _translate(program: Program, *names: str, **variables: Expr) -> Expr:
    """`Compile` needs no compiler: it has shared sub-expressions evaluated once."""
    values = program.translate(names, variables, _OPERATIONS)
    return (values[0] if len(values) == 1 else CF(tuple(values))).Compile()
