"""The wind-driven circulation in an ocean basin, in Firedrake. The script knows nothing of platecheck.

The stream function ψ of the Stommel–Munk model solves  Δ(ν Δψ) − r Δψ − ∂ₓψ = f. The viscosity ν
rises towards the western coast. Water sticks to the two coasts, and slips in the north and the south.

platecheck examine ocean_gyre.py
"""

import firedrake as fd
from ufl import avg, div, dot, dS, ds, dx, exp, grad, jump, pi, sin

WEST, EAST = 1, 2

mesh = fd.UnitSquareMesh(12, 12)
space = fd.FunctionSpace(mesh, "CG", 3)
psi, v = fd.TrialFunction(space), fd.TestFunction(space)
n, h, (x, y) = fd.FacetNormal(mesh), fd.CellDiameter(mesh), fd.SpatialCoordinate(mesh)
viscosity, drag = 1e-3 * (1 + exp(-5 * x)), 0.05


def friction(w):
    return viscosity * div(grad(w))


def slope(w):
    return dot(grad(w), n)


def kink(w):
    return jump(grad(w), n)


penalty = 30 * viscosity / h
a = (friction(psi) * div(grad(v)) + drag * dot(grad(psi), grad(v)) - psi.dx(0) * v) * dx
a += (avg(penalty) * kink(psi) * kink(v) - avg(friction(psi)) * kink(v) - kink(psi) * avg(friction(v))) * dS
a += (2 * penalty * slope(psi) * slope(v) - friction(psi) * slope(v) - slope(psi) * friction(v)) * ds((WEST, EAST))

stream = fd.Function(space, name="stream function")
fd.solve(a == sin(pi * y) * v * dx, stream, fd.DirichletBC(space, 0, "on_boundary"))
print(f"The gyre carries {stream.dat.data_ro.max():.3f}")
