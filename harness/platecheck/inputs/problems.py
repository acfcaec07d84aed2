"""The table `[problem]` of a case file, and with it the whole continuous problem."""

from collections.abc import Mapping
from dataclasses import replace

from platecheck.errors import InputError
from platecheck.inputs import plates
from platecheck.inputs.toml_tables import Table
from platecheck.model.problem import Polar, Problem, plate_problem

_KEYS = ("exact", "load", "moment", "define", "polar", "alpha", "point_loads", "probes")
_KEYS_OF_MOVING_EDGES = ("free", "free_where", "guided", "guided_where")
"""The keys of `[boundary]` for the edges on which an exact solution gives a shear force."""


def read_problem(top: Table, boundary: Table, poisson: float | None) -> Problem:
    """Read the loads, the material, the points and the modes. `poisson` replaces the file's ν."""
    table = top.table("problem", _KEYS)
    polar = _polar(table) if "polar" in table else None
    exact = table.get("exact", formula)
    load = table.get("load", formula)
    moment = table.get("moment", formula)
    alpha = table.get("alpha", formula)
    point_loads = table.get("point_loads", plates.point_loads) or ()
    modes = plates.modes(top)
    if exact is None and load is None and (point_loads or modes):
        load = "0"
    if point_loads and exact and polar:
        alpha = alpha or "1"  # under a point load, u behaves like r² log r
    problem = plate_problem(
        exact=exact,
        load=load,
        moment=moment,
        alpha=alpha,
        define=table.get("define", _definitions),
        polar=polar,
        material=plates.material(top, poisson),
        needs_shear=bool(point_loads) or any(key in boundary for key in _KEYS_OF_MOVING_EDGES),
    )
    return replace(
        problem,
        point_loads=point_loads,
        point_supports=boundary.get("point_supports", plates.points) or (),
        probes=table.get("probes", plates.points) or (),
        modes=modes,
    )


def formula(value: object) -> str:
    """Return the text of a formula, which the file may also give as a number."""
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise InputError("expected a formula in quotes")
    return str(value)


def _polar(problem: Table) -> Polar:
    table = problem.table("polar", ("centre", "center", "branch"))
    branch = table.get("branch", plates.number)
    centre = table.get("centre", plates.point) or table.get("center", plates.point) or (0.0, 0.0)
    return Polar(centre) if branch is None else Polar(centre, branch)


def _definitions(value: object) -> dict[str, str]:
    if not isinstance(value, Mapping):
        raise InputError("expected a table of names and formulas")
    return {name: formula(text) for name, text in value.items()}
