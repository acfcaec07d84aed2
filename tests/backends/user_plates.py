"""One clamped plate in each library, for the scripts that the tests write beside this file.

Its solution is the quadratic 1 + x + xy + x², which the method reproduces. σ/h is 100 on every edge.
"""

import inspect
from types import SimpleNamespace


def exact(x, y):
    return 1 + x + x * y + x**2


def _ufl_forms(mesh, space, u, v):
    from ufl import FacetNormal, SpatialCoordinate, avg, dot, dS, ds, dx, grad, inner, jump

    n, given = FacetNormal(mesh), exact(*SpatialCoordinate(mesh))
    u_nn, v_nn = (dot(grad(grad(w)) * n, n) for w in (u, v))
    u_n, v_n, kink_u, kink_v = dot(grad(u), n), dot(grad(v), n), jump(grad(u), n), jump(grad(v), n)
    cells = inner(grad(grad(u)), grad(grad(v))) * dx
    edges = (100 * kink_u * kink_v - avg(u_nn) * kink_v - kink_u * avg(v_nn)) * dS
    edges += (100 * u_n * v_n - u_nn * v_n - u_n * v_nn) * ds
    load = dot(grad(given), n) * (100 * v_n - v_nn) * ds
    return SimpleNamespace(V=space, u=u, v=v, cells=cells, edges=edges, a=cells + edges, L=load, given=given)


def in_firedrake(divisions=3, quadrilateral=False):
    import firedrake as fd

    mesh = fd.UnitSquareMesh(divisions, divisions, quadrilateral=quadrilateral)
    space = fd.FunctionSpace(mesh, "CG", 2)
    plate = _ufl_forms(mesh, space, fd.TrialFunction(space), fd.TestFunction(space))
    plate.bc, plate.w = fd.DirichletBC(space, plate.given, "on_boundary"), fd.Function(space)
    return plate


def in_dolfinx(divisions=3, quadrilateral=False):
    import ufl
    from dolfinx import fem, mesh
    from mpi4py import MPI

    shape = mesh.CellType.quadrilateral if quadrilateral else mesh.CellType.triangle
    domain = mesh.create_unit_square(MPI.COMM_WORLD, divisions, divisions, shape)
    space = getattr(fem, "functionspace", fem.FunctionSpace)(domain, ("Lagrange", 2))
    plate = _ufl_forms(domain, space, ufl.TrialFunction(space), ufl.TestFunction(space))
    domain.topology.create_connectivity(1, 2)
    plate.fixed = fem.locate_dofs_topological(space, 1, mesh.exterior_facet_indices(domain.topology))
    plate.given, plate.w = fem.Function(space), fem.Function(space)
    plate.given.interpolate(lambda points: exact(*points[:2]))
    plate.bc = fem.dirichletbc(plate.given, plate.fixed)
    return plate


def dolfinx_problem(kind, *arguments, **options):
    """Make a problem with a direct solver, and with the prefix that DOLFINx requires since 0.10."""
    if "petsc_options_prefix" in inspect.signature(kind).parameters:
        options["petsc_options_prefix"] = "plate_"
    return kind(*arguments, petsc_options={"ksp_type": "preonly", "pc_type": "lu"}, **options)


def in_ngsolve(divisions=3, quadrilateral=False, degree=3, dirichlet=".*"):
    import ngsolve as ng
    from ngsolve.meshes import MakeStructured2DMesh

    mesh = MakeStructured2DMesh(quads=quadrilateral, nx=divisions, ny=divisions)
    space = ng.H1(mesh, order=degree, dirichlet=dirichlet, dgjumps=True)
    (u, v), n, given = space.TnT(), ng.specialcf.normal(2), exact(ng.x, ng.y)
    u_nn, v_nn, other_u_nn, other_v_nn = (n * (w.Operator("hesse") * n) for w in (u, v, u.Other(), v.Other()))
    u_n, v_n = n * ng.grad(u), n * ng.grad(v)
    kink_u, kink_v = u_n - n * ng.grad(u.Other()), v_n - n * ng.grad(v.Other())
    inside = 100 * kink_u * kink_v - (u_nn + other_u_nn) / 2 * kink_v - kink_u * (v_nn + other_v_nn) / 2
    outside = 100 * u_n * v_n - u_nn * v_n - u_n * v_nn
    cells = ng.InnerProduct(u.Operator("hesse"), v.Operator("hesse")) * ng.dx
    edges = inside * ng.dx(skeleton=True) + outside * ng.ds(skeleton=True)
    load = n * ng.CF((given.Diff(ng.x), given.Diff(ng.y))) * (100 * v_n - v_nn) * ng.ds(skeleton=True)
    plate = SimpleNamespace(V=space, u=u, v=v, cells=cells, edges=edges, a=cells + edges, L=load, given=given)
    plate.w = ng.GridFunction(space)
    plate.w.Set(given, definedon=mesh.Boundaries(".*"))
    return plate
