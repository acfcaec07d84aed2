"""The table `[method]` of a case file: the degrees, the values of a, and the rules."""

import re
from collections.abc import Mapping, Sequence

from platecheck.backend import Program
from platecheck.errors import InputError, located
from platecheck.formats.meshes.read import MeshFile
from platecheck.inputs import problems, values
from platecheck.inputs.toml_tables import Table
from platecheck.mesh import Mesh
from platecheck.model.case import Overrides
from platecheck.model.penalty import Rule, custom_rule, fits, named_rule


def named_rules(names: Sequence[str], mesh: Mesh) -> tuple[Rule, ...]:
    """Return those of the rules that are meant for the mesh's cells, and refuse if none is."""
    fitting = [name for name in names if fits(name, mesh.cell_type)] or names
    return tuple(named_rule(name, mesh.cell_type) for name in fitting)


def fitting_the_rules(files: list[MeshFile], rules: Sequence[str]) -> list[MeshFile]:
    """Let a rule for one cell type pick that type from a case that has both."""
    fitting = [file for file in files if any(fits(rule, file.mesh.cell_type) for rule in rules)]
    return fitting or files


def read_rules(method: Table, mesh: Mesh, overrides: Overrides) -> tuple[Rule, ...]:
    """Return the rules to try. In --rule, `custom` stands for the case's own formulas."""
    own = _own_rules(method, mesh)
    if not overrides.rule:
        return own or named_rules(["bcs"], mesh)
    with located("--rule"):
        custom = tuple(rule for rule in own if rule.name == "custom" and "custom" in overrides.rule)
        others = [name for name in overrides.rule if not (custom and name == "custom")]
        return custom + named_rules(others, mesh)


def _own_rules(method: Table, mesh: Mesh) -> tuple[Rule, ...]:
    """Read `method.rule`, which is a list of names or a table of two formulas."""
    if not isinstance(method.raw("rule"), Mapping):
        return method.get("rule", lambda names: named_rules(values.rule_names(names), mesh)) or ()
    table = method.table("rule", ("interior", "boundary"))
    interior = table.get("interior", problems.formula)
    boundary = table.get("boundary", problems.formula)
    with method.at("rule"):
        if interior is None or boundary is None:
            raise InputError("a rule needs both `interior` and `boundary`")
        return (custom_rule(interior, boundary, dimension=mesh.dimension),)


def read_degrees(value: object, dimension: int) -> tuple[int, ...] | Program:
    """Read `method.degree`, which is a list of degrees or a formula for each cell's."""
    is_formula = isinstance(value, str) and re.search(r"[^\d\s,.\[\]+-]", value)
    return problems.position_condition(value, dimension) if is_formula else values.degrees(value)


def read_penalties(value: object) -> tuple[float, ...]:
    """Read `method.a`."""
    if isinstance(value, str) and re.fullmatch(r"\s*\d+,\d+\s*", value):
        raise InputError(f"{value!r} may be a decimal or a list: use a point, or brackets")
    return values.penalties(value)
