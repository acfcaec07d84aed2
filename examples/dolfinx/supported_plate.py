"""A simply supported steel plate under a sine load in DOLFINx. The script knows nothing of platecheck.

platecheck examine supported_plate.py --exact "sin(pi*x/2)*sin(pi*y)/1000"
"""

import inspect

import numpy as np
import ufl
from dolfinx import fem, mesh
from dolfinx.fem.petsc import LinearProblem
from mpi4py import MPI
from ufl import avg, dot, dS, dx, grad, inner, jump, pi, sin

YOUNG, POISSON, THICKNESS = 210e9, 0.3, 0.01
STIFFNESS = YOUNG * THICKNESS**3 / (12 * (1 - POISSON**2))
DEGREE = 3

domain = mesh.create_rectangle(MPI.COMM_WORLD, [np.array([0.0, 0.0]), np.array([2.0, 1.0])], [8, 4])
space = getattr(fem, "functionspace", fem.FunctionSpace)(domain, ("Lagrange", DEGREE))  # renamed in 0.7
u, v = ufl.TrialFunction(space), ufl.TestFunction(space)
n, (x, y) = ufl.FacetNormal(domain), ufl.SpatialCoordinate(domain)


def moments(w):
    hessian = grad(grad(w))
    return STIFFNESS * ((1 - POISSON) * hessian + POISSON * ufl.tr(hessian) * ufl.Identity(2))


def mean_moment(w):
    return avg(dot(moments(w) * n, n))


def kink(w):
    return jump(grad(w), n)


penalty = 3 * DEGREE**2 * STIFFNESS / avg(ufl.CellDiameter(domain))
a = inner(moments(u), grad(grad(v))) * dx
a += (penalty * kink(u) * kink(v) - mean_moment(u) * kink(v) - kink(u) * mean_moment(v)) * dS
L = STIFFNESS * (5 * pi**2 / 4) ** 2 * sin(pi * x / 2) * sin(pi * y) / 1000 * v * dx

domain.topology.create_connectivity(1, 2)
boundary = fem.locate_dofs_topological(space, 1, mesh.exterior_facet_indices(domain.topology))
bcs = [fem.dirichletbc(np.float64(0), boundary, space)]

options = {"petsc_options": {"ksp_type": "preonly", "pc_type": "lu"}}
if "petsc_options_prefix" in inspect.signature(LinearProblem).parameters:  # required since 0.10
    options["petsc_options_prefix"] = "plate_"
w = LinearProblem(a, L, bcs=bcs, **options).solve()
print(f"The largest deflection is {1000 * w.x.array.max():.4f} mm")
np.savetxt("deflection.txt", np.column_stack([space.tabulate_dof_coordinates()[:, :2], w.x.array]))
