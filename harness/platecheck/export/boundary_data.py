"""The data that a solver needs on each kind of edge.

With the outer unit normal n and the tangent t = (−n_y, n_x), an exact solution u gives

    M_nn = n·M(u) n,    M_nt = t·M(u) n,    Q_n = (div M(u) − N ∇u)·n,

and Kirchhoff's shear force Q_n + ∂ₜM_nt on a straight edge. The moduli are differentiated too.

The data are nodes in the variables x, y, n_x and n_y, and in the outputs of the problem's program,
such as u_xy.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from platecheck.backend.coefficients import MODULI
from platecheck.fem.isotropic import Isotropic
from platecheck.formula.derivatives import Derivatives
from platecheck.formula.graph import Graph, Node, number
from platecheck.model.materials import nodes_of
from platecheck.model.problem import Problem

WITH_NORMAL = {
    "boundary_slope": "du/dn on clamped and guided edges",
    "boundary_bending": "d2u/dn2 on simply supported edges",
    "boundary_moment": "M_nn on simply supported and free edges",
    "boundary_twist": "M_nt on free and guided edges, with t = (-n_y, n_x)",
    "boundary_shear": "Q_n = (div M - N grad u).n on free and guided edges",
    "boundary_kirchhoff_shear": "Q_n + dM_nt/dt on free and guided edges",
}
"""These functions also take the outer unit normal n. Each has its meaning, for a comment."""

_Operator = Mapping[str, Node]
"""A linear differential operator has a coefficient for each derivative of u, such as "xy"."""
_Vector = tuple[Node, Node]
_AXES: tuple[_Vector, _Vector] = ((1.0, 0.0), (0.0, 1.0))


class _Calculus:
    """This combines and differentiates operators whose coefficients are nodes of one graph."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._derivative = Derivatives(graph).of

    def combination(self, factors: Iterable[Node], operators: Iterable[_Operator]) -> _Operator:
        """Return Σ factor · operator."""
        terms = defaultdict(list)
        for factor, operator in zip(factors, operators, strict=True):
            for by, coefficient in operator.items():
                terms[by].append(self._graph.simplified("mul", factor, coefficient))
        return {by: self._graph.simplified("add", *like) for by, like in terms.items()}

    def along(self, direction: _Vector, operator: _Operator) -> _Operator:
        """Return the derivative of an operator's result along a direction, by the product rule."""
        factors: list[Node] = []
        parts: list[_Operator] = []
        for axis, component in zip("xy", direction, strict=True):
            factors += [component, component]
            parts.append({"".join(sorted(by + axis)): node for by, node in operator.items()})
            parts.append({by: self._derivative(node, axis) for by, node in operator.items()})
        return self.combination(factors, parts)

    def applied(self, operator: _Operator) -> Node:
        """Return the operator's result, in the variables u_x, u_xy and so on."""
        terms = [self._graph.simplified("mul", node, f"u_{by}") for by, node in operator.items()]
        return self._graph.simplified("add", *terms)


def boundary_data(problem: Problem, graph: Graph) -> dict[str, Node]:
    """Return the functions `WITH_NORMAL`. Data that the case does not have are 0."""
    data: dict[str, Node] = dict.fromkeys(WITH_NORMAL, 0.0)
    material = problem.material
    if problem.has_exact:
        return data | _data_of_exact_solution(problem, graph)
    if isinstance(material, Isotropic):
        # The program holds the moment as D²u = s I, which gives M_nn = D (1 + ν) s. Along a support
        # ∂ₜₜu is 0, so there ∂ₙₙu = M_nn / D.
        bending = graph.simplified("mul", number(1 + material.poisson), "u_xx")
        moment = graph.simplified("mul", number(material.stiffness), bending)
        return data | {"boundary_bending": bending, "boundary_moment": moment}
    # In another material M_nn may involve the unknown ∂ₙₜu, so no data give ∂ₙₙu.
    del data["boundary_bending"]
    if "moment" in problem.program.outputs:
        data["boundary_moment"] = "moment"
    return data


def _data_of_exact_solution(problem: Problem, graph: Graph) -> dict[str, Node]:
    """Derive the data from u. A case with an exact solution has only one region."""
    calculus = _Calculus(graph)
    combination, along = calculus.combination, calculus.along
    n: _Vector = ("n_x", "n_y")
    t: _Vector = (graph.simplified("mul", -1.0, "n_y"), "n_x")
    u = {"": 1.0}

    d11, d22, d12, d66, d16, d26 = nodes_of(problem.material.in_region(0), MODULI, graph)
    strain = [{"xx": 1.0}, {"yy": 1.0}, {"xy": 2.0}]
    rows = (d11, d12, d16), (d12, d22, d26), (d16, d26, d66)
    m_xx, m_yy, m_xy = (combination(row, strain) for row in rows)
    on_edge = [combination(n, (m_xx, m_xy)), combination(n, (m_xy, m_yy))]  # M n
    operators = {
        "boundary_slope": along(n, u),
        "boundary_bending": along(n, along(n, u)),
        "boundary_moment": combination(n, on_edge),
    }
    if "u_xxx" in problem.program.outputs:  # otherwise the case has no free or guided edge
        xx, yy, xy = map(number, problem.tension)
        membrane_force = combination(n, (along((xx, xy), u), along((xy, yy), u)))
        divergence = [along(axis, moment) for axis, moment in zip(_AXES, on_edge, strict=True)]
        shear = combination((1.0, 1.0, -1.0), (*divergence, membrane_force))
        twist = combination(t, on_edge)
        operators["boundary_twist"] = twist
        operators["boundary_shear"] = shear
        operators["boundary_kirchhoff_shear"] = combination((1.0, 1.0), (shear, along(t, twist)))
    return {name: calculus.applied(operator) for name, operator in operators.items()}
