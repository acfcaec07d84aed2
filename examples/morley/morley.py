"""The Morley element in scikit-fem. Its arguments are {mesh} {solution} {data}."""

import runpy
import sys

import meshio
import numpy as np
from skfem import Basis, BilinearForm, ElementTriMorley, FacetBasis, LinearForm, Mesh, condense, solve
from skfem.helpers import dd, dot, grad

mesh_file, solution_file, data = sys.argv[1:]
mesh, plate = Mesh.load(mesh_file), runpy.run_path(f"{data}/plate_problem.py")
cells = Basis(mesh, ElementTriMorley(), intorder=6)

# scikit-fem keeps the groups of boundary edges only, so meshio reads those of the cells and the walls.
file = meshio.read(mesh_file, "gmsh")
tags = file.cell_data_dict["gmsh:physical"]
group, walls = tags["triangle"][:, None], file.cells_dict["line"][tags["line"] == 7]
x, y = np.array(cells.global_coordinates())
d11, d22, d12, d66, d16, d26 = (plate[name](x, y, group) for name in ("d11", "d22", "d12", "d66", "d16", "d26"))
moduli = np.array([[d11, d12, d16], [d12, d22, d26], [d16, d26, d66]])
foundation = plate["foundation"](x, y, group)
tension = np.array([[plate["tension_xx"], plate["tension_xy"]], [plate["tension_xy"], plate["tension_yy"]]])


def edges(*groups):
    return np.array([edge for group in groups for edge in mesh.boundaries.get(group, [])], int)


def against(g, of_v=lambda v, n: dot(grad(v), n), facets=None):
    """∫ g ∂ₙv along the boundary, or with another function of v along some of it."""
    return LinearForm(lambda v, w: g(*w.x, *w.n) * of_v(v, w.n)).assemble(FacetBasis(mesh, cells.elem, facets=facets))


def strain(u):
    return np.array([dd(u)[0, 0], dd(u)[1, 1], 2 * dd(u)[0, 1]])


@BilinearForm
def energy(u, v, _):
    bending = np.einsum("i...,ij...,j...", strain(u), moduli, strain(v))
    return bending + dot(np.tensordot(tension, grad(u), 1), grad(v)) + foundation * u * v


load = LinearForm(lambda v, w: plate["f"](*w.x) * v).assemble(cells) + against(plate["boundary_moment"])
load += sum(force * cells.point_source(np.array([x, y])) for x, y, force in plate["point_loads"])
for *ends, force in plate["line_loads"]:  # by the midpoint rule, with several points in each cell
    start, end = np.reshape(ends, (2, 2, 1))
    count = 4 * int(mesh.nelements**0.5)
    points = start + (end - start) * (np.arange(count) + 0.5) / count
    load += cells.probes(points).T @ np.full(count, force * np.linalg.norm(end - start) / count)
if len(loose := edges("free", "guided")):  # ∫ M_nt ∂ₜv − Q_n v
    load += against(plate["boundary_twist"], lambda v, n: grad(v)[1] * n[0] - grad(v)[0] * n[1], loose)
    load -= against(plate["boundary_shear"], lambda v, n: v, loose)

# The dofs are u at the vertices, and its mean slope across each edge.
columns = [np.hypot(*(mesh.p.T - point).T).argmin() for point in plate["point_supports"]]
values = np.union1d(mesh.facets[:, edges("clamped", "simply_supported")], [*columns, *walls.ravel()]).astype(int)
u, slopes = cells.zeros(), cells.facet_dofs[0, edges("clamped", "guided")]
u[values] = plate["boundary_value"](*mesh.p[:, values])
u[slopes] = against(plate["boundary_slope"])[slopes] / abs(against(lambda *_: 1)[slopes])

u = solve(*condense(energy.assemble(cells), load, u, D=np.r_[values, slopes]))
np.savetxt(solution_file, np.column_stack([*mesh.p, u[: mesh.nvertices]]))
