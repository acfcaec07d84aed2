"""The material as functions of a point and of the group that its cell has in the exported mesh.

A point alone would not do: tags give regions that no formula describes, and on the border between
two regions each side has its own value.
"""

from collections import defaultdict
from collections.abc import Mapping

from platecheck.backend.coefficients import MODULI
from platecheck.export.groups import REGION_OFFSET
from platecheck.fem.general_material import GeneralMaterial
from platecheck.fem.material import Material
from platecheck.formula.graph import Graph, Node
from platecheck.model.materials import nodes_of

WITH_GROUP = {
    "d11": "d11 in M_xx = d11 u_xx + d12 u_yy + 2 d16 u_xy",
    "d22": "d22 in M_yy = d12 u_xx + d22 u_yy + 2 d26 u_xy",
    "d12": "d12 in M_xx and M_yy",
    "d66": "d66 in M_xy = d16 u_xx + d26 u_yy + 2 d66 u_xy",
    "d16": "d16 in M_xx and M_xy",
    "d26": "d26 in M_yy and M_xy",
    "mass_per_area": "The mass per area",
    "foundation": "c in div div M(u) - div(N grad u) + c u = f",
}
"""These functions also take the cell's group. Each has its meaning, for a comment."""


def coefficients(material: Material, graph: Graph) -> dict[str, Node]:
    """Return the functions `WITH_GROUP`, as nodes in the variables x, y and group."""
    count = len(material.constants) if isinstance(material, GeneralMaterial) else 1
    names = [*MODULI, "mass", *(["foundation"] if material.has_foundation else [])]
    by_region = [nodes_of(material.in_region(region), names, graph) for region in range(count)]
    functions: dict[str, Node] = {"foundation": 0.0}
    for name, formulas in zip(WITH_GROUP, zip(*by_region, strict=True), strict=False):
        regions_of = defaultdict(list)
        for region, formula in enumerate(formulas):
            regions_of[formula].append(region)
        functions[name] = _piecewise(regions_of, graph)
    return {name: functions[name] for name in WITH_GROUP}


def _piecewise(regions_of: Mapping[Node, list[int]], graph: Graph) -> Node:
    """Join formulas, each of which holds in some regions and may be undefined in the others."""
    if len(regions_of) == 1:
        return next(iter(regions_of))
    terms = []
    for formula, regions in regions_of.items():
        inside = graph.simplified("add", *(_indicator(region, graph) for region in regions))
        finite = graph.finite_outside(formula, inside, graph.minus(1.0, inside))
        terms.append(graph.simplified("mul", inside, finite))
    return graph.simplified("add", *terms)


def _indicator(region: int, graph: Graph) -> Node:
    """Return the node that is 1 for the group of a region, and 0 for the other groups."""
    if region == 0:
        return graph.simplified("less", "group", REGION_OFFSET + 0.5)
    distance = graph.simplified("abs", graph.minus("group", float(REGION_OFFSET + region)))
    return graph.simplified("less", distance, 0.5)
