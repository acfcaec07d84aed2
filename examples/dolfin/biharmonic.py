"""The biharmonic equation with u = Δu = 0 on the boundary, in legacy DOLFIN.

platecheck examine biharmonic.py --strict --exact "sin(pi*x) * sin(2*pi*y)"
"""

import dolfin as df
from dolfin import avg, div, dS, dx, grad, jump

mesh = df.UnitSquareMesh(16, 16)
space = df.FunctionSpace(mesh, "CG", 2)
u, v = df.TrialFunction(space), df.TestFunction(space)
n, h = df.FacetNormal(mesh), df.CellDiameter(mesh)
penalty = df.Constant(8.0)
source = df.Expression("25 * pow(pi, 4) * sin(pi * x[0]) * sin(2 * pi * x[1])", degree=4)


def laplacian(w):
    return div(grad(w))


def kink(w):
    return jump(grad(w), n)


a = laplacian(u) * laplacian(v) * dx
a -= (avg(laplacian(u)) * kink(v) + kink(u) * avg(laplacian(v))) * dS
a += penalty / avg(h) * kink(u) * kink(v) * dS

w = df.Function(space, name="deflection")
df.solve(a == source * v * dx, w, df.DirichletBC(space, 0.0, "on_boundary"))
df.File("deflection.pvd") << w
df.plot(w)
