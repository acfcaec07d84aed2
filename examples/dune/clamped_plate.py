"""A clamped plate in DUNE-FEM, whose deflection is (x (1 − x) y (1 − y))².

platecheck examine clamped_plate.py --strict --exact "(x*(1-x)*y*(1-y))**2"
"""

import ufl
from dune.alugrid import aluSimplexGrid
from dune.fem.scheme import galerkin
from dune.fem.space import lagrange
from dune.grid import cartesianDomain
from dune.ufl import Constant, DirichletBC
from ufl import avg, div, dot, dS, ds, dx, grad, inner, jump

grid = aluSimplexGrid(cartesianDomain([0, 0], [1, 1], [6, 6]))
space = lagrange(grid, order=3)
u, v = ufl.TrialFunction(space), ufl.TestFunction(space)
x, n, h = ufl.SpatialCoordinate(space), ufl.FacetNormal(space), ufl.FacetArea(space)
means, penalty = Constant(1.0, name="means"), Constant(50.0, name="penalty")
exact = (x[0] * (1 - x[0]) * x[1] * (1 - x[1])) ** 2


def moment(w):
    return dot(grad(grad(w)) * n, n)


def slope(w):
    return dot(grad(w), n)


def kink(w):
    return jump(grad(w), n)


a = inner(grad(grad(u)), grad(grad(v))) * dx
a += (penalty / h * kink(u) * kink(v) - means * (avg(moment(u)) * kink(v) + kink(u) * avg(moment(v)))) * dS
a += (penalty / h * slope(u) * slope(v) - moment(u) * slope(v) - slope(u) * moment(v)) * ds
load = div(grad(div(grad(exact)))) * v * dx

scheme = galerkin([a == load, DirichletBC(space, 0)], solver=("suitesparse", "umfpack"))
w = space.function(name="deflection")
scheme.solve(target=w)
