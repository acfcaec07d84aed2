"""One line that says what was read, so that users notice when it is not their plate."""

from platecheck.fem.material import Material
from platecheck.inputs.caveats import has_edge_moment
from platecheck.inputs.outline import Outline
from platecheck.mesh import rigid
from platecheck.model.case import Case


def what_was_read(case: Case, outline: Outline) -> str:
    """Return the plate's size, its supports, and its loads and material if they are not plain."""
    mesh = case.mesh
    problem = case.problem
    cells = _counted(len(mesh.cells), mesh.cell_type.value)
    parts = _counted(int(rigid.parts(mesh).max()) + 1, "part")
    lengths = ", ".join(
        f"{length:.6g} {kind.key.replace('_', ' ')}"
        for kind, length in outline.length_by_kind().items()
    )
    facts = [
        f"{case.name}: {cells}, area {mesh.areas.sum():.6g}, {parts}",
        f"edge length {lengths}",
    ]
    if problem.point_supports:
        facts.append(_counted(len(problem.point_supports), "point support"))
    if problem.point_loads:
        total = sum(load.force for load in problem.point_loads)
        facts.append(f"{_counted(len(problem.point_loads), 'point load')} of {total:.6g} in all")
    if has_edge_moment(case, outline):
        facts.append("an edge moment M_nn = −m_nn")
    material = problem.material
    if material != Material():
        mass = f", mass {material.mass:.6g} per area" if material.mass else ""
        facts.append(f"D = {material.stiffness:.6g}, ν = {material.poisson:g}{mass}")
    return "; ".join(facts)


def _counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"
