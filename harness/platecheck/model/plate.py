"""What a plate is made of, where it is loaded and held at points, and which of its modes are wanted."""

from dataclasses import dataclass
from typing import NamedTuple

from platecheck.fem.material import Material as Material  # TRANSITIONAL

Point = tuple[float, float]


class PointLoad(NamedTuple):
    at: Point
    force: float


@dataclass(frozen=True)
class Modes:
    """How many eigenvalues of each kind are wanted."""

    vibration: int = 0
    buckling: int = 0
    compression: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """The membrane forces N_xx, N_yy and N_xy, positive in compression."""

    def __bool__(self) -> bool:
        return bool(self.vibration or self.buckling)
