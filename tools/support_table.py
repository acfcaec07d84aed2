"""Write the table of what each backend supports into docs/backends.md, from the backends' declarations."""

import re
from pathlib import Path

from platecheck import plugins
from platecheck.backend import Support

PAGE = Path(__file__).parents[1] / "docs/backends.md"
_HEADS = "backend", "triangles", "parallelograms", "other quadrilaterals", "simply supported", "singular corners"
_HEADS += "D and ν", "free and guided", "point loads and supports", "modes"
_HEADS += "any material", "tension", "walls", "line loads", "degree per cell", "MPI"


def _row(name: str, support: Support) -> list[str]:
    degrees = [support.max_degree.get(cells) for cells in ("triangle", "quadrilateral")]
    features: tuple[bool, ...] = support.general_quadrilaterals, support.simply_supported, support.singular_corners
    features += support.material, support.free_edges, support.point_loads and support.point_supports, support.modes
    features += support.any_material, support.tension, support.walls, support.line_loads
    return [
        f"`{name}`",
        *(f"k ≤ {degree}" if degree else "no" for degree in degrees),
        *("yes" if has else "no" for has in features),
        *(("no", f"{''.join(on)}s", "yes")[len(on)] for on in (support.degree_per_cell, support.parallel)),
    ]


def updated(page: str) -> str:
    adapters = {name: plugins.adapter(name) for name in plugins.names()}
    own = {name: adapter for name, adapter in adapters.items() if adapter.__module__.startswith("platecheck_backends.")}
    rows = [_HEADS, ["---"] * len(_HEADS), *(_row(name, adapter.support) for name, adapter in own.items())]
    table = "".join(f"| {' | '.join(row)} |\n" for row in rows)
    return re.sub(r"(?<=<!-- tools/support_table.py -->\n)(\|.*\n)*", table, page)


if __name__ == "__main__":
    PAGE.write_text(updated(PAGE.read_text("utf-8")), "utf-8")
