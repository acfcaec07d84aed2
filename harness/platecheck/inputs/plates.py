"""The tables `[plate]` and `[modes]` of a case file, and its points."""

from collections.abc import Callable, Mapping
from typing import TypeVar

from platecheck import limits
from platecheck.errors import InputError, located
from platecheck.fem.material import Material
from platecheck.inputs import values
from platecheck.inputs.toml_tables import Table
from platecheck.model.plate import Modes, Point, PointLoad
from platecheck.model.problem import constant

T = TypeVar("T")

_PLATE_KEYS = ("stiffness", "young", "thickness", "poisson", "mass", "density")
_POINT_LOAD_EXAMPLE = "{ at = [0.5, 0.5], force = 1 }"


def material(top: Table, poisson: float | None) -> Material:
    """Read the table `[plate]`. `poisson` takes the place of the file's ν.

    D is given as `stiffness`, or follows from `young` and `thickness`. The mass per area is
    given as `mass`, or follows from `density` and `thickness`.
    """
    table = top.table("plate", _PLATE_KEYS)
    own_poisson = table.get("poisson", lambda value: values.poisson(number(value)))
    if poisson is None:
        poisson = own_poisson or 0.0
    stiffness = table.get("stiffness", _magnitude)
    young = table.get("young", _magnitude)
    thickness = table.get("thickness", _magnitude)
    mass = table.get("mass", _magnitude)
    density = table.get("density", _magnitude)
    _require_one_way(table)
    if young and thickness:
        with table.at("young"):
            stiffness = _bending_stiffness(young, thickness, poisson)
    if density and thickness:
        mass = density * thickness
    is_stated = stiffness is not None or own_poisson is not None
    return Material(stiffness or 1.0, poisson, mass, is_stated)


def modes(top: Table) -> Modes:
    """Read the table `[modes]`. Buckling and compression must come together."""
    table = top.table("modes", ("vibration", "buckling", "compression"))
    vibration = table.get("vibration", _mode_count) or 0
    buckling = table.get("buckling", _mode_count) or 0
    forces = table.table("compression", ("xx", "yy", "xy"))
    xx, yy, xy = (forces.get(key, _force) or 0.0 for key in ("xx", "yy", "xy"))
    if buckling and not (xx or yy or xy):
        with table.at("buckling"):
            raise InputError(
                "it needs membrane forces that are not all 0, as in `compression = { xx = 1 }`"
            )
    if "compression" in table and "buckling" not in table:
        with table.at("compression"):
            raise InputError(
                "it acts on buckling alone, and not on the deflection or the vibration. "
                "Add `buckling = 1`"
            )
    return Modes(vibration, buckling, (xx, yy, xy)) if buckling else Modes(vibration)


def points(value: object) -> tuple[Point, ...]:
    """Read a list of points, or a single one. Repeats are dropped."""
    is_single = (
        isinstance(value, list)
        and bool(value)
        and not any(isinstance(item, list | Mapping) for item in value)
    )
    items = [value] if is_single else value
    return tuple(dict.fromkeys(_read_list(items, point, "points, as in [[0.5, 0.5]]")))


def point_loads(value: object) -> tuple[PointLoad, ...]:
    """Read a list of point loads, or a single one."""
    items = [value] if isinstance(value, Mapping) else value
    return _read_list(items, _point_load, f"loads, as in [{_POINT_LOAD_EXAMPLE}]")


def point(value: object) -> Point:
    """Read a pair of coordinates, each a number or a formula without variables."""
    if not isinstance(value, list) or len(value) != 2:
        raise InputError("expected a point, as in [0, 0]")
    return number(value[0]), number(value[1])


def number(value: object) -> float:
    """Read a number, or a formula without variables.

    A text with a comma before any bracket is no formula, and may be meant as a decimal.
    """
    if isinstance(value, str) and "," not in value.split("(")[0]:
        return values.real(constant(value))
    return values.real(value)


def _require_one_way(table: Table) -> None:
    """Refuse a `[plate]` that gives D or the mass twice, or only in part."""
    for direct, indirect in (("stiffness", "young"), ("mass", "density")):
        with table.at(indirect):
            if direct in table and indirect in table:
                raise InputError(f"give either `{direct}`, or `{indirect}` and `thickness`")
            if indirect in table and "thickness" not in table:
                raise InputError("it needs `thickness`")
    if "thickness" in table and "young" not in table and "density" not in table:
        with table.at("thickness"):
            raise InputError("it has no effect without `young` or `density`")


def _bending_stiffness(young: float, thickness: float, poisson: float) -> float:
    if poisson == 1:
        raise InputError("with ν = 1, D = E t³ / (12 (1 − ν²)) is infinite. Give `stiffness`")
    with located("D = E t³ / (12 (1 − ν²))"):
        return _magnitude(young * thickness**3 / (12 * (1 - poisson**2)))


def _mode_count(value: object) -> int:
    return values.whole(value, 0, limits.MODES, "the number of modes")


def _point_load(item: object) -> PointLoad:
    if not isinstance(item, Mapping):
        raise InputError(f"expected {_POINT_LOAD_EXAMPLE}")
    table = Table(item, ("at", "force"), "")
    at = table.get("at", point)
    force = table.get("force", _force)
    if at is None or force is None:
        raise InputError(f"it needs both `at` and `force`, as in {_POINT_LOAD_EXAMPLE}")
    return PointLoad(at, force)


def _read_list(items: object, convert: Callable[[object], T], expected: str) -> tuple[T, ...]:
    """Convert each item of a list of points or loads. `expected` names them in a message."""
    if not isinstance(items, list):
        raise InputError(f"expected a list of {expected}")
    if len(items) > limits.POINTS:
        raise InputError(f"{len(items):,} points are over the limit of {limits.POINTS:,}")
    converted = []
    for place, item in enumerate(items, 1):
        with located(f"entry {place}"):
            converted.append(convert(item))
    return tuple(converted)


def _magnitude(value: object) -> float:
    """Read a positive number that is within the limits for physical quantities."""
    size = values.positive(number(value))
    if not 1 / limits.MAGNITUDE <= size <= limits.MAGNITUDE:
        raise InputError(
            f"it must lie between {1 / limits.MAGNITUDE:g} and {limits.MAGNITUDE:g}, not {size:g}"
        )
    return size


def _force(value: object) -> float:
    """Read a number of either sign that is 0, or whose size is within those limits."""
    force = number(value)
    if force:
        with located("its size"):
            _magnitude(abs(force))
    return force
