"""The tables `[plate]` and `[modes]` of a case file, and its points."""

from collections.abc import Callable, Mapping
from typing import TypeVar

from platecheck import limits
from platecheck.errors import InputError, located
from platecheck.inputs import values
from platecheck.inputs.toml_tables import Table
from platecheck.model.plate import Material, Modes, Point, PointLoad
from platecheck.model.problem import constant

T = TypeVar("T")


def material(top: Table, poisson: float | None) -> Material:
    """`poisson` takes the place of the file's."""
    table = top.table("plate", ("stiffness", "young", "thickness", "poisson", "mass", "density"))
    own = table.get("poisson", lambda value: values.poisson(number(value)))
    poisson = (own or 0.0) if poisson is None else poisson
    stiffness, young, thickness, mass, density = (
        table.get(key, _magnitude) for key in ("stiffness", "young", "thickness", "mass", "density")
    )
    for direct, indirect in (("stiffness", "young"), ("mass", "density")):
        with table.at(indirect):
            if direct in table and indirect in table:
                raise InputError(f"give either `{direct}`, or `{indirect}` and `thickness`")
            if indirect in table and not thickness:
                raise InputError("it needs `thickness`")
    if thickness and not (young or density):
        with table.at("thickness"):
            raise InputError("it has no effect without `young` or `density`")
    if young and thickness:
        with table.at("young"):
            if poisson == 1:
                raise InputError(
                    "with ν = 1, D = E t³ / (12 (1 − ν²)) is infinite. Give `stiffness`"
                )
            with located("D = E t³ / (12 (1 − ν²))"):
                stiffness = _magnitude(young * thickness**3 / (12 * (1 - poisson**2)))
    is_stated = stiffness is not None or own is not None
    return Material(
        stiffness or 1.0, poisson, density * thickness if density and thickness else mass, is_stated
    )


def modes(top: Table) -> Modes:
    table = top.table("modes", ("vibration", "buckling", "compression"))
    vibration, buckling = (
        table.get(kind, lambda value: values.whole(value, 0, limits.MODES, "the number of modes"))
        or 0
        for kind in ("vibration", "buckling")
    )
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
                "it acts on buckling alone, and not on the deflection or the vibration. Add `buckling = 1`"
            )
    return Modes(vibration, buckling, (xx, yy, xy)) if buckling else Modes(vibration)


def points(value: object) -> tuple[Point, ...]:
    """A list of points, or a single one. Repeats are dropped."""
    is_single = (
        isinstance(value, list)
        and bool(value)
        and not any(isinstance(item, list | Mapping) for item in value)
    )
    return tuple(
        dict.fromkeys(_each([value] if is_single else value, point, "points, as in [[0.5, 0.5]]"))
    )


def point_loads(value: object) -> tuple[PointLoad, ...]:
    example = "{ at = [0.5, 0.5], force = 1 }"

    def point_load(item: object) -> PointLoad:
        if not isinstance(item, Mapping):
            raise InputError(f"expected {example}")
        table = Table(item, ("at", "force"), "")
        at, force = table.get("at", point), table.get("force", _force)
        if at is None or force is None:
            raise InputError(f"it needs both `at` and `force`, as in {example}")
        return PointLoad(at, force)

    return _each(
        [value] if isinstance(value, Mapping) else value, point_load, f"loads, as in [{example}]"
    )


def point(value: object) -> Point:
    if not isinstance(value, list) or len(value) != 2:
        raise InputError("expected a point, as in [0, 0]")
    return number(value[0]), number(value[1])


def number(value: object) -> float:
    """A number, or a formula without variables."""
    return values.real(
        constant(value) if isinstance(value, str) and "," not in value.split("(")[0] else value
    )


def _each(items: object, convert: Callable[[object], T], expected: str) -> tuple[T, ...]:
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
    if not 1 / limits.MAGNITUDE <= (size := values.positive(number(value))) <= limits.MAGNITUDE:
        raise InputError(
            f"it must lie between {1 / limits.MAGNITUDE:g} and {limits.MAGNITUDE:g}, not {size:g}"
        )
    return size


def _force(value: object) -> float:
    if force := number(value):
        with located("its size"):
            _magnitude(abs(force))
    return force
