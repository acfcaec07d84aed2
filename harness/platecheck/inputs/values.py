"""Settings as people type them, in a case file, on the command line or from Python."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from platecheck import limits
from platecheck.errors import InputError, unknown

T = TypeVar("T")

_CELL_TYPES = {
    **dict.fromkeys(("triangle", "triangles", "tri"), "triangle"),
    **dict.fromkeys(("quadrilateral", "quadrilaterals", "quad", "quads"), "quadrilateral"),
}


def several(value: object, convert: Callable[[object], T]) -> tuple[T, ...]:
    """A list, a single value or "2,3", without repeats."""
    if isinstance(value, str):
        items: Iterable[object] = value.strip().strip("[]").strip().removesuffix(",").split(",")
    else:
        items = value if isinstance(value, Iterable) and not isinstance(value, Mapping) else [value]
    converted = tuple(dict.fromkeys(map(convert, items)))
    if not converted:
        raise InputError("the list is empty")
    return converted


def real(value: Any) -> float:
    try:
        if isinstance(value, bool):
            raise TypeError
        number = float(value.replace("−", "-") if isinstance(value, str) else value)
    except (TypeError, ValueError, OverflowError):
        hint = ". Decimals are written with a point" if re.search(r"\d,\d", str(value)) else ""
        raise InputError(f"{str(value)[:40]!r} is not a number{hint}") from None
    if not math.isfinite(number):
        raise InputError(f"{number} is not a finite number")
    return number


def positive(value: object) -> float:
    if (number := real(value)) <= 0:
        raise InputError(f"it must be positive, not {number:g}")
    return number


def whole(value: object, low: int, high: int, what: str = "it") -> int:
    number = real(value)
    if number != int(number) or not low <= number <= high:
        raise InputError(f"{what} must be a whole number from {low} to {high:,}, not {number:g}")
    return int(number)


def word(value: object) -> str:
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"expected a name, not {str(value)[:40]!r}")
    return value.strip().lower()


def choice(kind: str, known: Iterable[str]) -> Callable[[object], str]:
    def convert(value: object) -> str:
        if (name := word(value)) not in known:
            raise unknown(kind, name, known)
        return name

    return convert


def yes_or_no(value: object) -> bool:
    answers = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
    if (answer := answers.get(str(value).strip().lower())) is None:
        raise InputError(f"expected true or false, not {str(value)[:40]!r}")
    return answer


def degrees(value: object) -> tuple[int, ...]:
    return several(value, lambda item: whole(item, 2, limits.DEGREE, "the degree k"))


def levels(value: object) -> tuple[int, ...]:
    return tuple(sorted(several(value, lambda item: whole(item, 0, limits.LEVEL, "a level"))))


def penalties(value: object) -> tuple[float, ...]:
    def convert(item: object) -> float:
        if not 1 / limits.A <= (a := real(item)) <= limits.A:
            raise InputError(
                f"a must be positive, from {1 / limits.A:g} to {limits.A:g}, not {a:g}"
            )
        return a

    return tuple(sorted(several(value, convert)))


def poisson(value: object) -> float:
    if not -1 < (ratio := real(value)) <= 1:
        raise InputError(f"Poisson's ratio must lie in −1 < ν ≤ 1, not {ratio:g}")
    return ratio + 0.0


def cell_types(value: object) -> tuple[str, ...]:
    def convert(item: object) -> str:
        if (name := word(item)) not in _CELL_TYPES:
            raise unknown("cell type", name, set(_CELL_TYPES.values()))
        return _CELL_TYPES[name]

    return several(value, convert)


def rule_names(value: object) -> tuple[str, ...]:
    """Commas separate names, but not within the formulas "INTERIOR; BOUNDARY"."""
    items = [value] if isinstance(value, str) or not isinstance(value, Iterable) else value
    groups = [[str(item)] if ";" in str(item) else str(item).split(",") for item in items]
    return several([name for group in groups for name in group], word)


def address(value: object) -> str:
    """Of a Dask scheduler."""
    match = re.fullmatch(
        r"(?:(?:tcp|tls|wss?|ucx)://)?(?:[\w.-]+|\[[\da-f:.]+\]):(\d{1,5})/?",
        str(value).strip(),
        re.I,
    )
    if not match or not 0 < int(match[1]) < 2**16:
        raise InputError(
            f"expected a host and a port, as in tcp://node1:8786, not {str(value)[:60]!r}"
        )
    return match[0].removesuffix("/")
